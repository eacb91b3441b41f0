// s = sum_g W_g n[F(eps^2 S_g) rho],  w = xi/(1 - e)
// rho' = e F(dt) rho + (1 - e) exp(i a A/eps) theta' exp(-i a A/eps)

#include "lattice/fields.hpp"
#include "schemes/coefficients.hpp"
#include "schemes/collide.hpp"
#include "schemes/schemes.hpp"

namespace qlbgk {

State ap_positive_step(System& system, const State& state, double end) {
  const double dt = end - state.time;
  const Coefficients c(system.epsilon, dt);
  const auto potential = system.flight_potential(state.rho.band, state.phi, state.time, c.age);
  Flown flown = fly(system.setting, state.rho, potential, c.gauss, Detail::diagonal,
                    {dt / system.epsilon, c.kept});

  // On average, the collisions that make theta' come a time a before the end.
  Implicit step{dt, end - c.age, std::move(flown.sampled.diagonal), c.weight};
  if (system.problem.time.order == 2) step.lag = c.lag;
  Collided next = collide(system, state, std::move(step));

  DensityOperator rho = deposit(system.setting, std::move(flown.carried), next.collision.theta,
                                {Kick::turning(scaled(next.collision.chemical, c.kick), c.lost)});
  return system.conclude(end, std::move(rho), std::move(next.collision), next.phi);
}

}  // namespace qlbgk
