// A cloud swings in a harmonic trap. The problem is set up with no case file, and an observer
// follows the centre of mass X, which obeys eps^2 X'' + X' + 4 beta^2 k X = 0.

#include <cmath>
#include <cstdio>
#include <exception>
#include <qlbgk/parallel/error.hpp>
#include <qlbgk/parallel/runtime.hpp>
#include <qlbgk/schemes/simulation.hpp>

namespace {

constexpr double epsilon = 1;
constexpr double beta = 0.5;
constexpr double stiffness = 4;  // k, in V = k x^2
constexpr double offset = 0.5;   // X at t = 0

qlbgk::Problem trap() {
  qlbgk::Problem problem;
  problem.grid.axes = {{.cells = 80, .lower = -4, .upper = 4}};
  problem.grid.order = 6;
  problem.physics.epsilon = epsilon;
  problem.physics.beta = beta;
  problem.physics.potential =
      problem.grid.sample([](double x, double, double) { return stiffness * x * x; });
  // The equilibrium of V + A is that of the trap moved by `offset`.
  problem.initial.chemical_potential =
      problem.grid.sample([](double x, double, double) { return -2 * stiffness * offset * x; });
  problem.time.step = 0.02;
  problem.time.end = 4;
  return problem;
}

double centre_of_mass(const qlbgk::Simulation& simulation) {
  const qlbgk::Grid& grid = simulation.problem().grid;
  const qlbgk::Field density = simulation.frame().density;
  double moment = 0;
  for (std::size_t i = 0; i < density.size(); ++i) moment += grid.position(i)[0] * density[i];
  return moment * grid.cell_volume() / simulation.diagnostics().mass;
}

double closed_form(double time) {
  const double decay = 1 / (2 * epsilon * epsilon);
  const double omega = std::sqrt(8 * beta * beta * stiffness * decay - decay * decay);
  return offset * std::exp(-decay * time) *
         (std::cos(omega * time) + decay / omega * std::sin(omega * time));
}

}  // namespace

int main() {
  const qlbgk::Runtime runtime;
  const qlbgk::Communicator world;
  try {
    qlbgk::Simulation simulation(trap(), world);
    if (world.is_root()) std::printf("%6s %12s %12s\n", "t", "X", "closed form");
    simulation.run([&](const qlbgk::Simulation& now) {
      if (now.diagnostics().steps % 20 != 0) return;
      const double time = now.diagnostics().time;
      const double centre = centre_of_mass(now);  // collective: every rank calls it
      if (world.is_root()) std::printf("%6.2f %12.6f %12.6f\n", time, centre, closed_form(time));
    });
  } catch (const qlbgk::CollectiveError& error) {
    if (world.is_root()) std::fprintf(stderr, "%s\n", error.what());
    return 1;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    MPI_Abort(world.raw(), 1);
  }
}
