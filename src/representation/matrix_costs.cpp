#include "representation/matrix_costs.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "banded/band.hpp"
#include "model/device.hpp"

namespace qlbgk::inline representation {

double evaluations(const Problem& problem) {
  return problem.stationary ? 13 : problem.time.tolerance ? 18 : 6;
}

MatrixCost full_matrix_cost(const Problem& problem, const Survey& survey, double n) {
  // The band runs along the axis that makes it narrowest, and a ring folds into twice the width.
  const Grid& grid = problem.grid;
  double length = 1;
  for (const Axis& axis : grid.axes) {
    const auto cells = static_cast<double>(axis.cells);
    length = std::max(length, axis.boundary == Boundary::periodic ? cells / 2 : cells);
    if (problem.subbands) break;
  }
  const double width = static_cast<double>(grid.radius()) * n / length;
  // Per entry: an evaluation and the factorisations, of which Poisson's equation needs more.
  double each = 1.6e-10 * n + (problem.poisson ? 4.5e-10 : 2.5e-10) * width * width;
  double factors = 0;
  double matrices = 15;
  if (!banded::pays(n, width)) {
    const bool damped = rate_varies(problem, survey);
    each = (damped ? 7e-10 : 3.5e-10) * n;
    factors = (problem.poisson ? 2 : problem.stationary ? 1 : 0) * (damped ? 3e-9 : 2e-10) * n;
    if (damped) matrices = 20;
  }
  const double modes = problem.stationary ? 0 : 6e-10 * n;
  return {n * n * (evaluations(problem) * (each + 9e-8) + factors + modes),
          8 * n * n * (matrices + (problem.stationary ? 0 : 8))};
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
