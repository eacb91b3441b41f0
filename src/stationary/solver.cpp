#include "stationary/solver.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "model/samplers.hpp"
#include "nonlinear/circuit.hpp"
#include "nonlinear/self_consistency.hpp"
#include "stationary/continuation.hpp"
#include "stationary/warnings.hpp"

namespace qlbgk::stationary {
namespace {

/// In units of T: the first rise of a bias, and the furthest that a cold start's band edge may lie
/// from the Fermi level.
constexpr double first_rise = 4;
constexpr double furthest_edge = 150;
/// The ratio of two temperatures on the way down.
constexpr double cooling = 4;
/// The tolerance is tightened by this factor, but not below the next, while the solver's own error
/// is over that share of a current.
constexpr double tightening = 1e-3;
constexpr double finest_tolerance = 1e-11;
constexpr double tolerable_noise = 0.01;
/// It is tightened too if a given current is missed by this many tolerances of the largest.
constexpr double tolerable_miss = 100;

/// For one Fermi level, where g is zero and any equilibrium method serves.
class ZeroG : public LyapunovSolver {
 public:
  explicit ZeroG(System& system) : system_(system) {}

  Evaluation evaluate(const GridField& potential, const GridField& chemical) override {
    Equilibria& equilibria = system_.equilibria;
    near_ = equilibria.complete(equilibria.unshifted(
        plus(potential, 1, chemical), near_ ? &*near_ : nullptr, Detail::real_bonds));
    const GridField zeros(potential.partition());
    return {*near_, {zeros, {}, {}}, zeros};
  }

  DensityOperator finish(const Evaluation& last, GridField /*diagonal*/) override {
    return system_.representation->add_gain(
        {}, last.theta, {PhaseFactor::turning(GridField(system_.gas.partition))});
  }

  [[nodiscard]] double noise() const override { return system_.gas.negligible(); }

