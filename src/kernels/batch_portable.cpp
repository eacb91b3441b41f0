#include "kernels/batch_loops.hpp"

namespace qlbgk::kernel {
namespace {

struct Isa {
  using Doubles [[gnu::vector_size(16)]] = double;
  using Singles [[gnu::vector_size(16)]] = float;
};

}  // namespace

BatchKernels portable_batch_kernels() {
  return batch_table<Isa>();
}

BatchKernels batch_kernels([[maybe_unused]] std::string_view name) {
#if defined(__x86_64__)
  if (name == "avx512") return avx512_batch_kernels();
  if (name == "avx2") return avx2_batch_kernels();
#endif
  return portable_batch_kernels();
}

}  // namespace qlbgk::kernel
