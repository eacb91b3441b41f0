#pragma once

#include <memory>

#include "stationary/guesses.hpp"
#include "stationary/trail.hpp"

namespace qlbgk::stationary {

/// Finds stationary states of devices, each at the V and the voltages of its problem's start. It is
/// built once for a sweep, and keeps its Lyapunov solver, with its factors and its g, for as long
/// as H and Gamma stay the same. Its methods throw NotConverged or Overload, and are collective.
class Solver {
 public:
  /// Begins the search for a state, which may take several calls of `solve` and `follow`.
  void begin(Trail trail) { trail_ = std::move(trail); }
  /// Ends it. The solutions on the way lack rho if the trail has recalled them, and this one has
  /// it.
  Solution end(Solution last);

  /// From nothing: it cools the device down at rest, and then raises the bias.
  Solution solve(const std::shared_ptr<System>& system);
  /// From a guess, in one go.
  Solution follow(const std::shared_ptr<System>& system, Guess guess);

  /// The equilibria that it has built so far.
  [[nodiscard]] std::size_t evaluations() const { return evaluations_; }

 private:
  State iterate(const std::shared_ptr<System>& system, Conditions conditions, Guess guess);
  State compute(const std::shared_ptr<System>& system, const Conditions& conditions, Guess guess,
                Bookmarks* bookmarks);
  /// The state that meets the contacts' given currents and resistors, from one that need not.
  State settle(const std::shared_ptr<System>& system, State state);
  State in_circuit(const std::shared_ptr<System>& system, Guess guess);
  LyapunovSolver& lyapunov_for(const std::shared_ptr<System>& system);
  State at_rest(const std::shared_ptr<System>& system, const Conditions& rest);
  Solution refined(Solution coarse);

  Trail trail_;
  std::size_t evaluations_ = 0;
  std::shared_ptr<System> factorised_for_;
  std::unique_ptr<LyapunovSolver> lyapunov_;
};

}  // namespace qlbgk::stationary
