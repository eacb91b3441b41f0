// The bound on the spectrum of H.

#include "hamiltonian/levels.hpp"

#include <gtest/gtest.h>

#include "support/dense.hpp"
#include "support/layouts.hpp"

namespace qlbgk::test {
namespace {

TEST(SpectralSpanLayouts, HoldsEveryLevelOfAPlainMatrix) {
  for_each_grid({{1}, {19}, {9, 7}, {3, 4, 5}}, [](const Grid& grid) {
    const Partition partition(grid, Communicator(), finest_layout(grid));
    const Field strength = rough_strength(grid);
    const Stencil kinetic(grid, std::vector{distribute(partition, strength)});
    for (const double height : {0.0, 10.0, 1e9}) {
      const Field potential = scaled(noise(grid.points(), 1), height);
      Matrix<Complex> full(grid.points(), grid.points());
      for (const Entry& entry :
           hamiltonian(grid, strength, shifted(potential, -min_of(potential)))) {
        full(entry.row, entry.column) += entry.value;
      }
      const double highest = max_of(hermitian_eigen(Communicator(MPI_COMM_SELF), full).values);
      for (const std::size_t products : {0U, 1U, 64U}) {
        ASSERT_GE(spectral_span(kinetic, distribute(partition, potential), products),
                  highest * (1 - 1e-12) - 1e-12)
            << describe(grid) << ", height " << height << ", " << products << " products";
      }
    }
  });
}

// A peak V on one cell of a chain with hopping t binds a level at 2 t + sqrt(4 t^2 + V^2). Here the
// power method gains a factor of 4/4.83 with each product, or 6e-6 in all.
TEST(SpectralSpanLayouts, ApproachesTheLevelOfANarrowPeak) {
  const Grid grid{{{40, 0, 40, Boundary::periodic}}, 2};
  const Partition partition(grid, Communicator(), finest_layout(grid));
  Field potential(grid.points(), -3);
  potential[7] += 2;
  EXPECT_NEAR(spectral_span(Stencil(grid, 1), distribute(partition, potential), 64),
              2 + std::sqrt(8), 1e-4);
}

}  // namespace
}  // namespace qlbgk::test
