#pragma once

#include "schemes/system.hpp"

namespace qlbgk {

/// A step taken twice.
struct Doubled {
  const State& before;
  const State& middle;  ///< after the first half
  const State& after;   ///< after the second
  const Band& whole;    ///< rho after one step of the full length
};

struct StepError {
  double ratio;  ///< the estimated error of the two halves, over what the step may spend
  double power;  ///< the ratio grows about like the step's length to this power
};

/// `taken` counts the steps before this one.
StepError judge_step(const System& system, const Doubled& step, std::size_t taken);

}  // namespace qlbgk
