#include "qlbgk/schemes/sweep.hpp"

#include <fmt/format.h>

#include <cmath>
#include <optional>
#include <utility>

#include "model/samplers.hpp"
#include "nonlinear/circuit.hpp"
#include "qlbgk/parallel/error.hpp"
#include "simulation/simulation_impl.hpp"
#include "stationary/continuation.hpp"
#include "stationary/warnings.hpp"

namespace qlbgk {

struct Sweep::Impl {
  std::function<Problem(double)> problem_at;
  Communicator comm;
  Hooks hooks;
  stationary::Solver solver{};
  std::optional<Simulation> state{};
  std::optional<stationary::Point> last{};
  std::optional<stationary::Point> earlier{};

  [[nodiscard]] Problem stationary_problem(double value) const {
    Problem problem = problem_at(value);
    problem.stationary = true;
    return problem;
  }
};

Sweep::Sweep(std::function<Problem(double)> problem_at, const Communicator& comm, Hooks hooks)
    : impl_(std::make_unique<Impl>(Impl{std::move(problem_at), comm, std::move(hooks)})) {}
Sweep::~Sweep() = default;
Sweep::Sweep(Sweep&&) noexcept = default;
Sweep& Sweep::operator=(Sweep&&) noexcept = default;

const Simulation& Sweep::keep(double value, Simulation state) {
  const Simulation& kept = impl_->state.emplace(std::move(state));
  impl_->last.emplace(value, stationary::Solution{kept.impl_->system, kept.impl_->state});
  impl_->earlier.reset();
  return kept;
}

const Simulation& Sweep::resume(double value, const Snapshot& snapshot) {
  return keep(value, {impl_->stationary_problem(value), snapshot, impl_->comm, impl_->hooks});
}

const Simulation& Sweep::solve(double value) {
  Impl& sweep = *impl_;
  if (!sweep.last || !has_electrodes(sweep.last->system->problem)) {
    return keep(value,
                Simulation(Simulation::Impl::started(sweep.stationary_problem(value), sweep.comm,
                                                     sweep.hooks, sweep.solver)));
  }
  const auto began = Simulation::Impl::Clock::now();
  const std::size_t evaluations = sweep.solver.evaluations();
  // Copies, so that a failure leaves the sweep as it was.
  stationary::Point last = *sweep.last;
  std::optional<stationary::Point> earlier = sweep.earlier;
  const double start = last.value;
  std::unique_ptr<Simulation::Impl> next;
  stationary::Solution found;
  const auto attempt = [&](double share, bool shortest) {
    const double at = std::lerp(start, value, share);
    found = {};
    next = std::make_unique<Simulation::Impl>(sweep.stationary_problem(at), nullptr, sweep.comm,
                                              sweep.hooks, last.system.get());
    stationary::Guess guess = stationary::guess_for(*next->system, at, last, earlier);
    guess.last_resort = shortest;
    found = sweep.solver.follow(next->system, std::move(guess));
    earlier = std::exchange(last, stationary::Point(at, found));
  };
  try {
    sweep.solver.begin(stationary::Trail(sweep.hooks));
    stationary::continuation(1, attempt);
    found = sweep.solver.end(std::move(found));
  } catch (const Overload&) {
    throw;
  } catch (const SolverError& error) {
    throw SolverError(fmt::format(
        "no stationary state was found beyond {:.6g}, on the way to {:.6g}: {}. The device may "
        "oscillate there. Try shorter steps, a looser solver.tolerance or a finer grid{}",
        last.value, value, error.what(), other_solver(last.system->choice)));
  }
  stationary::warn_of(found);
  next->system = found.system;
  next->start(found.state, sweep.solver.evaluations() - evaluations, began);
  const Simulation& kept = keep(value, Simulation(std::move(next)));
  sweep.earlier = std::move(earlier);
  return kept;
}

}  // namespace qlbgk
