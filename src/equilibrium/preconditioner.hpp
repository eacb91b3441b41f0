#pragma once

#include "equilibrium/balance.hpp"
#include "equilibrium/theta.hpp"

namespace qlbgk {

/// An approximate Newton step for J: the modelled response and the true stiffness, inverted by a
/// few conjugate-gradient iterations. Vectors count on this rank's slab only. Collective.
class Preconditioner {
 public:
  Preconditioner(const Setting& setting, const Slab& slab, Balance& balance)
      : setting_(setting), slab_(slab), balance_(balance) {}

  /// H^-1 x, for the Hessian H of J at theta.
  [[nodiscard]] Field solve(const Theta& theta, const Field& x) const;

  struct Step {
    Field direction;  ///< W - direction is the next iterate
    bool nonlinear;   ///< whether it changes the density by large factors
  };
  /// The step from theta, where J has this gradient. It allows for the exponential dependence of
  /// the density on W, which Newton's method does not.
  [[nodiscard]] Step first_step(const Theta& theta, const Field& gradient) const;

 private:
  [[nodiscard]] Field invert(const Field& density, const Field& x) const;
  [[nodiscard]] Field bounded(const Theta& theta, Field step, const Field& x) const;

  const Setting& setting_;
  const Slab& slab_;
  Balance& balance_;
};

/// How far W may fall at a point in one move, from `height` above its least value. A wall that is
/// lowered too far turns into a well that takes all the mass.
double largest_fall(const Setting& setting, double height);

}  // namespace qlbgk
