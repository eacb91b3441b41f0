// Counts what saved_state.cpp and each representation put in a snapshot, in fields of the grid.

#include "simulation/saved_size.hpp"

#include <algorithm>
#include <cmath>

#include "grid/pair_offsets.hpp"
#include "hamiltonian/block.hpp"
#include "representation/choice.hpp"
#include "representation/matrix_costs.hpp"

namespace qlbgk::inline simulation {
namespace {

/// The headers of the datasets.
constexpr double bytes_beside_fields = 19e3;
constexpr double bytes_beside_recipe = 3e3;

/// The equilibria that rho remembers. Each step leaves exp(-dt/tau) of the ones before.
double remembered(const Problem& problem, const Survey& survey) {
  const Problem::Time& time = problem.time;
  if (problem.stationary || time.scheme == Scheme::qdd) return 1;
  const double step = std::min(time.step, time.max_step.value_or(HUGE_VAL));
  const double tau = std::pow(problem.physics.epsilon, 2) / survey.collisions.least;
  const double lifetime = -tau * std::log(budget::truncation * problem.solver.tolerance);
  return 1 + std::floor(std::min(lifetime, time.end) / step);
}

/// A band of complex numbers for each line, and the slices' states if those are coupled.
double fields_of_lines(const Problem& problem, const Survey& survey) {
  if (problem.stationary) return 0;
  const double count = subbands_expected(problem, survey);
  const bool coupled = problem.subbands.value().coupled.value_or(false);
  const Axis& axis = problem.grid.axes[0];
  const auto slices = static_cast<double>(axis.cells);
  const double kept =
      std::min(slices, 1 + problem.solver.coherence_length.value_or(HUGE_VAL) / axis.spacing());
  const double entries = slices * kept * count * (coupled ? count : 1);
  return 2 * entries / static_cast<double>(problem.grid.points()) + (coupled ? count : 0);
}

/// What one block's rho has beside its near-diagonal part.
double fields_of_rho(const Problem& problem, const Survey& survey, const Plan& plan,
                     const Choice& choice) {
  const auto points = static_cast<double>(problem.grid.points());
  const auto modes = static_cast<double>(plan.modes);
  switch (choice.storage) {
    case Choice::Storage::modes:
      // Flights and kicks spread rho over more modes than an equilibrium has.
      return 2 * std::min(points, remembered(problem, survey) > 1 ? 1.5 * modes : modes);
    case Choice::Storage::probing:
      return ((problem.poisson ? 4 : 3) + bytes_beside_recipe / sizeof(double) / points) *
             remembered(problem, survey);
    case Choice::Storage::cut:
      return choice.keeps_matrix ? 2 + 3 * PairOffsets::count(problem.grid, choice.coherence_length)
                                 : 0;
    case Choice::Storage::full:
      return choice.keeps_matrix ? 2 * points : 0;
    case Choice::Storage::subbands:
      return 1 + fields_of_lines(problem, survey);
  }
  return 0;
}

}  // namespace

double subbands_expected(const Problem& problem, const Survey& survey) {
  if (!problem.subbands) return 0;
  return subband_cost(problem, survey).states / count_blocks(problem, survey) /
         static_cast<double>(problem.grid.cells(0));
}

double saved_bytes(const Problem& problem, const Survey& survey, const Plan& plan) {
  const Choice choice = choose(problem, survey, plan.method);
  const auto bonds = static_cast<double>(problem.grid.dimension() * problem.grid.radius());
  const double blocks = count_blocks(problem, survey);
  // `implicit` keeps the rho before, too.
  const double rhos = !problem.stationary && solves_for_g(problem) ? 2 : 1;
  double each = rhos * fields_of_rho(problem, survey, plan, choice);
  if (plan.method == Method::spectral) each += static_cast<double>(plan.modes);  // theta's basis
  if (blocks > 1 && !problem.subbands) each += rhos * (1 + 2 * bonds) + 2 + bonds;
  const double common = (problem.stationary ? 4 : 6) + 3 * bonds + (problem.poisson ? 1 : 0);
  return bytes_beside_fields * (1 + (blocks - 1) / 2) +
         sizeof(double) * static_cast<double>(problem.grid.points()) * (common + blocks * each);
}

}  // namespace qlbgk::inline simulation
