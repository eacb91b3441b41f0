#include "kernels/band_loops.hpp"

namespace qlbgk::kernel {
namespace {

struct Isa {
  using Doubles [[gnu::vector_size(16)]] = double;
};

}  // namespace

BandKernels portable_band_kernels() {
  return band_table<Isa>();
}

BandKernels band_kernels([[maybe_unused]] std::string_view name) {
#if defined(__x86_64__)
  if (name == "avx512") return avx512_band_kernels();
  if (name == "avx2") return avx2_band_kernels();
#endif
  return portable_band_kernels();
}

}  // namespace qlbgk::kernel
