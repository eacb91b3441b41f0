#include "lattice/kernel_loops.hpp"

#if defined(__x86_64__)
namespace qlbgk::kernel {
namespace {

struct Isa {
  using Doubles [[gnu::vector_size(64)]] = double;
  using Singles [[gnu::vector_size(64)]] = float;
  static constexpr int rows_2d = 4;
  static constexpr int rows_3d = 4;
};

}  // namespace

Kernels avx512_kernels() {
  return Loops<Isa>::table("avx512");
}

}  // namespace qlbgk::kernel
#endif
