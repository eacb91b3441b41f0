#pragma once

#include <optional>

#include "schemes/system.hpp"

namespace qlbgk {

/// The implicit part of a step: n' = source + weight B A', with n' the density of theta'.
struct Implicit {
  double dt;
  double time;  ///< at which V and phi are taken
  Field source;
  double weight;
  /// L, for order 2. The last step's flux then takes a part of the weight, and B is extrapolated.
  std::optional<double> lag = std::nullopt;
};

struct Collided {
  Collision collision;
  Field phi;  ///< of the new density; empty without Poisson
};

/// Minimises J. Throws NotConverged. Collective.
Collided collide(System& system, const State& state, Implicit step);

}  // namespace qlbgk
