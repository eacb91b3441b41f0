// theta within the coherence length, against the eigenpairs of plain matrices.

#include <gtest/gtest.h>

#include "representation/cut/cut_operator.hpp"
#include "support/dense.hpp"
#include "support/layouts.hpp"

namespace qlbgk::test {
namespace {

using Exact = std::function<double(std::size_t, std::size_t)>;

/// Every entry that is stored, and the diagonal in double precision.
void check_theta(const Block& block, const Field& potential, double length, const Exact& exact,
                 bool rough = false) {
  const std::size_t n = block.points();
  Field diagonal(n);
  Field numbers(n);  // from 1, since the surroundings are 0 beyond a wall
  for (std::size_t i = 0; i < n; ++i) {
    diagonal[i] = exact(i, i);
    numbers[i] = static_cast<double>(i + 1);
  }
  const cut::PairLattice lattice(block.partition, length, block.tolerance >= 1e-5);
  const auto theta = cut_theta(block, lattice, spread(block, potential), sum_of(diagonal), rough);
  const Field around = lattice.surroundings().gather(spread(block, numbers));
  Field values(lattice.length());
  double worst = 0;
  lattice.for_each_line([&](const cut::PairLattice::Line& line) {
    theta->entries.read(line.at, values);
    const double* first = around.data() + line.first;
    const double* second = around.data() + line.second;
    for (std::size_t x = 0; x < values.size(); ++x) {
      const double expected = first[x] * second[x] > 0
                                  ? exact(static_cast<std::size_t>(first[x]) - 1,
                                          static_cast<std::size_t>(second[x]) - 1)
                                  : 0;
      const double gap = std::abs(values[x] - expected);
      worst = std::isnan(gap) ? HUGE_VAL : std::max(worst, gap);
    }
  });
  // In units of the tolerance and the mean density, the series, the cone and rounding may each miss
  // 0.01, or the last two 0.1 and 0.3 if it is rough. Entries beyond the thermal range lose up to
  // 0.1.
  const double unit = block.tolerance * sum_of(diagonal) / static_cast<double>(n);
  const double budget = rough ? 0.41 : 0.03;
  EXPECT_LT(worst, (budget + 0.1) * unit);
  EXPECT_LT(largest_gap(gather(theta->diagonal), diagonal), budget * unit);
}

/// A potential that is a sum over the axes has a Gibbs operator that is a product.
void check_separable(const Grid& grid, double length, double tolerance, bool rough = false) {
  SCOPED_TRACE(describe(grid) + ", R = " + std::to_string(length));
  Field potential(grid.points());
  std::vector<Matrix<Complex>> factors;
  std::vector<std::vector<std::size_t>> indices;
  for (std::size_t a = 0; a < grid.dimension(); ++a) {
    const Field part = scaled(noise(grid.cells(a), a + 1), 0.3);
    factors.push_back(function_of(hamiltonian(Grid{{grid.axes[a]}, grid.order}, 1.0, part),
                                  part.size(), [](double energy) { return std::exp(-energy); }));
    indices.emplace_back(grid.points());
    for (std::size_t i = 0; i < grid.points(); ++i) {
      indices[a][i] = i / grid.stride(a) % grid.cells(a);
      potential[i] += part[indices[a][i]];
    }
  }
  const auto exact = [&](std::size_t i, std::size_t j) {
    double entry = 1;
    for (std::size_t a = 0; a < factors.size(); ++a) {
      entry *= factors[a](indices[a][i], indices[a][j]).real();
    }
    return entry;
  };
  check_theta(block_on(grid, 1, 1, tolerance), potential, length, exact, rough);
}

TEST(CutThetaLayouts, IsTheGibbsOperatorOnGridsThatAreWiderThanItsCone) {
  for_each_grid({{75}, {37, 29}}, [](const Grid& grid) {
    check_separable(grid, grid.order > 4 ? 2.5 : 6, grid.order % 4 == 0 ? 1e-5 : 1e-9);
  });
  for_each_grid({{21, 3, 17}}, [](const Grid& grid) {
    if (grid.order == 6) check_separable(grid, 3, 1e-5);
  });
}

TEST(CutThetaLayouts, IsTheGibbsOperatorOnceTheLengthSpansTheBox) {
  for_each_grid({{1}, {30}, {7, 6}, {3, 5, 4}}, [](const Grid& grid) {
    if (grid.order % 4 == 0) check_separable(grid, 100, 1e-8);
  });
}

TEST(CutThetaSerial, ARoughOneStaysWithinItsBudget) {
  check_separable(grid_of({12, 13, 11}, Boundary::periodic, 6, 0.8), 2.5, 1e-5, true);
}

TEST(CutThetaLayouts, IsTheFermiFunctionWithAMassThatVariesAndAHighWall) {
  Grid grid = grid_of({56, 5}, Boundary::neumann, 4, 1.5);
  grid.axes[1].boundary = Boundary::dirichlet;
  const Domain domain(grid, std::make_shared<OwnedComm>(Communicator()), finest_layout(grid), {});
  const Field strength = rough_strength(grid);
  const Field potential = grid.sample([](double x, double, double) { return x > 78 ? 300 : -2; });
  Problem::Physics physics;
  physics.statistics = Statistics::fermi_dirac;
  const Matrix<Complex> exact =
      function_of(hamiltonian(grid, strength, potential), grid.points(),
                  [](double energy) { return 1 / (1 + std::exp(energy)); });
  for (const double tolerance : {1e-4, 1e-8}) {
    const Block block(domain.halo, {grid, std::vector{distribute(domain.partition, strength)}},
                      Occupation(physics, 1), -2, tolerance);
    check_theta(block, potential, 9,
                [&](std::size_t i, std::size_t j) { return exact(i, j).real(); });
  }
}

}  // namespace
}  // namespace qlbgk::test
