#include "hamiltonian/light_cone.hpp"

#include <algorithm>
#include <cmath>

namespace qlbgk::inline hamiltonian {
namespace {

/// The runs take this many planes side by side, so that they share their neighbours along z in the
/// first-level cache.
constexpr int slab_planes = 3;

/// The recurrence from one cell of a free line, on the half that lies ahead of it. Its values are
/// the sums over the planes across that axis.
class FreeLine {
 public:
  FreeLine(const Stencil& kinetic, std::size_t axis, double span)
      : radius_(kinetic.grid().radius()),
        cells_(kinetic.grid().cells(axis)),
        front_(radius_ + 1),
        current_(2 * cells_ + 4 * radius_),
        previous_(current_) {
    for (std::size_t k = 0; k <= radius_; ++k) {
      weights_[k] = kinetic.uniform_coupling(axis, k) * (4 / span);
    }
    weights_[0] = weights_[0] / 2 - 1;  // it is taken from both sides
  }

  /// next = S current - previous + source
  void advance(double source) {
    front_ = std::min(front_ + radius_, current_.size() - radius_);
    for (std::size_t i = radius_; i < front_; ++i) previous_[i] = -previous_[i];
    for (std::size_t k = 0; k <= radius_; ++k) {
      const double weight = weights_[k];
      for (std::size_t i = radius_; i < front_; ++i) {
        previous_[i] += weight * (current_[i - k] + current_[i + k]);
      }
    }
    previous_[radius_] += source;
    for (std::size_t k = 1; k <= radius_; ++k) previous_[radius_ - k] = previous_[radius_ + k];
    current_.swap(previous_);
    for (const std::size_t end = beyond(1e-30 * largest(0)); front_ > end;) {
      --front_;
      current_[front_] = previous_[front_] = 0;
    }
  }

  /// The largest value from this distance on.
  [[nodiscard]] double largest(double distance) const {
    double value = 0;
    const auto first = static_cast<std::size_t>(std::min(distance, static_cast<double>(cells_)));
    for (std::size_t i = radius_ + first; i < front_; ++i) {
      value = std::max(value, std::abs(current_[i]));
    }
    return value;
  }

  /// The distance from which no value exceeds `level`. Infinite if the line's end interferes.
  [[nodiscard]] double range(double level) const {
    const std::size_t cells = beyond(level) - radius_;
    return 2 * cells > 3 * cells_ ? HUGE_VAL : static_cast<double>(cells);
  }

 private:
  [[nodiscard]] std::size_t beyond(double level) const {
    std::size_t end = front_;
    while (end > radius_ + 1 && std::abs(current_[end - 1]) <= level) --end;
    return end;
  }

