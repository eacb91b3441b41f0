// The choice among the equilibrium methods, by their estimates.

#include "qlbgk/schemes/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "linalg/eigen.hpp"
#include "model/samplers.hpp"
#include "model/warnings.hpp"
#include "representation/choice.hpp"
#include "simulation/estimates.hpp"
#include "simulation/planning.hpp"

namespace qlbgk {
namespace {

/// Says so if a coherence length would make the run ten times cheaper. It is never chosen silently.
void suggest_cut(const Problem& problem, const Survey& survey, double seconds, Plan& plan) {
  constexpr double worth_saying = 0.5;  // seconds
  const Scheme scheme = problem.time.scheme;
  const bool serves = problem.stationary
                          ? solves_for_g(problem)
                          : scheme == Scheme::ap_positive || scheme == Scheme::implicit;
  if (!serves || problem.subbands || problem.solver.coherence_length ||
      problem.solver.needs_eigenmodes || seconds < worth_saying) {
    return;
  }
  double length = 12 * survey.beta.greatest / std::sqrt(problem.physics.temperature);
  for (const Axis& axis : problem.grid.axes) {
    if (axis.cells > 1) length = std::max(length, 2.0 * problem.grid.order * axis.spacing());
  }
  Cells buffer{};
  const double cut = estimates(problem, survey, length, buffer).back().all_seconds(problem.grid);
  if (seconds < 10 * cut) return;
  const double whole = spanning_length(problem.grid);
  const bool spans = !problem.stationary && symmetric_eigen_fits(problem.grid.points(), 1);
  const double exact =
      spans ? seconds / estimates(problem, survey, whole, buffer).back().all_seconds(problem.grid)
            : 0;
  const std::string other = exact < 3 ? ""
                                      : fmt::format(
                                            "A length of {:.3g} spans the box, cuts nothing, and "
                                            "is about {:.0f} times faster. ",
                                            1.01 * whole, exact);
  plan.warnings.push_back(fmt::format(
      "solver.coherence_length: keeping rho within 12 thermal lengths would make this about {:.0f} "
      "times faster. It is an approximation, whose error `qlbgk converge` measures. {}To use the "
      "approximation, add to [solver] the line: coherence_length = {:.3g}",
      seconds / cut, other, length));
}

/// Whether to march g on all pairs of cells, in place of the direct solver. Both are exact.
bool marches(const Problem& problem, const Survey& survey, const Estimate& direct, Method wanted) {
  constexpr double worth_it = 1;  // seconds
  if (!may_span(problem) || wanted == Method::dense) return false;
  Cells buffer{};
  const Estimate march = estimates(problem, survey, spanning_length(problem.grid), buffer).back();
  const double seconds = direct.all_seconds(problem.grid);
  return seconds > worth_it && march.all_seconds(problem.grid) < seconds;
}

}  // namespace

Plan simulation::plan_for(const Problem& problem, const Survey& survey, Method wanted) {
  const std::optional<double>& length = problem.solver.coherence_length;
  Cells buffer{};
  std::array<Estimate, 3> all = estimates(problem, survey, length, buffer);
  std::string reason = "solver.equilibrium asks for it";
  if (problem.subbands) {
    wanted = Method::dense;
    reason = "rho is solved for in the subbands of the slices x = const";
  } else if (marches(problem, survey, all.front(), wanted)) {
    all = estimates(problem, survey, spanning_length(problem.grid), buffer);
    wanted = Method::local;
    reason =
        "rho - theta is marched to rest on all pairs of cells, which is exact, and faster than the "
        "direct solver";
  } else if (solves_for_g(problem) && !length) {
    wanted = Method::dense;
    reason =
        "without solver.coherence_length, rho - theta is solved for as a full matrix, on one rank";
  } else if (length && wanted == Method::automatic) {
    wanted = Method::local;
    reason = "solver.coherence_length keeps rho near its diagonal";
  }
  const Estimate* chosen = nullptr;
  std::string costs;
  for (const Estimate& estimate : all) {
    if (estimate.method == Method::local && problem.solver.needs_eigenmodes) continue;
    costs += fmt::format("{}{} {:.2g} s", costs.empty() ? "" : ", ", name(estimate.method),
                         estimate.seconds);
    const bool cheaper = chosen == nullptr || estimate.seconds < chosen->seconds;
    if (wanted == Method::automatic ? cheaper : wanted == estimate.method) chosen = &estimate;
  }
  const double divided = chosen->method == Method::local ? chosen->patch_bytes : 0;
  Plan plan{chosen->method,
            {},
            static_cast<std::size_t>(chosen->columns),
            chosen->shared_bytes + divided + chosen->on_parts(problem.grid, {1, 1, 1}).bytes +
                (chosen->jobs - 1) * chosen->on_root.bytes,
            chosen->replicated_bytes + chosen->matrix_bytes + chosen->patch_bytes - divided +
                chosen->on_root.bytes,
            warnings_for(problem, survey)};
  plan.forecast = [grid = problem.grid, parallel = problem.parallel, estimate = *chosen, buffer](
                      int ranks) { return forecast_for(grid, parallel, estimate, buffer, ranks); };
  plan.reason =
      wanted == Method::automatic
          ? fmt::format("the cheapest by the estimated cost of a step on one core: {}", costs)
          : reason;
  suggest_cut(problem, survey, chosen->all_seconds(problem.grid), plan);
  return plan;
}

Plan make_plan(const Problem& problem) {
  return plan_for(problem, validated(problem, nullptr), problem.solver.equilibrium);
}

Plan make_plan(const Problem& problem, const Communicator& comm) {
  return plan_for(problem, validated(problem, &comm), problem.solver.equilibrium);
}

}  // namespace qlbgk
