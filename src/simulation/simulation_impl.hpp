#pragma once

#include <chrono>
#include <memory>

#include "qlbgk/schemes/simulation.hpp"
#include "stationary/solver.hpp"
#include "transient/free_energy_guard.hpp"

namespace qlbgk {

struct Simulation::Impl {
  using Clock = std::chrono::steady_clock;

  /// `snapshot` is null for a fresh start. What an `earlier` system on the same ranks has built is
  /// shared where it serves.
  Impl(Problem given, const Snapshot* snapshot, const Communicator& callers, const Hooks& hooks,
       const System* earlier = nullptr);

  /// With its first state. If that is stationary, the solver keeps what may serve the next.
  static std::unique_ptr<Impl> started(Problem given, const Communicator& callers,
                                       const Hooks& hooks, stationary::Solver& solver);
  /// Takes the first state, whose search began at this time.
  void start(std::shared_ptr<const State> first, std::size_t evaluations, Clock::time_point began);

  std::shared_ptr<const Problem> problem;
  Plan plan;
  std::shared_ptr<System> system;
  double next_step;
  std::shared_ptr<const State> state;  // snapshots share it
  transient::FreeEnergyGuard guard;
  Diagnostics diagnostics;
};

}  // namespace qlbgk
