#include "representation/full/equation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "banded/eigen.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "representation/columns/assembly.hpp"

namespace qlbgk::full {
namespace {

/// The error that an evaluation leaves in g, as a part of its change.
constexpr double inner_accuracy = 2e-3;
/// The factors are renewed when a correction may leave more than this part of the error.
constexpr double slowest_contraction = 0.15;
constexpr int most_passes = 4;

}  // namespace

void Equation::set(std::vector<Element> kinetic, Field rates) {
  if (factors_ && !rates.empty()) {
    // The waves that matter have a few T of the band's energy.
    double hopping = 0;
    double top = 0;
    for (std::size_t k = 0; k < kinetic.size(); ++k) {
      hopping = std::max(hopping, std::abs(kinetic[k].value - kinetic_[k].value));
      top = std::max(top, std::abs(kinetic[k].value));
    }
    double damping = 0;
    for (std::size_t i = 0; i < rates.size(); ++i) {
      damping = std::max(damping, std::abs(rates[i] / rates_[i] - 1));
    }
    drift_ += hopping * std::min(1.0, 20 * occupation_.temperature() / top) +
              damping * epsilon_ * min_of(rates);
  }
  kinetic_ = std::move(kinetic);
  rates_ = std::move(rates);
}

void Equation::build_theta(const Field& potential) {
  const PhaseTimer timer(Phase::spectrum);
  auto [energies, factor] =
      banded::lowest_pairs(dense_matrix(kinetic_, potential), [&](const Field& levels) {
        return varies_ ? levels.size() : occupied(levels, occupation_, least_occupied);
      });
  response_.reset();
  if (varies_) pairs_ = {energies, factor};
  weights_.resize(occupied(energies, occupation_, least_occupied));
  factor.keep_columns(weights_.size());
  for (std::size_t c = 0; c < weights_.size(); ++c) {
    weights_[c] = occupation_(energies[c]);
    scale(factor.column(c), std::sqrt(weights_[c]));
  }
  theta_ = square(factor, Op::plain);
  for (std::size_t j = 0; j < theta_.rows; ++j) {
    for (std::size_t i = 0; i < j; ++i) theta_(i, j) = theta_(j, i);
  }
}

/// The right side less the left, at the present g.
Matrix<Complex> Equation::defect(const Field& potential, const Field& chemical) const {
  const std::size_t n = potential.size();
  Matrix<Complex> result(n, n);  // at first g K, without K's diagonal
  Field diagonal = potential;
  for (const auto& [row, column, value] : kinetic_) {
    if (row == column) {
      diagonal[row] += value;
      continue;
    }
    const Complex* from = &g_(0, column);
    Complex* to = &result(0, row);
    for (std::size_t i = 0; i < n; ++i) to[i] += value * from[i];
  }
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i <= j; ++i) {
      const Complex turning = (chemical[i] - chemical[j]) * theta_(i, j) + result(i, j) -
                              std::conj(result(j, i)) - (diagonal[i] - diagonal[j]) * g_(i, j);
      Complex value = Complex(-turning.imag(), turning.real()) / epsilon_ -
                      (sigma_ + (rates_[i] + rates_[j]) / 2) * g_(i, j);
      if (sigma_ > 0) value += sigma_ * (history_(i, j) - theta_(i, j));
      result(j, i) = std::conj(value);
      result(i, j) = value;
    }
  }
  return result;
}

void Equation::evaluate(const Field& potential, const Field& chemical) {
  build_theta(plus(potential, 1, chemical));
  const PhaseTimer timer(Phase::flight);
  if (g_.rows == 0 || !std::isfinite(sum_of(g_.doubles()))) g_ = {theta_.rows, theta_.rows};
  const auto contraction = [&] {
    return (oscillation(potential, factorised_at_) + drift_) / epsilon_ / (sigma_ + min_of(rates_));
  };
  const auto factorise = [&] {
    factorised_at_ = potential;
    drift_ = 0;
    return &factors_.emplace(dense_matrix(kinetic_, potential), rates_, epsilon_);
  };
  const bool serves = factors_ && contraction() <= (factors_->is_cheap() ? 4 * inner_accuracy
                                                                         : slowest_contraction);
  const Factors* factors = serves ? &*factors_ : factorise();
  // The bound on the contraction holds for a coherence that sees the potential's whole change,
  // and most do far better.
  double first = 0;
  // An equation's first evaluation may be its last. Later ones change g less and less, so a rough
  // solve leaves an error below what the iteration still lacks.
  const bool rough = !std::exchange(begun_, false);
  for (int pass = 0;; ++pass) {
    if (pass == most_passes) factors = factorise();  // which makes this pass exact, and the last
    Matrix<Complex> correction = factors->solve(defect(potential, chemical), sigma_, rough);
    add(g_.doubles(), 1, correction.doubles());
    const double size = std::sqrt(dot(correction.doubles(), correction.doubles()));
    if (pass == 0) first = size;
    if (!(size * std::min(contraction() / 4, size / first) > inner_accuracy * first)) return;
  }
}

std::array<Field, 2> Equation::vary(const Field& potential, const Field& move,
                                    const Field& chemical) {
  const PhaseTimer timer(Phase::preconditioner);
  if (!response_) response_.emplace(std::move(pairs_), occupation_);
  const std::size_t n = potential.size();
  const Matrix<double> theta = response_->change(plus(potential, 1, move));
  Matrix<Complex> right(n, n);
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i < n; ++i) {
      const Complex turning =
          ((move[i] - move[j]) * theta_(i, j) + (chemical[i] - chemical[j]) * theta(i, j) -
           (potential[i] - potential[j]) * g_(i, j)) *
          (1 / epsilon_);
      right(i, j) = {-turning.imag() - sigma_ * theta(i, j), turning.real()};
    }
  }
  std::array<Field, 2> diagonals{Field(n), factors_.value().solve_diagonal(right, sigma_)};
  for (std::size_t i = 0; i < n; ++i) diagonals[0][i] = theta(i, i);
  return diagonals;
}

Field Equation::sensitivities(const Field& weight, const Field& chemical) const {
  const PhaseTimer timer(Phase::flight);
  const std::size_t n = weight.size();
  Matrix<Complex> y(n, n);
  for (std::size_t i = 0; i < n; ++i) y(i, i) = rates_[i] * weight[i];
  y = factors_.value().solve(y, 0);
  Field result(n + 1);
  for (std::size_t j = 0; j < n; ++j) {
    y(j, j) -= weight[j];
    for (std::size_t i = 0; i < n; ++i) {
      result[j] += (g_(i, j) * y(i, j)).real();
      result[n] += std::pow(y(i, j).imag() * (chemical[i] - chemical[j]) / epsilon_, 2);
    }
  }
  return result;
}

}  // namespace qlbgk::full
