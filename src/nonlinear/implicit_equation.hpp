#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "nonlinear/frozen_cells.hpp"
#include "nonlinear/newton_step.hpp"
#include "nonlinear/steering.hpp"
#include "representation/lyapunov_solver.hpp"

namespace qlbgk::inline nonlinear {

/// One implicit equation for rho: a step, or a stationary state.
struct Conditions {
  double time;  ///< of V
  std::vector<double> voltages;
  TimeDerivative derivative{};
  /// Whether A is one constant, so that only phi is sought.
  bool one_fermi_level = false;
  /// Whether it only leads to another, so that a rough solution will do, and rho is not wanted.
  bool rough = false;
  /// Whether there is no shorter step to fall back on, so that more evaluations are allowed.
  bool last_resort = false;
  /// Whether it must show the answer to a change of the voltages, even one within the tolerance.
  bool trial = false;
};

/// The equation at one A and phi.
struct Iterate {
  Potentials potentials;
  Evaluation evaluation;
  Filling filling;
  LocalCharge local;
  GridField charge;  ///< the residual of Poisson's equation
  Potentials step;
  std::vector<double> currents;
  double error = 0;      ///< the step, as a relative L1 change of the density
  double imbalance = 0;  ///< what collisions create outside the contacts, over what is allowed
  double leak = 0;       ///< what they move in frozen cells, over the largest current
  bool newton = false;   ///< whether the step is Newton's own, and not the model's
  /// The part of the step that a steered march has found, or absent. g, `local` and `charge` have
  /// taken it already.
  Potentials found{};
};

/// Evaluates the equation of some conditions, and judges how far an iterate is from solving it. It
/// holds the latest iterate, and leaves the choice of the next to its caller. Collective.
class ImplicitEquation {
 public:
  /// Evaluates the guess, once it has followed the electrodes as a gas of this density would.
  ImplicitEquation(System& system, LyapunovSolver& lyapunov, const Conditions& conditions,
                   Potentials guess, const GridField& density);
  ImplicitEquation(const ImplicitEquation&) = delete;
  ImplicitEquation& operator=(const ImplicitEquation&) = delete;

  [[nodiscard]] const Iterate& latest() const { return latest_; }
  [[nodiscard]] int evaluations() const { return evaluations_; }
  /// The change of the potentials over which the latest model holds: T, or more in a cold Fermi
  /// gas.
  [[nodiscard]] double stride() const { return stride_; }

  void evaluate(Potentials potentials);
  /// In a norm of a change of A. Where there are no particles A is noise, and must not count.
  [[nodiscard]] GridField weights() const;
  /// Builds the drift-diffusion model about the latest iterate.
  void linearise();
  /// Finds the step and the errors of the latest iterate, in the model that was built last.
  void measure();
  [[nodiscard]] bool converged() const;
  /// Improves that step to Newton's own, if the Lyapunov solver can, and limits its length.
  void aim();

  /// Whether a steered march gains too little, or has met what only a plain one can tell: cells to
  /// freeze, or a faint current.
  [[nodiscard]] bool steers_in_vain() const;
  /// Evaluates the latest iterate anew, and all that follow, by plain marches.
  void stop_steering();

  /// As in FrozenCells, for the latest iterate. Freezing evaluates it anew.
  [[nodiscard]] bool would_freeze() const;
  bool freeze(bool stalled);
  bool release();
  [[nodiscard]] FrozenCells::Memory frozen() const { return frozen_.value().memory(); }

  /// Takes the guess for an iterate of an earlier solve, which had this error after so many
  /// evaluations. It is evaluated again until an iterative Lyapunov solver has regained its g.
  void resume(const FrozenCells::Memory& frozen, double error, int evaluations);

  /// Throws NotConverged.
  [[noreturn]] void fail() const;
  /// Gives up the latest iterate, as a state.
  State conclude();

 private:
  [[nodiscard]] double floor_for(const GridField& density) const;
  [[nodiscard]] Potentials with_electrodes(Potentials guess, const GridField& density) const;
  /// With subbands the mean over each slice, which has one A. Otherwise the field itself.
  [[nodiscard]] GridField lumped(GridField field) const;
  [[nodiscard]] std::unique_ptr<NewtonStep> model_about(NearDiagonal theta, LocalCharge local,
                                                        const GridField& sought) const;
  /// The change of the model's step after a move, to first order.
  [[nodiscard]] Potentials answer(const Potentials& move) const;
  std::vector<MeasuredCurrent> measure_currents();
  double restore_mass(GridField& diagonal) const;

  System& system_;
  LyapunovSolver& lyapunov_;
  const Conditions& conditions_;
  const Partition& partition_;
  double t_;
  double stride_ = t_;
  double tolerance_;
  double sigma_;
  GridField external_;
  GridField rates_;
  GridField relaxation_;  // sigma + Gamma
  GridField history_;     // its diagonal
  GridField unknown_;     // 1 where A is not given, and 0 elsewhere
  std::optional<FrozenCells> frozen_;
  std::unique_ptr<NewtonStep> model_;
  std::unique_ptr<Steering> steering_;
  double record_ = HUGE_VAL;  // the error at the last real gain
  int since_record_ = 0;      // evaluations
  Iterate latest_;
  int evaluations_ = 0;
};

}  // namespace qlbgk::inline nonlinear
