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

/// Calls visit(y, z, longest x) for each row of offsets in the upper half space.
template <class Visit>
void for_each_row_of_offsets(const Grid& grid, double length, Visit visit) {
  const double limit = slack * length;
  const Index rows = longest(grid, 1, limit);
  for (Index z = 0; z <= longest(grid, 2, limit); ++z) {
    for (Index y = z == 0 ? 0 : -rows; y <= rows; ++y) {
      const double used = length_of(grid, {0, y, z}) / limit;
      if (used <= 1) visit(y, z, longest(grid, 0, limit * std::sqrt(1 - used * used)));
    }
  }
}

}  // namespace

double PairOffsets::count(const Grid& grid, double length) {
  double slots = 0;
  for_each_row_of_offsets(grid, length, [&](Index y, Index z, Index most) {
    slots += static_cast<double>(y == 0 && z == 0 ? most + 1 : 2 * most + 1);
  });
  return slots;
}

PairOffsets::PairOffsets(const Grid& grid, double length) {
  Offset farthest{};
  for (std::size_t a = 0; a < grid.dimension(); ++a) {
    if (grid.axes[a].boundary == Boundary::periodic)
      periods_[a] = static_cast<Index>(grid.cells(a));
    extent_[a] = longest(grid, a, slack * length);
    farthest[a] = longest(grid, a, HUGE_VAL);
  }
  slots_.resize(index_of(extent_) + 1);
  for_each_row_of_offsets(grid, length, [&](Index y, Index z, Index most) {
    const Index lowest = y == 0 && z == 0 ? 0 : -most;
    const std::size_t axis = z > 0 ? 2 : 1;
    const Index beyond = 2 * (z > 0 ? z : y) - static_cast<Index>(grid.cells(axis));
    families_.push_back({{0, y, z},
                         most,
                         offsets_.size() + static_cast<std::size_t>(-lowest),
                         periods_[axis] == 0 && (beyond > 0 || (beyond == 0 && y > 0))});
    for (Index x = lowest; x <= most; ++x) {
      family_of_.push_back(families_.size() - 1);
      slots_[index_of({x, y, z})] = offsets_.size();
      offsets_.push_back({x, y, z});
      radii_.push_back(length_of(grid, offsets_.back()) / length);
    }
  });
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
