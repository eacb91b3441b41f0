// The solvers for band matrices, against the equations that they solve and the dense solvers.

#include <gtest/gtest.h>

#include <numeric>

#include "banded/eigen.hpp"
#include "kernels/band_kernel.hpp"
#include "kernels/kernel.hpp"
#include "plain.hpp"
#include "representation/full/factors.hpp"

namespace qlbgk::test {
namespace {

/// Hopping on a lattice of cells, with x fastest, which is periodic along x if it is a `ring`.
Matrix<double> lattice(std::size_t length, std::size_t width, bool ring = false) {
  Matrix<double> h(length * width, length * width);
  for (std::size_t i = 0; i < h.rows; ++i) {
    const std::size_t next = i - i % length + (i + 1) % length;
    if (ring || next > i) h(i, next) = h(next, i) = -1;
    if (i + length < h.rows) h(i, i + length) = h(i + length, i) = -1;
  }
  return h;
}

Matrix<double> disordered(Matrix<double> h) {
  const Field levels = noise(h.rows, 3);
  for (std::size_t i = 0; i < h.rows; ++i) h(i, i) += levels[i];
  return h;
}

/// Weak collisions, and an absorber at each end.
Field absorbers(std::size_t length, std::size_t width) {
  Field rates(length * width);
  for (std::size_t i = 0; i < rates.size(); ++i) {
    const double x =
        std::abs(static_cast<double>(2 * (i % length) + 1) / static_cast<double>(length) - 1);
    rates[i] = 1e-3 + 20 * std::pow(std::max(0.0, 2 * x - 1), 3);
  }
  return rates;
}

/// The largest entry of M g + g M* + shift g - c, for M = rates/2 + i h.
double defect(const Matrix<double>& h, const Field& rates, Complex shift, const Matrix<Complex>& g,
              const Matrix<Complex>& c) {
  Matrix<Complex> m = diagonal_matrix<Complex>(scaled(rates, 0.5));
  for (std::size_t k = 0; k < m.values.size(); ++k) m.values[k] += Complex(0, h.values[k]);
  Matrix<Complex> left = product(m, g);
  const Matrix<Complex> right = product(g, adjoint(m));
  for (std::size_t k = 0; k < m.values.size(); ++k) {
    left.values[k] += right.values[k] + shift * g.values[k];
  }
  return gap(left, c);
}

void expect_solutions(const Matrix<double>& h, const Field& rates, bool as_band) {
  const full::Factors factors(h, rates, 1);
  EXPECT_EQ(banded::Lyapunov::of(h, scaled(rates, 0.5)).has_value(), as_band);
  Matrix<Complex> c = random_matrix<Complex>(h.rows, h.rows, 1);
  const Complex shift(0.01, 0.3);
  // The eigenvectors are accepted if they are orthogonal to 1e-7, and c's entries are about 1.
  EXPECT_LT(defect(h, rates, shift, factors.solve_general(c, shift), c), 1e-6);
  add(c.doubles(), 1, adjoint(c).doubles());
  const Matrix<Complex> g = factors.solve(c, 0);
  EXPECT_LT(defect(h, rates, 0, g, c), 1e-6);

  const double promised = 1e-3 * gap(g, Matrix<Complex>(h.rows, h.rows));
  EXPECT_LT(gap(factors.solve(c, 0, true), g), promised);
  const Field diagonal = factors.solve_diagonal(c, 0);
  for (std::size_t i = 0; i < h.rows; ++i) EXPECT_NEAR(diagonal[i], g(i, i).real(), promised);
}

TEST(BandSerial, EveryInstructionSetSolvesTheShiftedSystems) {
  constexpr std::size_t n = 14;
  constexpr std::size_t count = 11;  // which fills no vector
  for (const std::size_t width : {1, 4, 9}) {
    Matrix<double> lower = random_matrix<double>(width + 1, n, width);
    const Field damping = absorbers(n, 1);
    std::vector<std::size_t> order(n);
    Matrix<Complex> a(n, n);
    for (std::size_t j = 0; j < n; ++j) order[j] = 3 * j % n;
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t d = 0; d <= width; ++d) {
        if (j + d >= n) lower(d, j) = 0;
        if (j + d < n) a(order[j + d], order[j]) = a(order[j], order[j + d]) = lower(d, j);
      }
      a(order[j], order[j]).imag(-damping[j]);
    }
    const Field shifts = noise(count, 2);
    const Field heights(count, 0.5);
    const Matrix<double> right = random_matrix<double>(n, count, 4);
    for (const kernel::Kernels& set : kernel::available()) {
      alignas(64) double work[kernel::band_work(n, 9)] = {};
      Matrix<double> real = right;
      Matrix<double> imag(n, count);
      kernel::band_kernels(set.name).solve(
          {n, width, lower.values.data(), damping.data(), order.data(), count, shifts.data(),
           heights.data(), work},
          real.values.data(), imag.values.data());
      Matrix<Complex> x(n, count);
      for (std::size_t k = 0; k < n * count; ++k) x.values[k] = {real.values[k], imag.values[k]};
      Matrix<Complex> left = product(a, x);
      for (std::size_t k = 0; k < n * count; ++k) {
        left.values[k] -= Complex(shifts[k / n], heights[k / n]) * x.values[k] + right.values[k];
      }
      // No pivot is below 0.5, so rounding errors grow little.
      EXPECT_LT(gap(left, Matrix<Complex>(n, count)), 1e-12) << set.name << ", width " << width;
    }
  }
}

