#pragma once

#include <optional>
#include <vector>

#include "linalg/matrix.hpp"

namespace qlbgk::banded {

/// A matrix by its real and imaginary parts. A real one has no rows in the second.
template <class Real>
struct Planes {
  Matrix<Real> real;
  Matrix<Real> imag;
};

/// The work on a band goes as (rows width)^2. Beyond this width, dense methods are as fast.
inline bool pays(double rows, double width) {
  return width * width <= rows;
}

/// A = h - i diag(damping) for a sparse symmetric h, whose rows are reordered into a narrow band.
/// Columns that go in and out keep the order of h.
class Band {
 public:
  /// None if the band is too wide to pay. A real A has no damping.
  static std::optional<Band> of(const Matrix<double>& h, const std::vector<double>& damping = {});

  [[nodiscard]] std::size_t rows() const { return lower_.columns; }
  [[nodiscard]] std::size_t width() const { return lower_.rows - 1; }
  [[nodiscard]] bool is_real() const { return damping_.empty(); }
  /// The entry (j + d, j) of the band.
  [[nodiscard]] Complex operator()(std::size_t d, std::size_t j) const {
    return {lower_(d, j), d > 0 || is_real() ? 0 : -damping_[j]};
  }
  /// A bound on the eigenvalues.
  [[nodiscard]] double norm() const { return norm_; }
  [[nodiscard]] std::vector<Complex> times(const std::vector<Complex>& x) const;

  /// Overwrites each column with (A - its shift)^-1 times it, for a complex A. There is no
  /// pivoting, and no pivot can vanish if the shifts lie above the real axis.
  template <class Real>
  void solve(const std::vector<Complex>& shifts, Planes<Real>& columns) const;
  /// Moves each column towards the eigenvector nearest its shift, by inverse iteration.
  void iterate(const std::vector<Complex>& shifts, bool rough, Planes<double>& columns) const;

 private:
  Band() = default;
  template <class Call>
  void run(const std::vector<Complex>& shifts, Call call) const;

  std::vector<std::size_t> order_;  // the row of h at each place
  Matrix<double> lower_;
  std::vector<double> damping_;
  double norm_ = 0;
};

}  // namespace qlbgk::banded
