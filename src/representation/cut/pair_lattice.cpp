#include "representation/cut/pair_lattice.hpp"

#include <algorithm>

namespace qlbgk::cut {
namespace {

using Index = std::ptrdiff_t;

/// What the caches keep of the field that a commutator reads. More than that is prefetched.
constexpr std::size_t cached_bytes = 2000000;

Index sign(std::size_t count) {
  return static_cast<Index>(count);
}

Window window_for(const Partition& partition, const PairOffsets& offsets) {
  const Grid& grid = partition.grid();
  Window window{partition.owned()};
  for (std::size_t a = 0; a < 3 && partition.owned().points() > 0; ++a) {
    const auto reach = static_cast<std::size_t>(offsets.extent()[a]);
    std::array<std::size_t, 2> margins = {reach, reach};
    if (a == 0) {
      margins.fill((reach + 1) / 2);
    } else if (a < grid.dimension() && grid.axes[a].boundary != Boundary::periodic) {
      margins = {std::min(reach, window.inner[a].begin),
                 std::min(reach, grid.cells(a) - window.inner[a].end)};
    }
    window.before[a] = margins[0];
    window.extent[a] = margins[0] + window.inner[a].size() + margins[1];
    window.whole[a] = false;
  }
  return window;
}

/// None where both ends are walls, since H vanishes beyond them.
Index ghosts_for(const Partition& partition, const PairOffsets& offsets) {
  const Grid& grid = partition.grid();
  if (grid.axes[0].boundary != Boundary::periodic && partition.ghosted().whole[0]) return 0;
  Index ghosts = 0;
  for (std::size_t slot = 0; slot < offsets.size(); ++slot) {
    for (const StepAlong& step :
         steps_along(offsets, grid.radius(), offsets.family_of(slot), offsets[slot][0])) {
      ghosts = std::max(ghosts, std::abs(step.shift));
    }
  }
  return ghosts;
}

Index in_whole_vectors(Index values, bool single) {
  const Index lanes = sign(kernel::pair_vector / (single ? sizeof(float) : sizeof(double)));
  return std::max(lanes, (values + lanes - 1) / lanes * lanes);
}

}  // namespace

std::vector<StepAlong> steps_along(const PairOffsets& offsets, std::size_t radius,
                                   std::size_t family, Index x) {
  const Offset first = {-half_of(x), 0, 0};
  const Offset second = moved(first, offsets[offsets.families()[family].slot(x)]);
  std::vector<StepAlong> steps;
  for (Index k = -sign(radius); k <= sign(radius); ++k) {
    for (const int moving : {0, 1}) {
      const Index step = x < 0 ? -k : k;
      std::array cells = {first, second};
      cells[static_cast<std::size_t>(moving)][0] += step;
      const auto place = offsets.locate(cells[0], cells[1]);
      if (step == 0 || !place) continue;
      const Index line = offsets[place->slot][0];
      const Index shift = offsets.shortest({place->first[0] + half_of(line), 0, 0})[0];
      steps.push_back({step, moving, line, shift, place->transposed});
    }
  }
  return steps;
}

PairLattice::PairLattice(const Partition& partition, double length, bool single,
                         std::optional<bool> splits)
    : partition_(partition),
      offsets_(partition.grid(), length),
      panels_(partition, offsets_),
      single_(single),
      ghosts_(ghosts_for(partition, offsets_)),
      stride_(in_whole_vectors(sign(partition.owned()[0].size()) + 2 * ghosts_, single)),
      halo_(partition, panels_, stride_, ghosts_, single),
      surroundings_(partition, window_for(partition, offsets_)),
      passes_(partition.grid(), offsets_, panels_, surroundings_.window(),
              cached_bytes / (single ? sizeof(float) : sizeof(double)) /
                  static_cast<std::size_t>(stride_),
              splits) {}

std::optional<Index> PairLattice::find(std::size_t slot, const Offset& holder) const {
  const auto line = panels_.find(offsets_.family_of(slot), holder);
  return line ? std::optional(at(*line, offsets_[slot][0]) + holder[0]) : std::nullopt;
}

Index PairLattice::around(const Offset& cell) const {
  const Window& window = surroundings_.window();
  Index place = 0;
  for (std::size_t a = 3; a-- > 0;) {
    place = place * sign(window.extent[a]) + sign(window.before[a]) + cell[a];
  }
  return place;
}

void PairLattice::for_each_line(const std::function<void(const Line&)>& visit) const {
  for (const Panels::Panel& panel : panels_.owned()) {
    const PairOffsets::Family& family = offsets_.families()[panel.family];
    const Offset first = moved(panels_.cell_of(panel.row), panels_.first_of(panel.family));
    const std::array rows = {around(first), around(moved(first, family.across))};
    const auto line = [&](Index x) {
      visit({family.slot(x), at(panel.line, x), rows[0] - half_of(x), rows[1] - half_of(x) + x});
    };
    for (Index x = 0; x <= family.most; ++x) {
      line(x);
      if (x > 0 && panel.family > 0) line(-x);
    }
  }
}

}  // namespace qlbgk::cut
