// The tuned Liouvillian of a cut matrix against its plain twin, on full matrices.

#include "representation/cut/liouvillian.hpp"

#include <gtest/gtest.h>

#include "support/dense.hpp"
#include "support/layouts.hpp"

namespace qlbgk::test {
namespace {

using cut::PairLattice;
using cut::PairMatrix;

constexpr double absorption = 0.8;

/// A cut Liouvillian that knows nothing of slots, midpoints or ghosts.
struct Plain {
  Plain(const Grid& grid, std::vector<Entry> entries, double length)
      : h(std::move(entries)), radii(grid.points(), grid.points()) {
    for (std::size_t j = 0; j < radii.columns; ++j) {
      for (std::size_t i = 0; i < radii.rows; ++i) {
        for (std::size_t a = 0; a < grid.dimension(); ++a) {
          const Axis& axis = grid.axes[a];
          double gap = grid.position(i)[a] - grid.position(j)[a];
          if (axis.boundary == Boundary::periodic)
            gap = std::remainder(gap, axis.upper - axis.lower);
          radii(i, j) = std::hypot(radii(i, j), gap / length);
        }
      }
    }
    if (max_of(radii.values) <= 1) scale(radii.values, 0);
  }

  /// Hermitian, and zero beyond the cut.
  [[nodiscard]] Matrix<Complex> random(std::uint64_t seed) const {
    const std::size_t n = radii.rows;
    const Field values = noise(n * n, seed);
    Matrix<Complex> g(n, n);
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t i = 0; i < n; ++i) {
        const double a = values[i * n + j];
        const double b = values[j * n + i];
        if (radii(i, j) <= 1) g(i, j) = {a + b, a - b};
      }
    }
    return g;
  }

  [[nodiscard]] Matrix<Complex> apply(const Matrix<Complex>& g) const {
    Matrix<Complex> result(g.rows, g.rows);
    for (const auto& [row, column, value] : h) {
      for (std::size_t k = 0; k < g.rows; ++k) {
        result(row, k) -= Complex(0, value) * g(column, k);
        result(k, column) += Complex(0, value) * g(k, row);
      }
    }
    for (std::size_t k = 0; k < g.values.size(); ++k) {
      const double beyond = std::max(0.0, 2 * radii.values[k] - 1);
      result.values[k] =
          beyond > 1 ? 0 : result.values[k] - absorption * beyond * beyond * g.values[k];
    }
    return result;
  }

  std::vector<Entry> h;
  Matrix<double> radii;  // |x - y|/R, or 0 if nothing is cut
};

/// The entries that a slot holds, on the whole grid.
std::array<Field, 2> slot_of(const PairLattice& lattice, std::size_t slot,
                             const Matrix<Complex>& g) {
  const Grid& grid = lattice.partition().grid();
  const Offset& offset = lattice.offsets()[slot];
  Offset from_holder = lattice.panels().first_of(lattice.offsets().family_of(slot));
  from_holder[0] = -static_cast<std::ptrdiff_t>(std::floor(static_cast<double>(offset[0]) / 2));
  std::array parts = {Field(grid.points()), Field(grid.points())};
  for (std::size_t point = 0; point < grid.points(); ++point) {
    std::array<std::size_t, 2> cells{};
    bool inside = true;
    for (std::size_t a = 0; a < grid.dimension(); ++a) {
      const auto count = static_cast<std::ptrdiff_t>(grid.cells(a));
      const auto first =
          static_cast<std::ptrdiff_t>(point / grid.stride(a) % grid.cells(a)) + from_holder[a];
      for (std::size_t end = 0; end < 2; ++end) {
        const std::ptrdiff_t index = first + (end == 0 ? 0 : offset[a]);
        inside &= grid.axes[a].boundary == Boundary::periodic || (index >= 0 && index < count);
        cells[end] += static_cast<std::size_t>((index + 2 * count) % count) * grid.stride(a);
      }
    }
    if (!inside) continue;
    parts[0][point] = g(cells[0], cells[1]).real();
    parts[1][point] = g(cells[0], cells[1]).imag();
  }
  return parts;
}

PairMatrix stored(const PairLattice& lattice, const Matrix<Complex>& g) {
  PairMatrix result(lattice);
  for (std::size_t slot = 0; slot < lattice.offsets().size(); ++slot) {
    const auto parts = slot_of(lattice, slot, g);
    result.real.set(slot, distribute(lattice.partition(), parts[0]));
    result.imag.set(slot, distribute(lattice.partition(), parts[1]));
  }
  result.real.fill_ghosts();
  result.imag.fill_ghosts();
  return result;
}

