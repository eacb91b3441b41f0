#include "grid/pair_offsets.hpp"

#include <algorithm>
#include <cmath>

namespace qlbgk::inline grid {
namespace {

using Index = std::ptrdiff_t;

/// So that rounding does not decide whether an offset of exactly R is kept.
constexpr double slack = 1 + 1e-9;

double spacing(const Grid& grid, std::size_t axis) {
  return axis < grid.dimension() ? grid.axes[axis].spacing() : 1;
}

/// The longest offset along an axis that is no longer than `room`.
Index longest(const Grid& grid, std::size_t axis, double room) {
  if (axis >= grid.dimension()) return 0;
  const Axis& line = grid.axes[axis];
  const std::size_t most = line.boundary == Boundary::periodic ? line.cells / 2 : line.cells - 1;
  return static_cast<Index>(std::min(static_cast<double>(most), room / line.spacing()));
}

double length_of(const Grid& grid, const Offset& offset) {
  const auto along = [&](std::size_t a) {
    return static_cast<double>(offset[a]) * spacing(grid, a);
  };
  return std::hypot(along(0), along(1), along(2));
}

}  // namespace

double spanning_length(const Grid& grid) {
  double length = 0;
  for (const Axis& axis : grid.axes) length = std::hypot(length, axis.upper - axis.lower);
  return length;
}

std::vector<PairOffsets::Family> PairOffsets::families(const Grid& grid, double length) {
  const double limit = slack * length;
  const Index rows = longest(grid, 1, limit);
  std::vector<Family> families;
  for (Index z = 0; z <= longest(grid, 2, limit); ++z) {
    for (Index y = z == 0 ? 0 : -rows; y <= rows; ++y) {
      const double used = length_of(grid, {0, y, z}) / limit;
      if (used > 1) continue;
      const Index most = longest(grid, 0, limit * std::sqrt(1 - used * used));
      if (families.empty()) {
        families.push_back({{}, most, 0, false});
        continue;
      }
      const Axis& axis = grid.axes[z > 0 ? 2 : 1];
      const Index beyond = 2 * (z > 0 ? z : y) - static_cast<Index>(axis.cells);
      const bool far =
          axis.boundary != Boundary::periodic && (beyond > 0 || (beyond == 0 && y > 0));
      families.push_back(
          {{0, y, z}, most, families.back().slot(families.back().most + 1 + most), far});
    }
  }
  return families;
}

double PairOffsets::count(const Grid& grid, double length) {
  const Family last = families(grid, length).back();
  return static_cast<double>(last.slot(last.most + 1));
}

PairOffsets::PairOffsets(const Grid& grid, double length) : families_(families(grid, length)) {
  Offset farthest{};
  for (std::size_t a = 0; a < grid.dimension(); ++a) {
    if (grid.axes[a].boundary == Boundary::periodic)
      periods_[a] = static_cast<Index>(grid.cells(a));
    extent_[a] = longest(grid, a, slack * length);
    farthest[a] = longest(grid, a, HUGE_VAL);
  }
  slots_.resize(index_of(extent_) + 1);
  for (std::size_t family = 0; family < families_.size(); ++family) {
    const Index most = families_[family].most;
    for (Index x = family == 0 ? 0 : -most; x <= most; ++x) {
      offsets_.push_back(moved(families_[family].across, {x, 0, 0}));
      slots_[index_of(offsets_.back())] = family_of_.size();
      family_of_.push_back(family);
      radii_.push_back(length_of(grid, offsets_.back()) / length);
    }
  }
  spans_ = offsets_.back() == farthest;
}

std::size_t PairOffsets::index_of(const Offset& offset) const {
  Index index = 0;
  for (std::size_t a = 3; a-- > 0;) index = index * (2 * extent_[a] + 1) + offset[a] + extent_[a];
  return static_cast<std::size_t>(index);
}

Offset PairOffsets::shortest(Offset offset) const {
  for (std::size_t a = 0; a < 3; ++a) {
    while (periods_[a] > 0 && 2 * std::abs(offset[a]) > periods_[a]) {
      offset[a] += offset[a] > 0 ? -periods_[a] : periods_[a];
    }
  }
  return offset;
}

std::optional<PairOffsets::Place> PairOffsets::locate(const Offset& first,
                                                      const Offset& second) const {
  const Offset offset = shortest(moved(second, first, -1));
  for (std::size_t a = 0; a < 3; ++a) {
    if (std::abs(offset[a]) > extent_[a]) return std::nullopt;
  }
  if (const auto slot = slots_[index_of(offset)]) return Place{*slot, first, false};
  if (const auto slot = slots_[index_of(moved({}, offset, -1))]) return Place{*slot, second, true};
  return std::nullopt;
}

}  // namespace qlbgk::inline grid
