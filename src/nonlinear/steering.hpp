#pragma once

#include <memory>

#include "electrostatics/multigrid.hpp"
#include "nonlinear/system.hpp"

namespace qlbgk::inline nonlinear {

/// Finds a stationary g and its A in one march, at fixed theta and H. The march goes in legs. After
/// each, g is projected on g_ii = 0 and div j = 0, as a velocity is in incompressible flow, and A,
/// which is the pressure, takes up what was missing:
///
///     B p = div j,     u = -g_ii/n,     dA = p + chi^-1 n u.
///
/// B has the bonds theta_ij (k_i + k_j), where k is the current that a unit force builds up in a
/// leg. Long waves of A's error show in p and short ones in u, and their sum is nearly the whole
/// error at any wavelength. So A converges as fast as g does. All methods are collective.
class Steering {
 public:
  /// Null where collisions are so frequent that a march is short anyway, and in 1D, where waves
  /// ring for long. The system must outlive it.
  static std::unique_ptr<Steering> if_useful(const System& system, const GridField& rates);
  Steering(const Block& gas, const GridField& rates, double leg);

  struct Outcome {
    Evaluation evaluation;  ///< whose g belongs to A + shift
    GridField shift;
  };
  /// Marches until the error has fallen a few times, or is under `goal`, as a share of the trace.
  /// `unknown` is 1 where g_ii = 0 is sought.
  [[nodiscard]] Outcome evaluate(LyapunovSolver& lyapunov, const GridField& potential,
                                 const GridField& chemical, const GridField& unknown, double goal);
  /// Whether the last march grew.
  [[nodiscard]] bool unstable() const { return unstable_; }

 private:
  void linearise(const NearDiagonal& theta, const GridField& unknown);
  /// B^-1 x, roughly
  [[nodiscard]] GridField pressure(const GridField& x);
  /// Without the grid's shortest waves, which turn so fast that a kick would throw the leapfrog
  /// off.
  [[nodiscard]] GridField smoothed(const GridField& x) const;
  /// chi^-1 x
  [[nodiscard]] GridField rise(const GridField& x) const;

  const Block& gas_;
  Stencil narrow_;
  double leg_;       // its time, over eps
  GridField lives_;  // k
  Tiling tiling_;
  Multigrid multigrid_;
  bool unstable_ = false;
  // Those of the evaluation:
  GridField density_;
  GridField response_;  // dn/dmu
  GridField steered_;   // 1 where A is sought and the density is not faint
  double unit_ = 1;     // of B, in the multigrid
};

}  // namespace qlbgk::inline nonlinear