double stored_gap(const PairMatrix& found, const Matrix<Complex>& expected) {
  const PairLattice& lattice = found.real.lattice();
  const PairMatrix other = stored(lattice, expected);
  double largest = 0;
  for (std::size_t slot = 0; slot < lattice.offsets().size(); ++slot) {
    for (const auto part : {&PairMatrix::real, &PairMatrix::imag}) {
      largest = std::max(largest, largest_gap((found.*part).field(slot).release(),
                                              (other.*part).field(slot).release()));
    }
  }
  return Communicator().max(largest);
}

Matrix<Complex> summed(Matrix<Complex> a, double factor, Matrix<Complex> b) {
  add(a.doubles(), factor, b.doubles());
  return a;
}

/// Visits a lattice, its stencil and its twin: with one mass and with many, and in both precisions.
/// In 3D, a degree takes two passes unless it sums three terms.
template <class Visit>
void for_each_case(const Grid& grid, double length, Visit visit) {
  const Partition partition(grid, Communicator(), finest_layout(grid));
  const Field potential = noise(grid.points(), 1);
  for (const bool varies : {false, true}) {
    SCOPED_TRACE(describe(grid) + ", R = " + std::to_string(length) + (varies ? ", many" : ""));
    const Field strength = varies ? rough_strength(grid) : Field(grid.points(), 0.7);
    visit(PairLattice(partition, length, varies == (grid.order % 4 == 0), true),
          Stencil(grid, std::vector{distribute(partition, strength)}),
          distribute(partition, potential),
          Plain(grid, hamiltonian(grid, strength, potential), length));
  }
}

void check_two_degrees(const PairLattice& lattice, const Stencil& kinetic,
                       const GridField& potential, const Plain& plain) {
  const std::array terms = {plain.random(1), plain.random(2), plain.random(3)};
  const Matrix<Complex> second = summed(terms[0], 0.1, plain.apply(terms[1]));
  const Matrix<Complex> third = summed(terms[1], 0.1, plain.apply(second));
  // Entries reach 30, so these are about a hundred roundings.
  const double rounding = lattice.single() ? 5e-5 : 2e-13;
  for (const kernel::Kernels& kernels : kernel::available()) {
    const auto liouvillian = make_liouvillian(lattice, kinetic, potential, absorption, {}, kernels);
    PairMatrix even = stored(lattice, terms[0]);
    PairMatrix odd = stored(lattice, terms[1]);
    const PairMatrix base = stored(lattice, terms[2]);
    PairMatrix sum(lattice);
    liouvillian->advance(odd, even, 0.1, {});
    liouvillian->advance(even, odd, 0.1, {&sum, &base, 0.3, -0.5, 0.7});
    ASSERT_LT(stored_gap(odd, third), rounding) << kernels.name;
    ASSERT_LT(
        stored_gap(sum, summed(summed(summed(terms[2], 0.3, terms[1]), -0.5, second), 0.7, third)),
        rounding)
        << kernels.name;
  }
}

// Between walls, lines of 16 cells have no gap between them.
TEST(LiouvillianLayouts, MatchesItsPlainTwin) {
  for_each_grid({{75}, {1}, {16, 3}, {12, 9}, {3, 14}, {4, 5, 6}},
                [](const Grid& grid) { for_each_case(grid, 5.7, check_two_degrees); });
}

TEST(LiouvillianLayouts, IsTheWholeCommutatorOnceTheLengthSpansTheBox) {
  for_each_grid({{10}, {7, 6}, {2, 3, 4}},
                [](const Grid& grid) { for_each_case(grid, 100, check_two_degrees); });
}

TEST(LiouvillianLayouts, RelaxesToTheSolutionOfLyapunovsEquation) {
  for_each_grid({{9, 7}}, [](const Grid& grid) {
    if (grid.order > 4) return;
    for_each_case(grid, 3.7,
                  [&](const PairLattice& lattice, const Stencil& kinetic,
                      const GridField& potential, const Plain& plain) {
                    // From far below the fastest oscillation to far above it.
                    Field rates = rough_strength(grid);
                    for (double& rate : rates) rate = 8 * std::pow(rate, 3);
                    const Matrix<Complex> solution = plain.random(4);
                    Matrix<Complex> right = plain.apply(solution);
                    for (std::size_t j = 0; j < rates.size(); ++j) {
                      for (std::size_t i = 0; i < rates.size(); ++i) {
                        right(i, j) = (rates[i] + rates[j]) / 2 * solution(i, j) - right(i, j);
                      }
                    }
                    const auto liouvillian =
                        make_liouvillian(lattice, kinetic, potential, absorption,
                                         distribute(lattice.partition(), rates));
                    const PairMatrix stored_right = stored(lattice, right);
                    PairMatrix g(lattice);
                    for (int step = 0; step < 150; ++step) liouvillian->relax(g, stored_right);
                    EXPECT_LT(stored_gap(g, solution), lattice.single() ? 2e-5 : 1e-9);
                  });
  });
}

}  // namespace
}  // namespace qlbgk::test
