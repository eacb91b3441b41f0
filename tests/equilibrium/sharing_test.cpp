// The parts of an equilibrium that the ranks share out give what one rank gives.

#include <gtest/gtest.h>

#include <chrono>
#include <thread>

#include "equilibrium/assembly.hpp"
#include "equilibrium/density_gradient.hpp"
#include "equilibrium/rough_model.hpp"
#include "support/dense.hpp"

namespace qlbgk::test {
namespace {

TEST(Dealing, TheBandIsTheSameToTheLastBitWhicheverRankIsSlow) {
  const Setting setting(Communicator(), grid_of({37, 5}, Boundary::periodic, 4), 1, 1, 1e-8);
  const auto square = [&](Loop loop, int slow) {
    const auto make = [&](std::size_t c, Padded& column, Wavefront&) {
      if (setting.comm.rank() == slow) std::this_thread::sleep_for(std::chrono::milliseconds(1));
      column.load(scaled(noise(setting.points(), c), std::exp(-static_cast<double>(c % 9))));
    };
    PartialBand part = square_columns(setting, loop, Detail::real_links, 150, 1e9, make);
    Field diagonal = part.reduce(setting.comm, &Band::diagonal);
    return Band{std::move(diagonal), part.reduce(setting.comm, &Band::real), {}};
  };
  const Band first = square(for_each_dealt, -1);
  for (int slow = 0; slow < setting.comm.size(); ++slow) {
    const Band again = square(for_each_dealt, slow);
    EXPECT_EQ(again.diagonal, first.diagonal);
    EXPECT_EQ(again.real, first.real);
  }
  const Band plain = square(for_each_owned, -1);
  EXPECT_LT(relative_error(first.diagonal, plain.diagonal), 1e-15);
  EXPECT_LT(relative_error(first.real, plain.real), 1e-15);
}

/// A ball of density in vacuum, with the W and the links that the density-gradient model gives it.
Theta ball(const Setting& setting) {
  const Grid& grid = setting.grid();
  Theta theta;
  Field& density = theta.band.diagonal = grid.sample([&](double x, double y, double z) {
    const std::array position = {x, y, z};
    double squared = 0;
    for (std::size_t a = 0; a < grid.dimension(); ++a) {
      squared += std::pow(position[a] / grid.axes[a].upper - 0.4, 2);
    }
    return squared < 0.1 ? 1 + 0.5 * std::sin(x + y + z) : 1e-10;
  });
  scale(density, 1 / total(density));
  theta.potential = potential_for(setting, density);
  Field root = density;
  for (double& value : root) value = std::sqrt(value);
  Padded column(grid);
  column.load(root);
  BandSum sum(grid, Detail::real_links);
  sum.queue(column, 1);
  sum.flush();
  theta.band = std::move(sum).partial().high;
  return theta;
}

/// The model's nonlinear and linear steps, weighted by the density, which is what they act on.
Field rough_steps(const Grid& grid) {
  const Setting setting(Communicator(), grid, 1, 1, 1e-8);
  const Slab slab(grid, setting.comm, 1);
  const Theta theta = ball(setting);
  const Mobility mobility(setting.kinetic, theta.band);
  Transport balance(slab, theta.density(), &mobility, 0.3, Field(grid.points()));
  const Field gradient = plus(balance.demand(theta.potential).density, -1, theta.density());
  RoughModel model(setting, slab, balance);
  Field steps;
  for (Field step : {model.first_step(theta, gradient), model.solve(theta, gradient)}) {
    slab.gather(step);
    for (std::size_t i = 0; i < step.size(); ++i) steps.push_back(step[i] * theta.density()[i]);
  }
  return steps;
}

TEST(RoughModel, IterationsOnSlabsMatchADirectSolve) {
  // The last grid is past the limit for complete factorisations.
  for (const Grid& grid :
       {grid_of({21, 26}, Boundary::periodic, 4), grid_of({21, 26}, Boundary::dirichlet, 2),
        grid_of({5, 4, 260}, Boundary::neumann, 2)}) {
    SCOPED_TRACE(describe(grid));
    EXPECT_EQ(is_small(grid), grid.dimension() == 2);
    const Field shared = rough_steps(grid);
    default_option("-rough_pc_type", "lu");
    const Field direct = rough_steps(grid);
    QLBGK_PETSC(PetscOptionsClearValue(nullptr, "-rough_pc_type"));
    // GMRES stops at 1e-4 of the preconditioned residual.
    EXPECT_LT(relative_error(shared, direct), 1e-3);
  }
}

}  // namespace
}  // namespace qlbgk::test
