#include "representation/full/factors.hpp"

#include <utility>

#include "grid/fields.hpp"

namespace qlbgk::full {

Factors::Factors(Matrix<double> h, const std::vector<double>& rates, double epsilon) {
  scale(h.values, 1 / epsilon);
  const Field damping = scaled(rates, 0.5);
  banded_ = banded::Lyapunov::of(h, damping);
  if (!banded_) dense_.emplace(std::move(h), damping);
}

Matrix<Complex> Factors::solve(const Matrix<Complex>& c, double shift, bool rough) const {
  return banded_ ? banded_->solve(c, shift, rough) : dense_.value().solve(c, shift);
}

std::vector<double> Factors::solve_diagonal(const Matrix<Complex>& c, double shift) const {
  if (banded_) return banded_->solve_diagonal(c, shift);
  const Matrix<Complex> g = solve(c, shift);
  std::vector<double> diagonal(g.rows);
  for (std::size_t i = 0; i < g.rows; ++i) diagonal[i] = g(i, i).real();
  return diagonal;
}

Matrix<Complex> Factors::solve_general(const Matrix<Complex>& c, Complex shift) const {
  return banded_ ? banded_->solve_general(c, shift) : dense_.value().solve_general(c, shift);
}

}  // namespace qlbgk::full
