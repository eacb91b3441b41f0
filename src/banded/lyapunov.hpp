#pragma once

#include <optional>
#include <vector>

#include "banded/band.hpp"

namespace qlbgk::banded {

/// Lyapunov's equation M g + g M* + shift g = c, for M = diag(damping) + i h with a banded h. M is
/// complex symmetric, so M = V L V^T. With g = X V*, column j of X solves the banded system
/// (M + shift + conj(L_j)) x = (c conj(V))_j. The two products with V are most of the work.
class Lyapunov {
 public:
  /// None if the band is too wide, or if V cannot be trusted.
  static std::optional<Lyapunov> of(const Matrix<double>& h, const std::vector<double>& damping);

  /// For a Hermitian c. If `rough`, the products may be in single precision, which leaves an error
  /// of about 1e-3 at most.
  [[nodiscard]] Matrix<Complex> solve(const Matrix<Complex>& c, double shift,
                                      bool rough = false) const;
  /// The diagonal of a rough solution.
  [[nodiscard]] std::vector<double> solve_diagonal(const Matrix<Complex>& c, double shift) const;
  /// For any c, and a complex shift.
  [[nodiscard]] Matrix<Complex> solve_general(const Matrix<Complex>& c, Complex shift) const;

  [[nodiscard]] std::size_t width() const { return band_.width(); }

 private:
  /// V = P + i Q, as Gauss's three real products need it.
  template <class Real>
  struct Parts {
    Matrix<Real> real;
    Matrix<Real> sum;         // P + Q
    Matrix<Real> difference;  // P - Q
  };
  /// X, in a unit that keeps it within the range of single precision.
  template <class Real>
  struct Half : Planes<Real> {
    double unit = 0;  // the Frobenius norm of c
  };

  Lyapunov(Band band, std::vector<Complex> values, double least)
      : band_(std::move(band)), values_(std::move(values)), least_(least) {}
  template <class Real>
  [[nodiscard]] Half<Real> half(const Parts<Real>& v, const Matrix<Complex>& c,
                                Complex shift) const;
  /// In single precision, unless that would be too rough.
  [[nodiscard]] std::optional<Half<float>> rough_half(const Matrix<Complex>& c, double shift) const;

  Band band_;  // -i (M - least)
  std::vector<Complex> values_;
  double least_;                    // of the damping
  std::vector<double> conditions_;  // |v|^2, by which each eigenvector magnifies rounding errors
  Parts<double> exact_;
  mutable Parts<float> rough_;  // dropped once single precision has proved too rough
};

}  // namespace qlbgk::banded
