#include "schemes/step_error.hpp"

#include <algorithm>
#include <cmath>

#include "lattice/fields.hpp"

namespace qlbgk {
namespace {

/// The L1 distance of the densities, plus that of the momenta in thermal units. An error in the
/// momentum reaches the density only later, and by no more than it can fly before it collides.
double distance(const System& system, const Band& a, const Band& b) {
  const Setting& setting = system.setting;
  const Grid& grid = setting.grid();
  double result = distance1(a.diagonal, b.diagonal);
  if (a.imag.empty() || b.imag.empty() || system.problem.time.scheme == Scheme::qdd) return result;
  const double thermal = std::sqrt(setting.kinetic.strength() / setting.temperature);
  const double reach = std::min(1.0, 2 * system.epsilon * setting.temperature);
  for (std::size_t axis = 0; axis < grid.dimension(); ++axis) {
    const auto nearest = [&](const Band& band) {
      return std::span(band.imag).subspan(axis * grid.radius() * grid.points(), grid.points());
    };
    const double cells =
        std::min(thermal / grid.axes[axis].spacing(), static_cast<double>(grid.cells(axis)));
    result += reach * std::max(1.0, cells) * distance1(nearest(a), nearest(b));
  }
  return result;
}

/// While dt >> eps^2 the schemes miss a term of about eps^2 n_tt, however short the step. Halving
/// the step does not show it.
double plateau(const System& system, const Doubled& step) {
  const Scheme scheme = system.problem.time.scheme;
  if (scheme == Scheme::qdd || scheme == Scheme::split) return 0;
  const double half = step.middle.time - step.before.time;
  const double z = half / system.epsilon / system.epsilon;
  const Field bend = plus(step.after.rho.band.diagonal, 1, step.before.rho.band.diagonal);
  const double second_difference = distance1(bend, scaled(step.middle.rho.band.diagonal, 2));
  // 2 half eps^2 |n_tt|, fading like z^2 where doubling takes over. The initial layer is left to
  // the flight, which has it right.
  return second_difference / (z + 25 / z);
}

}  // namespace

StepError judge_step(const System& system, const Doubled& step, std::size_t taken) {
  const Problem::Time& time = system.problem.time;
  const bool second =
      time.scheme == Scheme::split || (time.order == 2 && time.scheme != Scheme::ap);
  const double error =
      distance(system, step.after.rho.band, step.whole) / (second ? 2 : 1) + plateau(system, step);

  // The tolerance is shared out by time and by how far the density moves, so that neither a long
  // rest nor a short transient starves the other. A little goes to each step, less to later ones.
  const double length = step.after.time - step.before.time;
  const double moved = distance1(step.after.rho.band.diagonal, step.before.rho.band.diagonal);
  const double share = (length / time.end + moved) / 2 + 0.1 / static_cast<double>(taken + 2);
  const double allowed = time.tolerance.value_or(0) * share + 3 * system.setting.tolerance;
  return {error / allowed, second ? 2.5 : 2.0};
}

}  // namespace qlbgk
