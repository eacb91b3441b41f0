#pragma once

#include <cstddef>
#include <string_view>

namespace qlbgk::kernel {

/// A - shift, for a shift a column. A = h - i diag(damping), and h is a real symmetric band.
struct ShiftedBand {
  std::size_t rows;
  std::size_t width;
  const double* lower;       ///< h(j + d, j) at j (width + 1) + d, with zeros beyond the last row
  const double* damping;     ///< null if everything is real, as are then all imaginary parts
  const std::size_t* order;  ///< the entry of a column that each row of the band stands for
  std::size_t count;
  const double* shifts_real;
  const double* shifts_imag;
  double* work;  ///< band_work(rows, width) zeros, aligned to 64 bytes
};

constexpr std::size_t band_work(std::size_t rows, std::size_t width) {
  return 16 * (rows + 2 * width + 1) * (width + 5);
}

/// They factorise without pivoting, so that each lane of a vector can take a shift of its own.
struct BandKernels {
  /// Overwrites each column with (A - shift)^-1 times it.
  void (*solve)(const ShiftedBand&, double* real, double* imag);
  void (*solve_single)(const ShiftedBand&, float* real, float* imag);
  /// Turns each column into the eigenvector v nearest its shift, with v^T v of any size. It takes
  /// two steps of inverse iteration, after two more if the columns are `rough`.
  void (*iterate)(const ShiftedBand&, bool rough, double* real, double* imag);
};

BandKernels portable_band_kernels();
BandKernels avx2_band_kernels();
BandKernels avx512_band_kernels();
/// Those of the instruction set of this name.
BandKernels band_kernels(std::string_view name);

}  // namespace qlbgk::kernel
