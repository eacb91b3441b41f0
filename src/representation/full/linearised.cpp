#include "representation/full/linearised.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "banded/eigen.hpp"
#include "grid/fields.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk::full {
namespace {

/// target += factor g x, for a sparse x.
void add_sparse_product(const Matrix<Complex>& g, const std::vector<Element>& x, Complex factor,
                        Matrix<Complex>& target) {
  for (const auto& [row, column, value] : x) {
    const Complex weight = factor * value;
    const Complex* from = &g(0, row);
    Complex* to = &target(0, column);
    for (std::size_t i = 0; i < g.rows; ++i) {
      to[i] += weight.real() * from[i] + weight.imag() * Complex(-from[i].imag(), from[i].real());
    }
  }
}

bool vanishes(const Linearised::Variation& part) {
  const auto zero = [](double value) { return value == 0; };
  return std::ranges::all_of(part.chemical, zero) &&
         std::ranges::all_of(part.hamiltonian, zero, &Element::value) &&
         std::ranges::all_of(part.rates, zero, &Element::value);
}

}  // namespace

Linearised::Linearised(const Occupation& occupation, double epsilon,
                       const std::vector<Element>& kinetic, const Field& potential,
                       const Field& chemical, Field rates)
    : Linearised(
          occupation, epsilon, dense_matrix(kinetic, potential),
          banded::lowest_pairs(dense_matrix(kinetic, plus(potential, 1, chemical)), &Field::size),
          chemical, std::move(rates)) {}

Linearised::Linearised(const Occupation& occupation, double epsilon, Matrix<double> h,
                       const Eigensystem<double>& pairs, const Field& chemical, Field rates)
    : epsilon_(epsilon),
      chemical_(chemical),
      rates_(std::move(rates)),
      factors_(std::move(h), rates_, epsilon),
      response_(pairs, occupation) {
  const std::size_t n = chemical_.size();
  Matrix<double> weighted = pairs.vectors;
  for (std::size_t k = 0; k < n; ++k) scale(weighted.column(k), occupation(pairs.values[k]));
  theta_ = multiply(weighted, Op::plain, pairs.vectors, Op::adjoint);

  Matrix<Complex> right(n, n);
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i < j; ++i) {
      right(i, j) = {0, (chemical_[i] - chemical_[j]) * theta_(i, j) / epsilon};
      right(j, i) = std::conj(right(i, j));
    }
  }
  g_ = factors_.solve(right, 0);
}

void Linearised::add_part(const Variation& part, Complex unit, Complex sigma,
                          Matrix<Complex>& right, Change& change) const {
  const std::size_t n = rates_.size();
  const Matrix<double> theta = response_.change(part.chemical, part.hamiltonian);
  Matrix<Complex> half(n, n);  // -g dM*, whose adjoint is -dM g
  add_sparse_product(g_, part.hamiltonian, {0, 1 / epsilon_}, half);
  add_sparse_product(g_, part.rates, -0.5, half);
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i < n; ++i) {
      const double turning = (part.chemical[i] - part.chemical[j]) * theta_(i, j) +
                             (chemical_[i] - chemical_[j]) * theta(i, j);
      const Complex term =
          half(i, j) + std::conj(half(j, i)) + Complex(0, turning / epsilon_) - sigma * theta(i, j);
      right(i, j) += unit.real() * term + unit.imag() * Complex(-term.imag(), term.real());
      change.rho(i, j) += unit * theta(i, j);
    }
  }
  for (const auto& [row, column, value] : part.rates) {
    change.gain[row] -= unit * value * g_(row, column).real();
  }
}

Linearised::Change Linearised::change(const std::array<Variation, 2>& parts, Complex sigma) const {
  const PhaseTimer timer(Phase::flight);
  const std::size_t n = rates_.size();
  Change change{{n, n}, std::vector<Complex>(n)};
  Matrix<Complex> right(n, n);
  const bool real = vanishes(parts[1]);
  add_part(parts[0], 1, sigma, right, change);
  if (!real) add_part(parts[1], {0, 1}, sigma, right, change);
  const bool hermitian = real && sigma.imag() == 0;
  Matrix<Complex> g =
      hermitian ? factors_.solve(right, sigma.real()) : factors_.solve_general(right, sigma);
  for (std::size_t i = 0; i < n; ++i) change.gain[i] -= rates_[i] * g(i, i);
  add(change.rho.doubles(), 1, g.doubles());
  return change;
}

}  // namespace qlbgk::full
