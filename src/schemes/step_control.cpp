#include "schemes/step_control.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "equilibrium/minimiser.hpp"
#include "schemes/step_error.hpp"

namespace qlbgk {
namespace {

/// A step that ends this close to a landing, relative to its length, ends on it.
constexpr double snap = 1e-6;
constexpr int halvings = 6;
constexpr int rejections = 60;

Stepper stepper_of(Scheme scheme) {
  if (scheme == Scheme::ap) return ap_step;
  if (scheme == Scheme::split) return split_step;
  if (scheme == Scheme::qdd) return qdd_step;
  return ap_positive_step;
}

double next_landing(const Problem::Time& time, double now) {
  double landing = time.end;
  for (const double stop : time.stops) {
    if (stop > now * (1 + 1e-12) && stop < time.end * (1 - 1e-12))
      landing = std::min(landing, stop);
  }
  return landing;
}

/// The step, or its halves where the minimisation fails.
State in_pieces(System& system, const State& state, double end, int depth) {
  try {
    return stepper_of(system.problem.time.scheme)(system, state, end);
  } catch (const NotConverged& error) {
    if (depth == halvings) throw;
    system.log(fmt::format("retrying the step from t = {} to {} in two smaller pieces: {}",
                           system.show(state.time), system.show(end), error.what()));
  }
  const State middle = in_pieces(system, state, (state.time + end) / 2, depth + 1);
  return in_pieces(system, middle, end, depth + 1);
}

State fixed_step(System& system, const State& state, double landing) {
  const Problem::Time& time = system.problem.time;
  const double dt = std::min(time.step, time.max_step.value_or(time.step));
  const double end = (std::floor(state.time / dt + snap) + 1) * dt;
  return in_pieces(system, state, end > landing - snap * dt ? landing : end, 0);
}

/// Compares one step with its two halves, and keeps the halves.
Advance adaptive_step(System& system, const State& state, double landing, double dt,
                      std::size_t taken) {
  const Problem::Time& time = system.problem.time;
  const Stepper step = stepper_of(time.scheme);
  std::string obstacle = "its error does not fall";
  for (int attempt = 0; attempt < rejections && dt > 1e-14 * state.time; ++attempt) {
    dt = std::min(dt, time.max_step.value_or(dt));
    const double left = landing - state.time;
    const double end = dt * (1 + snap) >= left ? landing : state.time + std::min(dt, left / 2);
    const double length = end - state.time;
    try {
      const Band whole = step(system, state, end).rho.band;
      const State middle = step(system, state, state.time + length / 2);
      State next = step(system, middle, end);
      const StepError error = judge_step(system, {state, middle, next, whole}, taken);
      const double ideal = 0.9 * length * std::pow(error.ratio + 1e-12, -1 / error.power);
      if (error.ratio <= 1) {
        // A step cut short by a landing says little about how long the next may be.
        return {std::move(next), std::min(ideal, std::max(2 * length, dt))};
      }
      dt = std::max(ideal, 0.1 * length);
    } catch (const NotConverged& error) {
      obstacle = error.what();
      system.log(fmt::format("retrying the step from t = {} with a smaller length: {}",
                             system.show(state.time), obstacle));
      dt = length / 4;
      attempt += 4;
    }
  }
  throw SolverError(
      fmt::format("no step down to {} meets time.tolerance: {}", system.show(dt), obstacle));
}

}  // namespace

Advance advance(System& system, const State& state, double next_step, std::size_t taken) {
  const Problem& problem = system.problem;
  const double landing = next_landing(problem.time, state.time);
  Advance result = problem.time.tolerance ? adaptive_step(system, state, landing, next_step, taken)
                                          : Advance{fixed_step(system, state, landing), next_step};
  // V may jump at a stop, and then the flux before it says nothing about the flux after.
  const std::vector<double>& stops = problem.time.stops;
  if (problem.physics.driven_potential &&
      std::find(stops.begin(), stops.end(), result.state.time) != stops.end()) {
    result.state.last.memory = {};
  }
  return result;
}

}  // namespace qlbgk
