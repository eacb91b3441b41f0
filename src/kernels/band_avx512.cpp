#include "kernels/band_loops.hpp"

#if defined(__x86_64__)
namespace qlbgk::kernel {
namespace {

struct Isa {
  using Doubles [[gnu::vector_size(64)]] = double;
};

}  // namespace

BandKernels avx512_band_kernels() {
  return band_table<Isa>();
}

}  // namespace qlbgk::kernel
#endif
