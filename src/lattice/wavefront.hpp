#pragma once

#include <algorithm>
#include <cstddef>

#include "qlbgk/lattice/grid.hpp"
#include "qlbgk/parallel/communicator.hpp"

namespace qlbgk {

/// The order in which a recurrence visits its levels and slices (rows in 2D, planes in 3D, the only
/// row in 1D). Each level trails the one before by the stencil's reach, so a slice is used by many
/// of them while it is in cache. On a periodic axis each level also starts that much further on,
/// and wraps round to finish.
class Wavefront {
 public:
  using Index = std::ptrdiff_t;

  /// `row_bytes` is a row of all the arrays in use. `depth` levels travel together; 0 suits the
  /// cache.
  Wavefront(const Grid& grid, std::size_t row_bytes, std::size_t depth);

  /// Calls step(level, begin, end) for slices that may run on past the last into the first.
  template <class Step>
  void run(std::size_t levels, Step step) const {
    const auto sweeps = static_cast<int>((levels + depth_ - 1) / depth_);
    for (int s = 0; s < sweeps; ++s) sweep(share(levels, s, sweeps), step);
  }

  /// Visits the rows of such slices, as one range or two.
  template <class Visit>
  void for_rows(Index begin, Index end, Visit visit) const {
    const auto row = [&](Index slice) { return static_cast<std::size_t>(slice) * slice_rows_; };
    visit(Range{row(begin), row(std::min(end, slices_))});
    if (end > slices_) visit(Range{0, row(end - slices_)});
  }

 private:
  template <class Step>
  void sweep(Range levels, Step step) const {
    if (levels.size() == 1) return step(levels.begin, 0, slices_);
    const auto count = static_cast<Index>(levels.size());
    for (Index front = 0; front < slices_ + (count - 1) * (trail_ + turn_); front += stride_) {
      for (Index l = 0; l < count; ++l) {
        const Index behind = front - l * (trail_ + turn_);
        if (behind < 0 || behind >= slices_) continue;
        const Index begin = (behind + l * turn_) % slices_;
        step(levels.begin + static_cast<std::size_t>(l), begin,
             begin + std::min(stride_, slices_ - behind));
      }
    }
  }

  Index slices_;
  std::size_t slice_rows_;
  Index trail_;   // the slices between one level and the next
  Index stride_;  // the slices of a step
  Index turn_;
  std::size_t depth_;
};

}  // namespace qlbgk
