// The time and memory of each equilibrium method.

#include "simulation/estimates.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "hamiltonian/gibbs.hpp"
#include "linalg/block_cyclic.hpp"
#include "linalg/eigen.hpp"
#include "model/samplers.hpp"
#include "representation/choice.hpp"
#include "representation/columns/probing_check.hpp"
#include "representation/columns/time_propagator.hpp"
#include "representation/columns/weyl.hpp"

namespace qlbgk {
namespace {

// Nominal seconds on one core. Their ratios choose the method, and vary little between machines.
constexpr double per_flop = 1 / 35e9;
constexpr double per_eigen_cube = 0.3e-9;  // a real eigendecomposition, per row cubed
constexpr double evaluations = 4;
/// Measured over nominal seconds, by `bench/run estimates` on an AMD Zen 3 core with AVX2.
constexpr double calibration = 0.7;
/// The libraries and their buffers.
constexpr double base_bytes = 55e6;
/// The most that BLAS touches of its panels, and what ScaLAPACK's messages add.
constexpr double panel_bytes = 12e6;
constexpr double cyclic_bytes = 20e6;

/// What the costs follow from.
struct Workload {
  /// Without `flies`, it is that of the equilibria alone.
  Workload(const Problem& problem, const Survey& survey, bool flies);

  Stencil kinetic;
  double points;
  double bonds;       // per point
  double update;      // seconds for one degree on one column
  double gibbs;       // the degree of an equilibrium's expansion
  double flight;      // the degrees of a flight, both parts and its sums counted
  double occupied;    // eigenmodes
  double probes;      // probing vectors
  Cells buffer;       // round a subdomain
  double history;     // equilibria that rho remembers
  double rebuilding;  // seconds to rebuild and propagate those on probing vectors
  double phase_factors;
  bool propagates;
  bool compresses;
};

Workload::Workload(const Problem& problem, const Survey& survey, bool flies)
    : kinetic(problem.grid, survey.beta.greatest * survey.beta.greatest) {
  const Grid& grid = problem.grid;
  const double eps = problem.physics.epsilon / survey.collisions.least;
  const double t = problem.physics.temperature;
  const double tolerance = problem.solver.tolerance;
  const Occupation occupation(problem.physics, survey.mass);
  const double span = kinetic.top() + survey.start.range();
  points = static_cast<double>(grid.points());
  bonds = static_cast<double>(grid.dimension() * grid.radius());
  update = points * (0.4 + 0.12 * bonds) * (survey.beta.range() > 0 ? 2e-9 : 1e-9);
  gibbs =
      4 + (occupation.fermi_dirac() ? 3 : 1) * gibbs_degree(span, t, budget::expansion * tolerance);
  const double dropped = budget::truncation * tolerance;
  const double unoccupied = dropped * std::exp(-std::clamp(survey.fermi_height / t, 0.0, 40.0));
  occupied = static_cast<double>(
      std::max(estimate_occupied(kinetic, survey.start_levels, t, unoccupied),
               estimate_occupied(kinetic, survey.potential_levels, t, unoccupied)));

  // Adaptive steps go below eps^2 in the initial layer.
  const Scheme scheme = problem.time.scheme;
  double dt =
      std::min({problem.time.step, problem.time.end, problem.time.max_step.value_or(HUGE_VAL)}) /
      survey.collisions.least;
  if (problem.time.tolerance) dt = std::min(dt, eps * eps);
  const double z = dt / eps / eps;
  const double lifetime = -std::log(dropped);
  propagates = flies && scheme != Scheme::qdd;
  phase_factors = scheme == Scheme::ap ? 2 : 1;
  compresses = propagates && (z < lifetime || scheme == Scheme::ap);
  history = propagates ? std::min(1 + std::floor(lifetime / z), 1 + problem.time.end / dt) : 0;
  const double duration = scheme == Scheme::split || z < lifetime ? dt / eps : 3.4 * eps;
  flight = propagates ? 3 * propagator_degree(span, duration) : 0;

  const ThermalRange coherence(kinetic, occupation, occupation.fermi_level() - survey.fermi_height);
  const auto columns = [&](double weight, double age) {
    const double accuracy = std::min(1e-2, budget::probing * tolerance / 2 / weight);
    return static_cast<double>(ProbingBasis(grid, coherence.spacing(accuracy, age)).columns());
  };
  probes = columns(1, 0);
  buffer = buffer_for(coherence.spacing(budget::probing * tolerance / 2), 0);
  const bool merges = !problem.poisson && !is_driven(problem) && scheme != Scheme::ap;
  const double passes = scheme == Scheme::split ? 2 : 1;
  constexpr int ages = 8;
  rebuilding = 0;
  for (int k = 0; propagates && k < ages; ++k) {
    const double steps = std::floor(history * (k + 0.5) / ages);
    const double age = steps > 0 ? steps * dt / eps : 0;
    const double past =
        merges ? propagator_degree(span, age) : steps * propagator_degree(span, dt / eps);
    const double weight = steps > 0 ? std::max(dropped, std::exp(-steps * z)) : 1;
    const double degrees = gibbs + flight + (steps > 0 ? 2.5 * past : 0);
    rebuilding += phase_factors * passes * history / ages *
                  (1e-4 + columns(weight, age + duration) * degrees * update);
  }
}

/// The fields that every method keeps.
double field_bytes(const Problem& problem, const Workload& work) {
  double fields = 34 + (work.propagates ? 4 : 3) * work.bonds;
  if (problem.time.tolerance) fields += 12 + 6 * work.bonds;
  // With the two multigrid hierarchies, or a line's LU factors.
  const auto axes = static_cast<double>(problem.grid.dimension());
  if (problem.poisson) fields += axes == 1 ? 84 : 37 + 14 * axes;
  return sizeof(double) * work.points * fields;
}

/// The columns in flight, and the sums that they feed.
double column_bytes(const Workload& work) {
  return sizeof(double) * work.points * (20 + 2 * work.bonds);
}

/// The part of a step that `dense` and `spectral` have in common: flying and compressing modes.
Estimate stored_modes(const Problem& problem, const Workload& work, Method method) {
  const double n = work.points;
  const double k = work.occupied;
  Estimate result{method,
                  k,
                  k * work.flight * work.update,
                  8 * n * k * 3 + field_bytes(problem, work),
                  column_bytes(work),
                  base_bytes + std::min(panel_bytes, 8 * n * k)};
  if (work.compresses) {
    const double m = std::min(n, (work.phase_factors + 1.5) * k);
    result.seconds += 10 * n * m * m * per_flop + 4 * m * m * m * per_eigen_cube;
    result.shared_bytes += 8 * n * 3 * m;
    result.add_matrices(5, m);
    result.compressed = m;
  }
  return result;
}

std::array<Estimate, 3> of_each_method(const Problem& problem, const Workload& work) {
  const double n = work.points;
  const double k = work.occupied;
  const double column = work.gibbs * work.update;

  Estimate dense = stored_modes(problem, work, Method::dense);
  dense.seconds += evaluations * (n * n * n * per_eigen_cube + n * n * 4e-8);
  dense.add_matrices(9, n);

  Estimate spectral = stored_modes(problem, work, Method::spectral);
  spectral.seconds += evaluations * ((k + 8) * column + 1e-4) + 3 * n * k * k * per_flop +
                      k * k * k * per_eigen_cube / 2;
  spectral.shared_bytes += 8 * n * k * 2;
  spectral.add_matrices(5, k);

  const Estimate local{Method::local,
                       work.probes,
                       evaluations * ((work.probes + 4) * column + 1e-4) + work.rebuilding,
                       field_bytes(problem, work) + 8 * n * 4 * work.phase_factors * work.history,
                       column_bytes(work) + 8 * n * work.bonds,
                       base_bytes};
  std::array all = {dense, spectral, local};
  for (Estimate& estimate : all) estimate.seconds *= calibration;
  return all;
}

/// The counts of modes are estimates, so this is no refusal.
void warn_of_many_modes(const Estimate& estimate, int ranks, std::vector<std::string>& warnings) {
  const double projected = estimate.method == Method::spectral ? estimate.columns : 0;
  if (symmetric_eigen_fits(static_cast<std::size_t>(projected), ranks) &&
      hermitian_eigen_fits(static_cast<std::size_t>(estimate.compressed), ranks)) {
    return;
  }
  warnings.push_back(fmt::format(
      "solver.equilibrium: matrices of about {:.0f} modes are too large for the 32-bit integers of "
      "the eigensolvers, which would end the run; use more ranks, fewer cells, or \"local\"",
      std::max(projected, estimate.compressed)));
}

}  // namespace

Forecast simulation::forecast_for(const Grid& grid, const Problem::Parallel& parallel,
                                  const Estimate& estimate, Cells buffer, int ranks) {
  Forecast forecast;
  std::optional<ProbingWork> probing;
  if (estimate.method == Method::local) probing = {estimate.columns, buffer};
  if (estimate.cut) {
    const auto cost = [&](auto pieces) { return estimate.cut->seconds_with_traffic(pieces); };
    forecast.layout =
        choose_cut_layout(grid, ranks, parallel.domains, probing, cost, forecast.warnings);
  } else if (estimate.on_slices.bytes > 0) {
    forecast.layout = slice_layout(grid, ranks, parallel.domains, forecast.warnings);
  } else {
    forecast.layout = choose_layout(grid, ranks, parallel.domains, probing, forecast.warnings);
  }
  warn_of_many_modes(estimate, ranks, forecast.warnings);
  const double patch =
      patch_points(grid, forecast.layout.domains, buffer) / static_cast<double>(grid.points());
  const bool cyclic = ranks >= least_cyclic_ranks && estimate.order >= least_cyclic_order;
  forecast.bytes_per_rank =
      estimate.replicated_bytes + estimate.patch_bytes * patch + estimate.shared_bytes / ranks +
      (cyclic ? cyclic_bytes + estimate.matrix_bytes / ranks : estimate.matrix_bytes);
  forecast.seconds_per_step = estimate.seconds * patch *
                              std::ceil(estimate.columns / forecast.layout.groups) /
                              estimate.columns;
  std::array<int, 3> pieces{};
  for (std::size_t a = 0; a < 3; ++a)
    pieces[a] = forecast.layout.domains[a] * forecast.layout.parts[a];
  const MatrixCost part = estimate.on_parts(grid, pieces);
  const double jobs = std::ceil(estimate.jobs / ranks);
  forecast.bytes_per_rank += jobs * estimate.on_root.bytes + part.bytes;
  forecast.seconds_per_step += jobs * estimate.on_root.seconds + part.seconds;
  return forecast;
}

std::array<Estimate, 3> simulation::estimates(const Problem& problem, const Survey& survey,
                                              std::optional<double> length, Cells& buffer) {
  if (problem.subbands) {
    const SubbandCost cost = subband_cost(problem, survey);
    const Estimate only{
        Method::dense, cost.states, 0,         0, 0, base_bytes + panel_bytes, 0, 0, 0,
        cost.line,     cost.grid,   cost.lines};
    return {only, only, only};
  }
  const double blocks = count_blocks(problem, survey);
  const bool implicit = solves_for_g(problem);
  const Workload work(problem, survey, !length && !implicit && !problem.stationary);
  buffer = work.buffer;
  std::array<Estimate, 3> all = of_each_method(problem, work);
  const auto cut =
      length ? std::make_shared<const CutCost>(problem, survey, work.kinetic, *length) : nullptr;
  for (Estimate& estimate : all) {
    estimate.seconds *= implicit ? 0 : blocks;
    estimate.shared_bytes *= blocks;
    estimate.jobs = blocks;
    estimate.cut = cut;
    if (!length && (implicit || starts_biased(problem))) {
      estimate.on_root = full_matrix_cost(problem, survey, work.points);
      if (!implicit) estimate.on_root.seconds = 0;
    }
    // Full matrices take the place of the method's own.
    if (implicit && !length) estimate.matrix_bytes = 0;
  }
  return all;
}

double least_bytes_per_rank(const Grid& grid) {
  return least_bytes_per_rank(grid, 1);
}

double least_bytes_per_rank(const Grid& grid, int ranks) {
  double points = 1.0 / ranks;
  for (const Axis& axis : grid.axes) points *= static_cast<double>(axis.cells);
  return base_bytes +
         sizeof(double) * points * (30 + 4 * static_cast<double>(grid.dimension() * grid.radius()));
}

}  // namespace qlbgk
