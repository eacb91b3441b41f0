#include "lattice/kernel_loops.hpp"

#if defined(__x86_64__)
namespace qlbgk::kernel {
namespace {

struct Isa {
  using Vector [[gnu::vector_size(64)]] = double;
  static constexpr int rows_2d = 4;
  static constexpr int rows_3d = 4;
};

}  // namespace

Kernels avx512_kernels() {
  return Loops<Isa>::table("avx512");
}

}  // namespace qlbgk::kernel
#endif
