#include "qlbgk/schemes/simulation.hpp"

#include <fmt/format.h>

#include <chrono>

#include "model/loads.hpp"
#include "model/samplers.hpp"
#include "nonlinear/circuit.hpp"
#include "observables/moments.hpp"
#include "qlbgk/parallel/error.hpp"
#include "simulation/planning.hpp"
#include "simulation/saved_state.hpp"
#include "simulation/simulation_impl.hpp"
#include "simulation/size_limits.hpp"
#include "simulation/start.hpp"
#include "spectra/spectrum.hpp"
#include "stationary/warnings.hpp"
#include "transient/step_control.hpp"

namespace qlbgk {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

std::string advice(const Problem& problem) {
  if (problem.time.scheme == Scheme::ap) {
    return "The scheme \"ap\" may have gone unstable: try time.scheme = \"ap-positive\"";
  }
  if (problem.time.scheme == Scheme::split) {
    return "Try a time.step below eps^2, a looser solver.tolerance, or time.scheme = "
           "\"ap-positive\"";
  }
  return "Try a smaller time.step, a looser solver.tolerance or a finer grid";
}

/// The plan's warnings at the voltages that loaded contacts have turned out to have.
std::vector<std::string> warnings_at(const System& system, const State& state) {
  Problem problem = system.problem;
  for (std::size_t k = 0; k < problem.contacts.size(); ++k) {
    Problem::Contact& contact = problem.contacts[k];
    const double own = state.voltages[k];
    contact.voltage = [own](double) { return own; };
    contact.resistance = 0;
    if (contact.current != 0) contact.current.reset();  // a probe stays one, and may be thin
  }
  return plan_for(problem, validated(problem, &system.gas.comm), system.choice.method).warnings;
}

/// The plan of the problem, with the method that a snapshot was taken under.
Plan resumed_plan(const Problem& problem, const Survey& survey, const Snapshot& snapshot) {
  Plan fresh = plan_for(problem, survey, problem.solver.equilibrium);
  const double code = scalar_of(snapshot, "method");
  for (const Method method : {Method::dense, Method::spectral, Method::local}) {
    if (code != static_cast<double>(method)) continue;
    if (method == fresh.method) return fresh;
    if (method == Method::local && problem.solver.needs_eigenmodes) {
      throw InputError(
          "solver.equilibrium: the run began with \"local\", which cannot give the eigenmodes that "
          "output.modes asks for");
    }
    Plan plan = plan_for(problem, survey, method);
    plan.reason = "the run began with it";
    return plan;
  }
  throw InputError("the saved state names an unknown equilibrium method");
}

}  // namespace

Simulation::Impl::Impl(Problem given, const Snapshot* snapshot, const Communicator& callers,
                       const Hooks& hooks, const System* earlier)
    : problem(std::make_shared<const Problem>(std::move(given))), next_step(problem->time.step) {
  std::shared_ptr<const Domain> domain = earlier != nullptr ? earlier->domain : nullptr;
  const auto ranks = domain ? domain->ranks : std::make_shared<const OwnedComm>(callers);
  const Communicator comm(ranks->raw());
  const Survey survey = validated(*problem, &comm);
  plan = snapshot != nullptr ? resumed_plan(*problem, survey, *snapshot)
                             : plan_for(*problem, survey, problem->solver.equilibrium);
  require_countable(*problem, plan, comm.size());
  const ProcessGrid layout = plan.forecast(comm.size()).layout;
  if (!domain || !domain->serves(problem->grid, layout)) {
    domain = std::make_shared<const Domain>(problem->grid, ranks, layout, hooks.stop_requested);
  }
  system = std::make_shared<System>(problem, survey, domain, plan.method, hooks.log, earlier,
                                    snapshot != nullptr ? subbands_of(*snapshot) : SubbandChoice());
}

void Simulation::Impl::start(std::shared_ptr<const State> first, std::size_t evaluations,
                             Clock::time_point began) {
  state = std::move(first);
  if (problem->stationary && std::ranges::any_of(problem->contacts, is_loaded)) {
    plan.warnings = warnings_at(*system, *state);
  }
  observables::measure(*system, *state, diagnostics);
  guard.observe(*system, *state);
  diagnostics.evaluations = evaluations;
  diagnostics.step_seconds = seconds_since(began);
}

