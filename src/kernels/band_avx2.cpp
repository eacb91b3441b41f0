#include "kernels/band_loops.hpp"

#if defined(__x86_64__)
namespace qlbgk::kernel {
namespace {

struct Isa {
  using Doubles [[gnu::vector_size(32)]] = double;
};

}  // namespace

BandKernels avx2_band_kernels() {
  return band_table<Isa>();
}

}  // namespace qlbgk::kernel
#endif
