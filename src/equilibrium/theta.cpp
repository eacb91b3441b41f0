#include "equilibrium/theta.hpp"

#include "qlbgk/parallel/profile.hpp"

namespace qlbgk {

Theta Equilibria::trial(const Field& potential, const Theta* near) {
  const PhaseTimer timer(Phase::equilibrium);
  ++built_;
  return builder_(setting_, potential, near);
}

Theta Equilibria::complete(Theta trial) const {
  setting_.comm.sum(trial.band.real);
  return trial;
}

}  // namespace qlbgk
