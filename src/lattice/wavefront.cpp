#include "lattice/wavefront.hpp"

#include <unistd.h>

#include "lattice/kernel.hpp"

namespace qlbgk {
namespace {

std::size_t cache_bytes() {
#if defined(_SC_LEVEL2_CACHE_SIZE)
  static const long reported = sysconf(_SC_LEVEL2_CACHE_SIZE);
  if (reported > 0) return static_cast<std::size_t>(reported);
#endif
  return std::size_t{512} << 10;
}

/// Aims at the second-level cache. Where that holds too few levels, aims at a share of the third.
std::size_t fitting_depth(std::size_t slices, std::size_t slice_bytes, std::size_t trail) {
  std::size_t room = cache_bytes() * 3 / 4 / slice_bytes;
  if (room < std::min(5 * trail, slices)) room = (std::size_t{12} << 20) / slice_bytes;
  return room >= slices ? 1 : std::max<std::size_t>(room / trail, 4) - 1;
}

}  // namespace

Wavefront::Wavefront(const Grid& grid, std::size_t row_bytes, std::size_t depth)
    : slices_(grid.dimension() == 1 ? 1 : static_cast<Index>(grid.axes.back().cells)),
      slice_rows_(grid.dimension() == 3 ? grid.cells(1) : 1),
      trail_(grid.dimension() == 2 ? kernel::row_block : static_cast<Index>(grid.radius())),
      stride_(grid.dimension() == 2 ? trail_ : 1),
      turn_(grid.axes.back().boundary == Boundary::periodic ? trail_ : 0),
      depth_(grid.dimension() == 1 ? 1 : depth) {
  if (depth_ > 0) return;
  depth_ = fitting_depth(static_cast<std::size_t>(slices_), slice_rows_ * row_bytes,
                         static_cast<std::size_t>(trail_));
}

}  // namespace qlbgk
