#include "nonlinear/steering.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "nonlinear/response.hpp"
#include "nonlinear/step_model.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "representation/march.hpp"

namespace qlbgk::inline nonlinear {
namespace {

/// A leg is this share of the time in which an error falls by e, but no fewer sweeps than the next.
constexpr double leg_share = 0.3;
constexpr double shortest_leg = 8;
/// The share of the gradient term that a correction takes. Short waves ring, and all would
/// overshoot.
constexpr double gradient_share = 0.7;
/// An evaluation ends when the pace has fallen to this share, since theta and H are then due anew.
constexpr double fall = 0.3;
constexpr int most_legs = 12;
/// Of the greatest density. In fainter cells the cut's error can exceed it, so A is left alone.
constexpr double faint = 1e-4;

Axes periodic_axes(const Grid& grid) {
  Axes axes{};
  for (std::size_t a = 0; a < grid.dimension(); ++a) {
    axes[a] = grid.axes[a].boundary == Boundary::periodic;
  }
  return axes;
}

}  // namespace

std::unique_ptr<Steering> Steering::if_useful(const System& system, const GridField& rates) {
  const Block& gas = system.gas;
  const GridField own = scaled(rates, system.scattering.epsilon);
  const double time = decay_time(min_of(own), gas.temperature);
  const double shortest = 2 * shortest_leg / gas.kinetic.top();
  if (time < shortest || gas.grid().dimension() == 1) return nullptr;
  return std::make_unique<Steering>(gas, own, std::max(leg_share * time, shortest));
}

Steering::Steering(const Block& gas, const GridField& rates, double leg)
    : gas_(gas),
      narrow_(gas.kinetic.second_order()),
      leg_(leg),
      lives_(mapped(rates, [leg](double rate) { return -std::expm1(-rate * leg) / rate; })),
      tiling_(gas.partition, periodic_axes(gas.grid())),
      multigrid_(tiling_, {-narrow_.uniform_coupling(0, 1), -narrow_.uniform_coupling(1, 1),
                           -narrow_.uniform_coupling(2, 1)}) {}

void Steering::linearise(const NearDiagonal& theta, const GridField& unknown) {
  const PhaseTimer timer(Phase::preconditioner);
  const double fullest = max_of(theta.diagonal);
  const double least = faint * fullest;
  density_ = shifted(theta.diagonal, 1e-3 * least + no_density);
  response_ = scaled(thermal_density(gas_, density_), 1 / gas_.temperature);
  steered_ =
      product(mapped(theta.diagonal, [least](double n) { return n > least ? 1. : 0.; }), unknown);
  unit_ = (fullest + no_density) * leg_ * narrow_.centre();

  const Ghosted density(density_);
  const Ghosted lives(lives_);
  const Ghosted steered(steered_);
  const Window& window = gas_.partition.ghosted();
  const std::size_t nx = window.inner[0].size();
  const std::size_t ny = window.inner[1].size();
  Network network(tiling_);
  for_each_run(narrow_.grid(), window, [&](const Run& run) {
    if (run.mirrored) return;  // no gas crosses a wall
    const Couplings couplings = narrow_.couplings(run);
    const std::size_t start =
        tiling_.place({run.first % nx, run.first / nx % ny, run.first / nx / ny});
    for (std::size_t k = 0; k < run.length; ++k) {
      const std::size_t i = run.self + k;
      const std::size_t j = run.partner + k;
      if (steered[i] == 0 || (steered[j] != 0 && run.offset > 0)) continue;
      (steered[j] != 0 ? network.bonds : network.grounds)[run.axis][start + k] -=
          couplings[k] * std::sqrt(density[i] * density[j]) * (lives[i] + lives[j]) / unit_;
    }
  });
  network.close(tiling_);
  multigrid_.set(network);
}

GridField Steering::pressure(const GridField& x) {
  GridField result(gas_.partition);
  multigrid_.apply(product(scaled(x, 1 / unit_), steered_).local(), result.local());
  return product(std::move(result), steered_);
}

GridField Steering::rise(const GridField& x) const {
  const GridField classical = quotient(x, response_);
  const Ghosted around(classical);
  const Ghosted density(density_);
  const Ghosted response(response_);
  GridField result = classical;
  for_each_run(narrow_.grid(), gas_.partition.ghosted(), [&](const Run& run) {
    const Couplings couplings = narrow_.couplings(run);
    for (std::size_t k = 0; k < run.length; ++k) {
      const std::size_t i = run.self + k;
      const std::size_t j = run.partner + k;
      result[run.first + k] += gradient_share * gradient_term * couplings[k] *
                               (around[j] - around[i]) * response[j] /
                               std::sqrt(density[i] * density[j]);
    }
  });
  return product(std::move(result), steered_);
}

GridField Steering::smoothed(const GridField& x) const {
  const double top = narrow_.top();
  const Ghosted around(x);
  GridField result = x;
  for_each_run(narrow_.grid(), gas_.partition.ghosted(), [&](const Run& run) {
    const Couplings couplings = narrow_.couplings(run);
    for (std::size_t k = 0; k < run.length; ++k) {
      result[run.first + k] -=
          couplings[k] / top * (around[run.partner + k] - around[run.self + k]);
    }
  });
  return product(std::move(result), steered_);
}

Steering::Outcome Steering::evaluate(LyapunovSolver& lyapunov, const GridField& potential,
                                     const GridField& chemical, const GridField& unknown,
                                     double goal) {
  Outcome outcome{lyapunov.depart(potential, chemical), GridField(gas_.partition)};
  auto& [evaluation, shift] = outcome;
  if (!std::isfinite(evaluation.theta.trace)) return outcome;
  linearise(evaluation.theta.entries, unknown);
  double first = 0;
  double earlier = 0;
  double move = 0;
  for (int leg = 0; leg < most_legs; ++leg) {
    const double pace = std::sqrt(lyapunov.march(leg_, evaluation));
    const PhaseTimer timer(Phase::preconditioner);
    const GridField filling =
        smoothed(product(quotient(scaled(evaluation.g.diagonal, -1), density_), steered_));
    const GridField push = smoothed(pressure(scaled(inflow(gas_.kinetic, evaluation.g), -1)));
    const GridField change = plus(push, 1, rise(product(filling, density_)));
    add(shift, 1, change);
    lyapunov.nudge({plus(chemical, 1, shift), filling, push, lives_});

    // The changes swing, so one may be small by chance.
    const double ratio = decay_of(pace, earlier);
    move = std::max(norm1(product(change, density_)) / gas_.temperature, ratio * ratio * move);
    evaluation.unsolved = move * ratio / (1 - ratio);
    if (leg == 0) first = pace;
    unstable_ = !(pace <= 2 * first);
    const bool done = pace <= fall * first || evaluation.unsolved <= goal * evaluation.theta.trace;
    if (gas_.comm.any(unstable_ || (leg > 0 && done))) break;
    earlier = pace;
  }
  lyapunov.march(0, evaluation);
  return outcome;
}

}  // namespace qlbgk::inline nonlinear