TEST(BandSerial, AStripOrARingIsReorderedIntoANarrowBand) {
  EXPECT_EQ(banded::Band::of(lattice(20, 3)).value().width(), 3);
  EXPECT_EQ(banded::Band::of(lattice(20, 1, true)).value().width(), 2);
}

TEST(BandSerial, LowestPairsAreAsGoodAsTheDenseSolvers) {
  Matrix<double> wells = lattice(41, 1);  // whose levels are split by 1e-8 to 1e-14
  for (std::size_t i = 16; i < 25; ++i) wells(i, i) = 12;
  for (const Matrix<double>& h : {disordered(lattice(12, 5)), lattice(7, 7), lattice(30, 1, true),
                                  wells, diagonal_matrix<double>({2, 1, 1, 1, 3})}) {
    const banded::Band band = banded::Band::of(h).value();
    std::vector<Complex> values = banded::eigenvalues(band);
    EXPECT_TRUE(banded::eigenvectors(band, values)) << "it fell back on " << h.rows << " rows";

    const std::size_t count = h.rows / 2;
    const auto [levels, states] = banded::lowest_pairs(h, [&](const Field&) { return count; });
    // A stable method's errors are a few tens of roundings of the norm.
    const double bound = 1e-14 * band.norm();
    EXPECT_LT(largest_gap(levels, symmetric_eigen(h).values), bound);
    const Field first(levels.begin(), levels.begin() + static_cast<std::ptrdiff_t>(count));
    EXPECT_LT(gap(product(h, states), product(states, diagonal_matrix<double>(first))), bound);
    EXPECT_LT(gap(product(adjoint(states), states), diagonal_matrix<double>(Field(count, 1))),
              1e-14);
  }
}

TEST(BandSerial, LyapunovsEquationIsSolvedOnABand) {
  expect_solutions(disordered(lattice(30, 1)), absorbers(30, 1), true);
  // The states that lie in the two absorbers have equal eigenvalues.
  expect_solutions(lattice(14, 3), absorbers(14, 3), true);
  expect_solutions(lattice(16, 1, true), Field(16, 0.1), true);
}

TEST(BandSerial, DenseFactorsTakeOverFromAWideOrDefectiveBand) {
  Matrix<double> full = random_matrix<double>(20, 20, 5);
  add(full.values, 1, adjoint(full).values);
  expect_solutions(full, absorbers(20, 1), false);
  expect_solutions(full, Field(20, 0.1), false);
  // Two levels at critical damping have only one eigenvector.
  expect_solutions(lattice(2, 1), {1, 5}, false);
}

}  // namespace
}  // namespace qlbgk::test
