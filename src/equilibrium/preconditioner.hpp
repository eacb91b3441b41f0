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

  /// W - step is the next iterate, where J has this gradient. It allows for the exponential
  /// dependence of the density on W, which Newton's method does not.
  [[nodiscard]] Field first_step(const Theta& theta, const Field& gradient) const;

 private:
  [[nodiscard]] Field invert(const Field& density, const Field& x) const;

  const Setting& setting_;
  const Slab& slab_;
  Balance& balance_;
};

}  // namespace qlbgk
