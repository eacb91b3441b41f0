#include "representation/cut/theta_scatter.hpp"

#include <utility>

#include "kernels/pair_kernel.hpp"

namespace qlbgk::cut {
namespace {

using Index = std::ptrdiff_t;

/// The window's index of the cell at a distance from one of the grid's, unless that is past a wall.
std::optional<std::size_t> beyond(const Grid& grid, const Window& window, std::size_t axis,
                                  std::size_t from, Index distance) {
  const Axis line = axis < grid.dimension() ? grid.axes[axis] : Axis{};
  const Index index = static_cast<Index>(from) + distance;
  const std::size_t folded = line.fold(index).index;
  if (line.boundary != Boundary::periodic && std::cmp_not_equal(folded, index)) return std::nullopt;
  return window.local(grid, axis, folded);
}

}  // namespace

ThetaScatter::ThetaScatter(CutTheta& theta, const Window& window, const Offset& reach)
    : theta_(theta), window_(window), reach_(reach) {
  // The sites that are far from the part's ends all have the same picks.
  const auto margin = static_cast<std::size_t>(reach[0]);
  const Range inner = {window.before[0] + margin, window.before[0] + lattice_.length()};
  for (std::size_t site = 0; site < window.extent[0]; ++site) {
    if (site <= inner.begin || site + margin >= inner.end) {
      Picks& picks = picks_.emplace_back();
      for (Index line = 0; line <= 2 * reach[0]; ++line) {
        const Index x = line % 2 == 1 ? (line + 1) / 2 : -line / 2;
        if (x >= 0) pick(site, x, x, picks.along);
        if (grid_.dimension() == 1) continue;
        pick(site, x, x, picks.near);
        pick(site, x, -x, picks.far);
      }
    }
    picks_of_.push_back(picks_.size() - 1);
  }
}

void ThetaScatter::pick(std::size_t site, Index x, Index offset, std::vector<Pick>& picks) const {
  const std::size_t from = window_.global(grid_, 0, site);
  const std::size_t middle = grid_.axes[0].fold(static_cast<Index>(from) + half_of(offset)).index;
  const auto other = beyond(grid_, window_, 0, from, offset);
  const Range owned = window_.inner[0];
  if (!other || middle < owned.begin || middle >= owned.end) return;
  const auto from_site = [&](std::size_t cell) { return static_cast<Index>(cell - site); };
  picks.push_back({std::abs(x),
                   kernel::pair_line(x) * lattice_.stride() + from_site(middle - owned.begin),
                   from_site(*other) * static_cast<Index>(BatchExpansion::lanes)});
}

ThetaScatter::Row ThetaScatter::row_at(std::size_t y, std::size_t z) const {
  Row row{y, z, (z - window_.before[2]) * window_.inner[1].size() + y - window_.before[1], {}};
  const auto& families = lattice_.offsets().families();
  for (std::size_t f = 0; f < families.size(); ++f) {
    const Offset other = moved({}, families[f].across, families[f].far ? -1 : 1);
    const auto line = lattice_.panels().find(f, lattice_.panels().cell_of(row.index));
    if (!line || std::abs(other[1]) > reach_[1] || std::abs(other[2]) > reach_[2]) continue;
    const auto picks = families[f].far ? &Picks::far : &Picks::near;
    row.panels.push_back(
        {lattice_.at(*line), families[f].most, f == 0 ? &Picks::along : picks,
         beyond(grid_, window_, 1, window_.global(grid_, 1, y), other[1]).value(),
         beyond(grid_, window_, 2, window_.global(grid_, 2, z), other[2]).value()});
  }
  return row;
}

void ThetaScatter::turn_to(Range ys, Range zs) {
  rows_.clear();
  for (std::size_t z = zs.begin; z < zs.end; ++z) {
    for (std::size_t y = ys.begin; y < ys.end; ++y) rows_.push_back(row_at(y, z));
  }
}

template <class Real>
void ThetaScatter::copy_as(const BatchExpansion& columns, Range xs) const {
  std::size_t lane = 0;
  for (const Row& row : rows_) {
    for (std::size_t x = xs.begin; x < xs.end; ++x, ++lane) {
      const std::size_t site = x % picks_of_.size();
      const std::size_t first = site * BatchExpansion::lanes + lane;
      const Picks& picks = picks_[picks_of_[site]];
      for (const Filled& panel : row.panels) {
        const double* from = columns.row(panel.y, panel.z) + first;
        Real* to = theta_.entries.data<Real>() + panel.at;
        for (const Pick& pick : picks.*panel.picks) {
          if (pick.distance > panel.most) break;
          to[static_cast<Index>(site) + pick.stored] = static_cast<Real>(from[pick.read]);
        }
      }
      const std::size_t own = site - window_.before[0];  // below the part this wraps round
      if (own >= lattice_.length()) continue;
      theta_.diagonal[row.index * lattice_.length() + own] = columns.row(row.y, row.z)[first];
    }
  }
}

void ThetaScatter::copy(const BatchExpansion& columns, Range xs) const {
  lattice_.single() ? copy_as<float>(columns, xs) : copy_as<double>(columns, xs);
}

}  // namespace qlbgk::cut
