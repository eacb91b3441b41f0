#pragma once

#include <optional>
#include <vector>

#include "banded/lyapunov.hpp"
#include "linalg/lyapunov.hpp"

namespace qlbgk::full {

/// Solves M g + g M* + shift g = c for M = Gamma/2 + i H/eps, which is factorised once for every
/// shift: as a band where that serves, and else as a dense matrix.
class Factors {
 public:
  /// Throws SolverError.
  Factors(Matrix<double> h, const std::vector<double>& rates, double epsilon);

  /// For a Hermitian c. A `rough` solution may be off by about 1e-3 of itself.
  [[nodiscard]] Matrix<Complex> solve(const Matrix<Complex>& c, double shift,
                                      bool rough = false) const;
  /// The diagonal of a rough solution.
  [[nodiscard]] std::vector<double> solve_diagonal(const Matrix<Complex>& c, double shift) const;
  /// For any c, and a complex shift.
  [[nodiscard]] Matrix<Complex> solve_general(const Matrix<Complex>& c, Complex shift) const;

  /// Whether the factorisation has cost about as little as a solve, as it does in 1D.
  [[nodiscard]] bool is_cheap() const { return banded_ && banded_->width() <= 4; }

 private:
  std::optional<banded::Lyapunov> banded_;
  std::optional<Lyapunov> dense_;
};

}  // namespace qlbgk::full
