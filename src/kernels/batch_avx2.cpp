#include "kernels/batch_loops.hpp"

#if defined(__x86_64__)
namespace qlbgk::kernel {
namespace {

struct Isa {
  using Doubles [[gnu::vector_size(32)]] = double;
  using Singles [[gnu::vector_size(32)]] = float;
};

}  // namespace

BatchKernels avx2_batch_kernels() {
  return batch_table<Isa>();
}

}  // namespace qlbgk::kernel
#endif