Simulation::Simulation(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the released signature
Simulation::Simulation(Problem problem, const Communicator& comm, Hooks hooks) {
  stationary::Solver solver;
  impl_ = Impl::started(std::move(problem), comm, hooks, solver);
}

std::unique_ptr<Simulation::Impl> Simulation::Impl::started(Problem given,
                                                            const Communicator& callers,
                                                            const Hooks& hooks,
                                                            stationary::Solver& solver) {
  const Clock::time_point began = Clock::now();
  auto run = std::make_unique<Impl>(std::move(given), nullptr, callers, hooks);
  const bool steady = starts_steady(*run->problem);
  try {
    if (steady && has_electrodes(*run->problem)) {
      const std::size_t before = solver.evaluations();
      solver.begin(stationary::Trail(hooks));
      const stationary::Solution found = solver.end(solver.solve(run->system));
      stationary::warn_of(found);
      run->system = found.system;
      run->start(found.state, solver.evaluations() - before, began);
    } else {
      auto first = std::make_shared<const State>(initial_state(*run->system));
      run->start(std::move(first), run->system->equilibria.built(), began);
    }
    return run;
  } catch (const Overload&) {
    throw;
  } catch (const SolverError& error) {
    throw SolverError(
        fmt::format("the {} state: {}. Try {}, a looser solver.tolerance or a finer grid{}",
                    steady ? "stationary" : "initial", error.what(),
                    steady ? "a sweep from a lower bias" : "a smoother start",
                    other_solver(run->system->choice)));
  }
}

Simulation::Simulation(Problem problem, const Snapshot& snapshot, const Communicator& comm,
                       Hooks hooks) {  // NOLINT(performance-unnecessary-value-param): likewise
  impl_ = std::make_unique<Impl>(std::move(problem), &snapshot, comm, hooks);
  impl_->state = std::make_shared<const State>(restore(*impl_->system, snapshot));
  impl_->next_step = scalar_of(snapshot, "next_step");
  Diagnostics& diagnostics = impl_->diagnostics;
  observables::measure(*impl_->system, *impl_->state, diagnostics);
  impl_->guard.restore(*impl_->system, snapshot);
  diagnostics.steps = static_cast<std::size_t>(scalar_of(snapshot, "steps"));
  diagnostics.step = scalar_of(snapshot, "step");
  diagnostics.evaluations = static_cast<std::size_t>(scalar_of(snapshot, "evaluations"));
  diagnostics.step_seconds = scalar_of(snapshot, "step_seconds");
}

Simulation::~Simulation() = default;
Simulation::Simulation(Simulation&&) noexcept = default;
Simulation& Simulation::operator=(Simulation&&) noexcept = default;

const Problem& Simulation::problem() const {
  return *impl_->problem;
}

const Plan& Simulation::plan() const {
  return impl_->plan;
}

const Diagnostics& Simulation::diagnostics() const {
  return impl_->diagnostics;
}

const ProcessGrid& Simulation::layout() const {
  return impl_->system->gas.partition.layout();
}

Box Simulation::local_box() const {
  return impl_->system->gas.partition.owned();
}

bool Simulation::finished() const {
  return impl_->state->time >= impl_->problem->time.end * (1 - 1e-12);
}

void Simulation::step() {
  if (finished()) throw InputError("time.end: has been reached, so there is no step to take");
  const Clock::time_point start = Clock::now();
  Impl& run = *impl_;
  Diagnostics next = run.diagnostics;
  const std::size_t built = run.system->equilibria.built();
  try {
    transient::Advance result =
        transient::advance(*run.system, *run.state, run.next_step, next.steps);
    observables::measure(*run.system, result.state, next);
    transient::FreeEnergyGuard guard = run.guard;
    guard.observe(*run.system, result.state);
    run.guard = guard;
    next.step = result.state.time - run.state->time;
    run.state = std::make_shared<const State>(std::move(result.state));
    run.next_step = result.next_step;
  } catch (const SolverError& error) {
    throw SolverError(fmt::format("step {}, from t = {}: {}. {}", next.steps + 1,
                                  run.system->journal.show(run.state->time), error.what(),
                                  advice(*run.problem)));
  }
  ++next.steps;
  next.evaluations = run.system->equilibria.built() - built;
  next.step_seconds = seconds_since(start);
  run.diagnostics = next;
  MPI_Pcontrol(2);  // marks the step's end for a profiler
}

void Simulation::run(const std::function<void(const Simulation&)>& observer) {
  while (!finished()) {
    step();
    if (observer) observer(*this);
  }
}

Frame Simulation::frame() const {
  return observables::gathered(impl_->system->gas.partition, local_frame());
}

Frame Simulation::local_frame() const {
  return observables::frame_of(*impl_->system, *impl_->state);
}

Eigenmodes Simulation::eigenmodes(std::size_t count) const {
  return observables::eigenmodes_of(*impl_->system, *impl_->state, count);
}

std::vector<double> Simulation::levels(std::size_t count) const {
  return observables::levels_of(*impl_->system, *impl_->state, count);
}

Spectrum Simulation::spectrum(const SpectrumRequest& request) const {
  return spectra::spectrum_of(*impl_->system, *impl_->state, request);
}

Snapshot Simulation::snapshot() const {
  Snapshot whole = local_snapshot();
  gather_fields(impl_->system->gas.partition, whole);
  return whole;
}

Snapshot Simulation::local_snapshot() const {
  const Diagnostics& last = impl_->diagnostics;
  Snapshot snapshot;
  snapshot.scalars = {{"method", static_cast<double>(plan().method)},
                      {"next_step", impl_->next_step},
                      {"steps", static_cast<double>(last.steps)},
                      {"step", last.step},
                      {"evaluations", static_cast<double>(last.evaluations)},
                      {"step_seconds", last.step_seconds}};
  save(*impl_->system, impl_->state, snapshot);
  impl_->guard.save(snapshot);
  return snapshot;
}

}  // namespace qlbgk
