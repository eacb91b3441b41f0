#pragma once

#include <vector>

#include "linalg/matrix.hpp"

namespace qlbgk::inline linalg {

/// Solves M g + g M* + shift g = c for Hermitian c and g, on one rank, where M = diag(damping) + i
/// h with a real symmetric h. M is factorised once, for any shift: by Schur's form (Bartels and
/// Stewart, 1972), or by the eigenvectors of h if the damping is uniform.
class Lyapunov {
 public:
  /// Throws SolverError if the factorisation does not converge.
  Lyapunov(Matrix<double> h, const std::vector<double>& damping);

  [[nodiscard]] Matrix<Complex> solve(const Matrix<Complex>& c, double shift) const;
  /// The same for any c, and a complex shift. It costs up to twice as much.
  [[nodiscard]] Matrix<Complex> solve_general(const Matrix<Complex>& c, Complex shift) const;

 private:
  [[nodiscard]] Matrix<Complex> by_eigenvectors(const Matrix<Complex>& c, double shift) const;

  double least_;  // of the damping, which the factors leave out
  std::vector<double> energies_;
  Matrix<double> eigenvectors_;
  Matrix<Complex> triangle_;  // M = Q T Q*
  Matrix<Complex> basis_;
  Matrix<Complex> adjoint_;
};

}  // namespace qlbgk::inline linalg