  std::size_t radius_;  // also the site's place, after the mirror images
  std::size_t cells_;
  std::size_t front_;  // from here on all is zero
  std::array<double, kernel::widest_radius + 1> weights_{};
  Field current_;
  Field previous_;
};

/// The indices from `begin` to `end`, which may lie beyond the ends of a periodic axis.
struct Stretch {
  int begin;
  int end;
};

/// The cells within a distance of some sites. Round a periodic axis, each comes once, on the side
/// where it is nearer.
Stretch stretch_round(const Axis& axis, Range sites, int distance) {
  const auto cells = static_cast<int>(axis.cells);
  const auto begin = static_cast<int>(sites.begin);
  const auto end = static_cast<int>(sites.end);
  if (axis.boundary != Boundary::periodic) {
    return {std::max(begin - distance, 0), std::min(end + distance, cells)};
  }
  const int gap = cells - (end - begin);
  return {begin - std::min(distance, gap / 2), end + std::min(distance, gap - gap / 2)};
}

std::size_t distance_to(Range sites, int index) {
  return static_cast<std::size_t>(std::max(
      {static_cast<int>(sites.begin) - index, index + 1 - static_cast<int>(sites.end), 0}));
}

int wrapped(int index, int cells) {
  return index < 0 ? index + cells : index >= cells ? index - cells : index;
}

}  // namespace

LightCone::LightCone(const Stencil& kinetic, double span, const Series& series,
                     const SemiAxes& wanted, double negligible)
    : grid_(kinetic.grid()), sections_(series.size(), {{{1, 1, 1}, {1, 1, 1}}}) {
  Field outside(series.size());  // the largest value of b_k beyond the wanted entries
  for (std::size_t a = 0; a < grid_.dimension(); ++a) {
    FreeLine term(kinetic, a, span);
    for (std::size_t k = series.size(); k-- > 0;) {
      term.advance(series[k]);
      sections_[k][0][a] = term.range(negligible);
      outside[k] = std::max(outside[k], term.largest(wanted[a]));
    }
  }
  // A change of b_k reaches the result through U_k(S).
  for (std::size_t a = 0; a < grid_.dimension(); ++a) {
    FreeLine response(kinetic, a, span);
    for (std::size_t k = 0; k < series.size(); ++k) {
      response.advance(k == 0 ? 1 : 0);
      const double share = negligible / std::max(outside[k], negligible);
      sections_[k][1][a] = wanted[a] + response.range(share * response.largest(0));
    }
  }
  grid_.axes.resize(3);
}

double LightCone::mean_radius(std::size_t axis) const {
  double sum = 0;
  for (const auto& [reached, returning] : sections_) {
    sum += std::min({reached[axis], returning[axis], static_cast<double>(grid_.cells(axis))});
  }
  return sum / static_cast<double>(sections_.size());
}

const LightCone::Widths& LightCone::widths(Range degrees) {
  Section hull{};
  for (std::size_t k = degrees.begin; k < degrees.end; ++k) {
    for (std::size_t e = 0; e < hull.size(); ++e) {
      for (std::size_t a = 0; a < 3; ++a) hull[e][a] = std::max(hull[e][a], sections_[k][e][a]);
    }
  }
  const auto width = [&](std::size_t y, std::size_t z) {
    auto least = static_cast<double>(grid_.cells(0));
    for (const SemiAxes& axes : hull) {
      const double room = 1 - std::pow(static_cast<double>(y) / axes[1], 2) -
                          std::pow(static_cast<double>(z) / axes[2], 2);
      least = std::min(least, room > 0 ? std::ceil(axes[0] * std::sqrt(room)) - 1 : -1);
    }
    return static_cast<int>(least);
  };
  Widths& table = widths_[hull];
  if (!table.empty()) return table;
  for (std::size_t z = 0; z < grid_.cells(2) && width(0, z) >= 0; ++z) {
    std::vector<int>& plane = table.emplace_back();
    for (std::size_t y = 0; y < grid_.cells(1) && width(y, z) >= 0; ++y) {
      plane.push_back(width(y, z));
    }
  }
  return table;
}

const std::vector<kernel::BatchRun>& LightCone::runs(const Box& sites, Range degrees) {
  const Widths& table = widths(degrees);
  const auto same = [](Range a, Range b) { return a.begin == b.begin && a.end == b.end; };
  if (&table == last_widths_ && std::ranges::equal(sites.ranges, last_sites_.ranges, same)) {
    return runs_;
  }
  last_widths_ = &table;
  last_sites_ = sites;
  runs_.clear();
  const auto add = [&](int y, int z, int width) {
    const auto nx = static_cast<int>(grid_.cells(0));
    const Stretch xs = stretch_round(grid_.axes[0], sites[0], width);
    const int begin = xs.end - xs.begin == nx ? 0 : wrapped(xs.begin, nx);
    const int end = begin + xs.end - xs.begin;
    if (end > nx) runs_.push_back({y, z, 0, end - nx});
    runs_.push_back({y, z, begin, std::min(end, nx)});
  };
  const Stretch ys = stretch_round(grid_.axes[1], sites[1], static_cast<int>(table[0].size()) - 1);
  const Stretch zs = stretch_round(grid_.axes[2], sites[2], static_cast<int>(table.size()) - 1);
  for (int slab = zs.begin; slab < zs.end; slab += slab_planes) {
    for (int j = ys.begin; j < ys.end; ++j) {
      const std::size_t distance = distance_to(sites[1], j);
      for (int k = slab; k < std::min(slab + slab_planes, zs.end); ++k) {
        const std::vector<int>& plane = table[distance_to(sites[2], k)];
        if (distance >= plane.size()) continue;
        add(wrapped(j, static_cast<int>(grid_.cells(1))),
            wrapped(k, static_cast<int>(grid_.cells(2))), plane[distance]);
      }
    }
  }
  return runs_;
}

}  // namespace qlbgk::inline hamiltonian
