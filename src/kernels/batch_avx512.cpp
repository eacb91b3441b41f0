#include "kernels/batch_loops.hpp"

#if defined(__x86_64__)
namespace qlbgk::kernel {
namespace {

struct Isa {
  using Doubles [[gnu::vector_size(64)]] = double;
  using Singles [[gnu::vector_size(64)]] = float;
};

}  // namespace

BatchKernels avx512_batch_kernels() {
  return batch_table<Isa>();
}

}  // namespace qlbgk::kernel
#endif
