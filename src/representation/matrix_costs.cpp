#include "representation/matrix_costs.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "model/device.hpp"

namespace qlbgk::inline representation {

double evaluations(const Problem& problem) {
  return problem.stationary ? 13 : problem.time.tolerance ? 18 : 6;
}

MatrixCost full_matrix_cost(const Problem& problem, const Survey& survey, double n) {
  // Per row cubed: theta, a solve, and a factorisation, of which there are two or so.
  const bool damped = rate_varies(problem, survey);
  const double each = 0.3e-9 + (damped ? 1.1e-9 : 0.3e-9);
  const double factors = !problem.poisson && !problem.stationary ? 0 : damped ? 8e-9 : 0.5e-9;
  const double modes = problem.stationary ? 0 : 1.2e-9;
  return {n * n * n * (evaluations(problem) * each + factors + modes) +
              n * n * evaluations(problem) * 2e-7,
          8 * n * n * ((damped ? 20 : 15) + (problem.stationary ? 0 : 8))};
}

double count_blocks(const Problem& problem, const Survey& survey) {
  double kinds = 0;
  for (const ValleySummary& valley : survey.valleys) {
    kinds += 1 / static_cast<double>(std::ranges::count(survey.valleys, valley));
  }
  return std::round(kinds) *
         static_cast<double>(std::max<std::size_t>(problem.physics.transverse_energies, 1));
}

SubbandCost subband_cost(const Problem& problem, const Survey& survey) {
  const Grid& grid = problem.grid;
  const Problem::Subbands& asked = problem.subbands.value();
  const double t = problem.physics.temperature;
  const auto points = static_cast<double>(grid.points());
  const auto slices = static_cast<double>(grid.cells(0));
  auto count = static_cast<double>(asked.count);
  if (count == 0) {
    // Weyl's law, in the cells that lie within the energies that fill.
    const double energy = std::max(survey.fermi_height, 0.0) + 9 * t;
    const auto& bins = survey.potential_levels.counts();
    const auto low = std::min(static_cast<double>(bins.size()),
                              energy / t * EnergyHistogram::bins_per_temperature);
    count = std::accumulate(bins.begin(), bins.begin() + std::lround(low), 0.0) / slices;
    for (std::size_t a = 1; a < grid.dimension(); ++a) {
      double beta = 0;
      for (const ValleySummary& valley : survey.valleys) beta += valley.beta[a].total / points;
      beta /= static_cast<double>(survey.valleys.size());
      count *= grid.axes[a].spacing() * std::sqrt(energy) / beta / (a == 1 ? std::numbers::pi : 4);
    }
    count = std::min(std::ceil(count) + 1, points / slices);
  }
  const double blocks = count_blocks(problem, survey);
  const double width = asked.coupled.value_or(false) ? count : 1;
  SubbandCost cost{blocks * count / width,
                   blocks * count * slices,
                   full_matrix_cost(problem, survey, width * slices),
                   {}};
  const double kept = problem.solver.coherence_length.value_or(HUGE_VAL) / grid.axes[0].spacing();
  if (kept < slices) {
    const double entries = slices * kept * width * width;
    const double top = 4 * std::pow(survey.beta.greatest / grid.axes[0].spacing(), 2);
    const double steps =
        4 * top * std::min(problem.physics.epsilon / survey.collisions.least, 30 / t);
    cost.line = {evaluations(problem) *
                     (entries * steps * width * 5e-9 + slices * std::pow(width, 3) * 1e-4),
                 entries * (problem.stationary ? 100 : 200)};
  }
  // The slices' states, with their guards, and Poisson's equation.
  const double states = count + 2 + count / 4;
  cost.grid = {
      evaluations(problem) * points * (blocks * states * (30 + 8 * states) * 1.3e-9 + 1e-6),
      8 * points * (260 + blocks * (2 * states + 16))};
  return cost;
}

}  // namespace qlbgk::inline representation