 private:
  System& system_;
  std::optional<Theta> near_;
};

Circuit circuit_of(const System& system) {
  return {system, start_time(system.problem)};
}

/// The voltages with no bias between the contacts.
std::vector<double> unbiased(const Problem& problem, std::vector<double> voltages) {
  if (!problem.contacts.empty()) {
    std::fill_n(voltages.begin(), problem.contacts.size(), voltages[0]);
  }
  return voltages;
}

/// The same device, on the same ranks, with a change to its problem.
std::shared_ptr<System> variant(const System& system, const std::function<void(Problem&)>& change,
                                const SubbandChoice& subbands = {}) {
  auto problem = std::make_shared<Problem>(system.problem);
  change(*problem);
  return std::make_shared<System>(problem, validated(*problem, &system.gas.comm), system.domain,
                                  system.choice.method, system.journal.sink(), &system, subbands);
}

bool is_noisy(const MeasuredCurrent& current) {
  return current.errors[MeasuredCurrent::precision] > tolerable_noise * std::abs(current.value) &&
         current.errors[MeasuredCurrent::precision] > current.floor() / 20;
}

/// Whether the solver's own error has kept a contact from its given current.
bool misses_a_current(const System& system, const State& state) {
  double largest = 0;
  double missed = 0;
  for (std::size_t k = 0; k < state.currents.size(); ++k) {
    const double own = system.scales.particles * state.currents[k];
    largest = std::max(largest, std::abs(own));
    missed = std::max(missed, std::abs(own - system.problem.contacts[k].current.value_or(own)));
  }
  return missed > tolerable_miss * system.problem.solver.tolerance * largest;
}

}  // namespace

LyapunovSolver& Solver::lyapunov_for(const std::shared_ptr<System>& system) {
  if (system->lyapunov) return *system->lyapunov;
  if (system == factorised_for_) return *lyapunov_;
  const Damping damping = damping_of(*system);
  const Stencil& kinetic = system->gas.kinetic;
  if (!factorised_for_ || factorised_for_->representation != system->representation ||
      factorised_for_->scattering.epsilon != system->scattering.epsilon ||
      !identical(damping_of(*factorised_for_).rates(kinetic), damping.rates(kinetic))) {
    lyapunov_ = nullptr;  // before its successor takes as much memory
    lyapunov_ = system->representation->lyapunov_solver(damping, system->scattering.epsilon);
  }
  factorised_for_ = system;
  return *lyapunov_;
}

State Solver::iterate(const std::shared_ptr<System>& system, Conditions conditions, Guess guess) {
  conditions.last_resort = guess.last_resort;
  conditions.one_fermi_level =
      conditions.voltages == unbiased(system->problem, conditions.voltages);
  Potentials& potentials = guess.potentials;
  if (conditions.one_fermi_level) {
    // phi moves with the Fermi level, so that the density stays.
    const double level = level_of(*system, conditions);
    if (system->field.poisson) add(potentials.phi, 1, shifted(potentials.chemical, -level));
    potentials.chemical = GridField(system->gas.partition, level);
  }
  return trail_.next(*system, conditions, [&](Bookmarks* bookmarks) {
    return compute(system, conditions, std::move(guess), bookmarks);
  });
}

State Solver::compute(const std::shared_ptr<System>& system, const Conditions& conditions,
                      Guess guess, Bookmarks* bookmarks) {
  ZeroG zero(*system);
  LyapunovSolver& lyapunov = conditions.one_fermi_level ? zero : lyapunov_for(system);
  evaluations_ -= system->equilibria.built();
  try {
    State state = solve_self_consistently(*system, lyapunov, conditions,
                                          std::move(guess.potentials), guess.density, bookmarks);
    evaluations_ += system->equilibria.built();
    return state;
  } catch (const SolverError&) {
    evaluations_ += system->equilibria.built();
    throw;
  }
}

State Solver::settle(const std::shared_ptr<System>& system, State state) {
  const auto device = [&](const std::vector<double>& voltages, const State& near,
                          bool last_resort) {
    Guess guess = carried_over(*system, near, *system);
    guess.last_resort = last_resort;
    Conditions conditions{near.time, voltages};
    conditions.trial = true;
    return iterate(system, conditions, std::move(guess));
  };
  return circuit_of(*system).settle(std::move(state), device);
}

State Solver::in_circuit(const std::shared_ptr<System>& system, Guess guess) {
  const Circuit circuit = circuit_of(*system);
  const Conditions conditions{start_time(system->problem), circuit.idle()
                                                               ? circuit.voltages()
                                                               : circuit.voltages(guess.voltages)};
  return settle(system, iterate(system, conditions, std::move(guess)));
}

/// A step of the iteration moves a band edge by a few T, so a cold device is reached from warm
/// ones.
State Solver::at_rest(const std::shared_ptr<System>& system, const Conditions& rest) {
  Guess guess = cold_guess(*system, rest);
  const GridField edge = plus(plus(*system->field.external(rest.time), 1, guess.potentials.phi), 1,
                              guess.potentials.chemical);
  const Extremes edges = extremes(shifted(edge, -system->gas.occupation.fermi_level()));
  // A wall that is far higher than any change of phi stays a wall.
  const double reach =
      extremes(guess.potentials.phi).range() + std::abs(edges.least) + system->gas.temperature;
  const double height = std::min(edges.peak(), 5 * reach);
  if (system->field.poisson && height > furthest_edge * system->gas.temperature) {
    const std::shared_ptr<System> warmer = variant(*system, [](Problem& problem) {
      Problem::Physics& physics = problem.physics;
      physics.temperature *= cooling;
      physics.degeneracy *= std::pow(cooling, physics.free_axes / 2.0);
    });
    Conditions rough = rest;
    rough.rough = true;
    guess = carried_over(*warmer, at_rest(warmer, rough), *system);
    guess.last_resort = true;
  }
  return iterate(system, rest, std::move(guess));
}

Solution Solver::refined(Solution coarse) {
  const Problem& problem = coarse.system->problem;
  const auto solved_on = [&](const std::shared_ptr<System>& fine, bool last_resort) {
    Guess guess = carried_over(*coarse.system, *coarse.state, *fine);
    guess.last_resort = last_resort;
    return Solution{fine, std::make_shared<const State>(in_circuit(fine, std::move(guess)))};
  };
  const Recalled* recalled = Recalled::in(*coarse.state);
  if (const auto larger = recalled != nullptr
                              ? recalled->larger
                              : coarse.system->representation->review(coarse.state->rho).larger) {
    return refined(solved_on(variant(
                                 *coarse.system, [](Problem&) {}, *larger),
                             true));
  }
  const double tighter = std::max(tightening * problem.solver.tolerance, finest_tolerance);
  if (!problem.stationary || !problem.solver.may_tighten ||
      tighter > problem.solver.tolerance / 2 ||
      (std::ranges::none_of(judged_currents(problem, *coarse.state), is_noisy) &&
       !misses_a_current(*coarse.system, *coarse.state))) {
    return coarse;
  }
  const std::shared_ptr<System> fine =
      variant(*coarse.system, [&](Problem& copy) { copy.solver.tolerance = tighter; });
  try {
    coarse = solved_on(fine, false);
  } catch (const NotConverged&) {
    return coarse;  // whose floor tells of its error
  } catch (const Overload&) {
    return coarse;
  }
  return refined(std::move(coarse));
}

Solution Solver::end(Solution last) {
  trail_ = {};
  const Recalled* recalled = Recalled::in(*last.state);
  if (recalled == nullptr) return last;
  Conditions conditions = recalled->conditions;
  conditions.last_resort = true;
  Bookmarks bookmarks{recalled->end};
  return {last.system,
          std::make_shared<const State>(compute(last.system, conditions, {}, &bookmarks))};
}

Solution Solver::follow(const std::shared_ptr<System>& system, Guess guess) {
  try {
    return refined({system, std::make_shared<const State>(in_circuit(system, std::move(guess)))});
  } catch (const NotConverged&) {
    if (!circuit_of(*system).idle()) throw;
  }
  return solve(system);  // a device at rest has only one state
}

Solution Solver::solve(const std::shared_ptr<System>& system) {
  const Conditions wanted{start_time(system->problem), circuit_of(*system).voltages()};
  Conditions rest{wanted.time, unbiased(system->problem, wanted.voltages)};
  rest.rough = wanted.voltages != rest.voltages;
  State state = at_rest(system, rest);

  double reached = 0;
  std::optional<Potentials> slope;
  const auto attempt = [&](double share, bool shortest) {
    Conditions conditions = wanted;
    conditions.rough = share < 1;
    if (conditions.rough) {
      conditions.voltages = plus(scaled(wanted.voltages, share), 1 - share, rest.voltages);
    }
    const Potentials last = potentials_of(state.last.chemical, state.phi);
    Guess guess{last, state.last.theta.density(), shortest};
    if (slope) guess.potentials.add(share - reached, *slope);
    state = iterate(system, conditions, std::move(guess));
    slope = potentials_of(state.last.chemical, state.phi);
    slope->add(-1, last);
    for (GridField* field : {&slope->chemical, &slope->phi}) scale(*field, 1 / (share - reached));
    reached = share;
  };
  if (rest.rough) {
    const double bias = distance1(wanted.voltages, rest.voltages);
    continuation(std::min(1.0, first_rise * system->gas.temperature / bias), attempt);
  }
  return refined({system, std::make_shared<const State>(settle(system, std::move(state)))});
}

}  // namespace qlbgk::stationary
