#pragma once

#include <functional>
#include <vector>

#include "hamiltonian/block.hpp"
#include "hamiltonian/damping.hpp"
#include "representation/density_operator.hpp"

namespace qlbgk::inline representation {

/// d rho/dt as a backward difference, sigma (rho - history). A stationary state has none.
struct TimeDerivative {
  struct Term {
    double weight;
    const DensityOperator* rho;
  };
  double sigma = 0;
  std::vector<Term> history;
};

/// theta, and the near-diagonal part of g = rho - theta.
struct Evaluation {
  Theta theta;
  NearDiagonal g;
  GridField gain;  ///< what collisions and contacts inject: -Gamma g_ii, summed over the blocks
  double unsolved = 0;  ///< the L1 error of the density that a march has left, if it counts

  /// The near-diagonal part of rho, with this diagonal.
  [[nodiscard]] NearDiagonal entries(GridField diagonal) const {
    NearDiagonal sum = theta.entries;
    sum.add(g);
    sum.diagonal = std::move(diagonal);
    return sum;
  }
};

/// A first-order change of an evaluation.
struct Variation {
  GridField density;  ///< rho's
  GridField gain;
};

/// A change in the course of a stationary march. g gains theta_ij times
/// (filling_i + filling_j)/2 + i (push_i - push_j) (lives_i + lives_j)/2.
struct Nudge {
  GridField chemical;  ///< the A of the source from now on
  GridField filling;
  GridField push;
  GridField lives;
};

/// How a stationary current depends on the terms of its equation, to first order.
struct Sensitivities {
  std::vector<double> to_damping;  ///< its change for each given change of Gamma
  double to_leak = 0;   ///< the same for the collisions in cells that particles reach by tunnelling
  double to_cut = 0;    ///< its derivative by the logarithm of the cut's damping
  double to_noise = 0;  ///< its scatter, if each entry of theta scatters by 1
};

/// Solves the equation for rho at given A and phi. With M = (sigma + Gamma)/2 + i H/eps, it is
/// M g + g M* = sigma (history - theta) + (i/eps) [A, theta]. All methods are collective.
class LyapunovSolver {
 public:
  virtual ~LyapunovSolver() = default;

  /// Starts on a new equation. Its history must outlive `finish`.
  virtual void begin(const TimeDerivative& /*derivative*/) {}
  /// May improve the guess of phi and A from its earlier solutions, if that lies on the line
  /// through the last two. `external` is V. It is optional, and follows `begin`.
  virtual void foresee(const GridField& /*external*/, GridField& /*phi*/, GridField& /*chemical*/) {
  }
  /// The part of the next evaluation that this rank can do alone, so that several solvers may work
  /// at once. It is optional.
  virtual std::function<void()> prepare(const GridField& /*potential*/,
                                        const GridField& /*chemical*/) {
    return [] {};
  }
  /// `potential` is V + phi. An iterative solver starts from the last g, and leaves an error far
  /// below the change from it.
  virtual Evaluation evaluate(const GridField& potential, const GridField& chemical) = 0;
  /// Whether its caller may steer its march, by the next three, in place of `evaluate`.
  [[nodiscard]] virtual bool steerable() const { return false; }
  /// An evaluation that has theta alone. The march keeps that theta, and that H.
  virtual Evaluation depart(const GridField& /*potential*/, const GridField& /*chemical*/) {
    return {};
  }
  /// Marches on for a time, over eps, and sets that evaluation's g and gain. Returns the sum of the
  /// squared steps.
  virtual double march(double /*time*/, Evaluation& /*evaluation*/) { return 0; }
  virtual void nudge(const Nudge& /*nudge*/) {}
  /// Whether it has `vary`, at a small part of an evaluation's cost.
  [[nodiscard]] virtual bool varies() const { return false; }
  /// That of the last evaluation, to a few percent, for these changes of V + phi and of A.
  virtual Variation vary(const GridField& /*potential*/, const GridField& /*chemical*/) {
    return {};
  }
  /// Those of the current -sum of weight Gamma g_ii, at the last evaluation, whose A is given. With
  /// M Y + Y M* = Gamma weight, and Z = conj(Y) - weight, a term -c in the equation adds Tr Z c.
  virtual Sensitivities sensitivities(const Evaluation& /*last*/, const GridField& /*weight*/,
                                      const GridField& /*chemical*/,
                                      const std::vector<Damping>& changes) {
    return {std::vector<double>(changes.size())};
  }
  /// rho at the last evaluation, with this diagonal, which is within the tolerance of its own.
  virtual DensityOperator finish(const Evaluation& last, GridField diagonal) = 0;
  /// The error of an entry, relative to the greatest density.
  [[nodiscard]] virtual double noise() const { return 1e-14; }
};

/// Sets the gain of one block. Where collisions are faster than any flight, diag g is a small part
/// of g, so it is first taken from its own equation, which gives it to more digits. Collective.
void balance(const Stencil& kinetic, const GridField& rates, double epsilon,
             const TimeDerivative& derivative, Evaluation& evaluation);

/// Whether most of a density has tunnelled in, since a `bulk` gas with these thermal states would
/// have far less at this potential.
bool has_tunnelled(const Occupation& bulk, double states, double potential, double density);
/// The collision rates in such cells, and 0 elsewhere.
GridField leaking_rates(const Block& block, const Theta& theta, GridField collisions);

}  // namespace qlbgk::inline representation
