#include "equilibrium/theta.hpp"

#include "lattice/fields.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk {

Theta Equilibria::trial(const Field& potential, const Theta* near) {
  const PhaseTimer timer(Phase::equilibrium);
  ++built_;
  return builder_(setting_, potential, near);
}

Theta Equilibria::complete(Theta trial) const {
  if (!trial.pending) return trial;
  trial.band.real = trial.pending->links.reduce(setting_.comm, &Band::real);
  scale(trial.band.real, trial.pending->scale);
  trial.pending.reset();
  return trial;
}

}  // namespace qlbgk
