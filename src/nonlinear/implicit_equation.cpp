#include "nonlinear/implicit_equation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "nonlinear/current_floor.hpp"
#include "nonlinear/krylov.hpp"
#include "nonlinear/response.hpp"
#include "nonlinear/step_model.hpp"
#include "parallel/not_converged.hpp"

namespace qlbgk::inline nonlinear {
namespace {

constexpr double vacuum = no_density;
constexpr double rough_tolerance = 1e-3;
/// The currents may miss their balance by this many tolerances of the largest.
constexpr double imbalance_allowance = 50;
/// The share of the mass that frozen cells may lose in a step.
constexpr double most_frozen_mass = 1e-3;
/// They lower an error about a hundred times.
constexpr int trial_evaluations = 5;
/// Steering is given up after so many evaluations that have not halved the error.
constexpr int steering_patience = 4;
/// And at an error so great that theta is no guide.
constexpr double furthest_steered = 0.2;

}  // namespace

ImplicitEquation::ImplicitEquation(System& system, LyapunovSolver& lyapunov,
                                   const Conditions& conditions, Potentials guess,
                                   const GridField& density)
    : system_(system),
      lyapunov_(lyapunov),
      conditions_(conditions),
      partition_(system.gas.partition),
      t_(system.gas.temperature),
      tolerance_(conditions.rough ? std::max(rough_tolerance, system.gas.tolerance)
                                  : system.gas.tolerance),
      sigma_(conditions.derivative.sigma),
      external_(*system.field.external(conditions.time)),
      rates_(damping_of(system).rates(system.gas.kinetic)),
      relaxation_(shifted(rates_, sigma_)),
      history_(partition_),
      unknown_(product(GridField(partition_, conditions.one_fermi_level ? 0 : 1),
                       system.field.electrodes.off_contacts())) {
  for (const auto& [weight, rho] : conditions.derivative.history) {
    add(history_, weight, rho->entries.diagonal);
  }
  lyapunov_.begin(conditions_.derivative);
  if (!conditions_.trial) lyapunov_.foresee(external_, guess.phi, guess.chemical);
  guess = with_electrodes(std::move(guess), density);
  frozen_.emplace(system_, unknown_, external_, guess.chemical, conditions_.voltages)
      .inherit(lumped(history_));
  if (lyapunov_.steerable() && sigma_ == 0) steering_ = Steering::if_useful(system_, rates_);
  evaluate(std::move(guess));
}

double ImplicitEquation::floor_for(const GridField& density) const {
  return density_floor(density, lyapunov_.noise());
}

GridField ImplicitEquation::lumped(GridField field) const {
  return nonlinear::lumped(system_, std::move(field));
}

std::unique_ptr<NewtonStep> ImplicitEquation::model_about(NearDiagonal theta, LocalCharge local,
                                                          const GridField& sought) const {
  const double floor = floor_for(theta.diagonal);
  return step_model(system_, std::move(theta), floor, std::move(local), sigma_, relaxation_,
                    sought);
}

Potentials ImplicitEquation::with_electrodes(Potentials guess, const GridField& density) const {
  const auto held = [&](Potentials potentials) {
    system_.field.electrodes.hold_chemical(potentials.chemical, conditions_.voltages);
    if (system_.field.poisson) {
      system_.field.electrodes.hold_phi(potentials.phi, conditions_.voltages, external_);
    }
    return potentials;
  };
  Potentials change = held(guess);
  change.add(-1, guess);
  if (density.absent() || change.peak() < 1e-10 * t_) return held(std::move(guess));
  const LocalCharge local =
      system_.field.local.at(plus(external_, 1, guess.phi), guess.chemical, conditions_.voltages);
  guess.add(1, model_about({density, {}, {}}, local, unknown_)->follow(change));
  return held(std::move(guess));
}

void ImplicitEquation::evaluate(Potentials potentials) {
  since_record_ = evaluations_ > 0 && latest_.error < record_ / 2 ? 0 : since_record_ + 1;
  if (since_record_ == 0) record_ = latest_.error;
  ++evaluations_;
  if (!conditions_.one_fermi_level) system_.equilibria.count();
  partition_.comm().poll();
  latest_ = {std::move(potentials), {}, {}, {}, {}, {}, {}, latest_.error};
  const auto& [chemical, phi] = latest_.potentials;
  if (!std::isfinite(sum_of(chemical) + sum_of(phi))) fail();
  const GridField potential = plus(external_, 1, phi);
  Potentials& found = latest_.found;
  if (steering_) {
    const double goal = 0.3 * (evaluations_ > 1 ? std::min(tolerance_, latest_.error) : tolerance_);
    auto [evaluation, shift] = steering_->evaluate(
        lyapunov_, potential, chemical, plus(unknown_, -1, frozen_.value().cells()), goal);
    latest_.evaluation = std::move(evaluation);
    // phi takes the opposite change, which keeps theta, and Poisson's equation then corrects that.
    found.phi = product(scaled(shift, system_.field.poisson ? -1 : 0),
                        system_.field.electrodes.off_electrodes());
    found.chemical = std::move(shift);
  } else {
    latest_.evaluation = lyapunov_.evaluate(potential, chemical);
  }
  const auto& [theta, g, gain, unsolved] = latest_.evaluation;
  if (!std::isfinite(theta.trace)) fail();
  const GridField excess = scaled(quotient(gain, rates_), -1);
  latest_.filling = {lumped(theta.density()), lumped(excess)};
  if (!system_.field.poisson) return;
  // rho's density, but for the part that the iteration is to remove.
  const GridField density =
      plus(theta.density(), 1, plus(g.diagonal, -1, product(excess, unknown_)));
  latest_.local = system_.field.local.at(plus(potential, 1, found.phi),
                                         plus(chemical, 1, found.chemical), conditions_.voltages);
  latest_.charge = system_.field.poisson->residual(plus(density, -1, latest_.local.density),
                                                   plus(phi, 1, found.phi));
}

void ImplicitEquation::linearise() {
  // n/(dn/dmu) is T under Boltzmann's statistics, and about the Fermi energy in a cold gas.
  const GridField& density = latest_.evaluation.theta.density();
  const double response = sum_of(thermal_density(system_.gas, density));
  stride_ = t_ * std::max(1.0, sum_of(density) / (response + vacuum));
  model_ = nullptr;  // before its successor takes as much memory
  model_ = model_about(latest_.evaluation.theta.entries, latest_.local, frozen_.value().moving());
}

void ImplicitEquation::measure() {
  const Theta& theta = latest_.evaluation.theta;
  const FrozenCells& frozen = frozen_.value();
  const NewtonStep::Tie tie{frozen.cells(), latest_.potentials.chemical};
  Potentials& step = latest_.step =
      model_->step(latest_.filling.excess, latest_.charge, frozen.tied() ? &tie : nullptr);
  step.add(1, latest_.found);
  const GridField& response = latest_.local.by_phi;
  const double local_error =
      response.absent() ? 0 : norm1(product(step.phi, response)) / (sum_of(response) + vacuum) / t_;
  GridField size = theta.density();
  for (std::size_t i = 0; i < size.owned(); ++i) {
    size[i] = (size[i] + vacuum) * (std::abs(step.chemical[i]) + std::abs(step.phi[i]));
  }
  const double particles = theta.trace + vacuum * static_cast<double>(partition_.grid().points());
  latest_.error = (norm1(size) / t_ + latest_.evaluation.unsolved) / particles + local_error;
  const GridField& gain = latest_.evaluation.gain;
  latest_.currents = system_.field.electrodes.totals(gain);
  double largest = 0;
  for (const double current : latest_.currents) largest = std::max(largest, std::abs(current));
  // Steering clears the cells between the contacts, so only the currents' sum shows what is left.
  const double created = steering_ ? sum_of(latest_.currents) + dot(gain, frozen.cells())
                                   : sum_of(product(gain, plus(unknown_, -1, frozen.cells())));
  latest_.imbalance =
      created == 0 || latest_.currents.empty()
          ? 0
          : std::abs(created) / tolerance_ / (imbalance_allowance * largest + sigma_ * theta.trace);
  if (frozen.any() && largest > 0) latest_.leak = norm1(product(gain, frozen.cells())) / largest;
}

GridField ImplicitEquation::weights() const {
  const GridField& density = latest_.filling.density;
  const double floor = floor_for(latest_.evaluation.theta.density());
  const double faint = 1e-2 * max_of(density);
  return mapped(density, [&](double value) {
    return std::sqrt((std::max(value, 0.0) + floor) / (std::max(value, 0.0) + faint));
  });
}

Potentials ImplicitEquation::answer(const Potentials& move) const {
  const Variation change = lyapunov_.vary(move.phi, move.chemical);
  const GridField excess = scaled(quotient(change.gain, rates_), -1);
  if (!system_.field.poisson) return model_->step(excess, {}, nullptr);
  GridField charge = plus(change.density, -1, product(excess, unknown_));
  system_.field.poisson->laplacian().add_product(scaled(move.phi, -1), charge);
  if (const LocalCharge& local = latest_.local; !local.density.absent()) {
    add(charge, -1,
        plus(product(move.phi, local.by_phi), 1, product(move.chemical, local.by_chemical)));
  }
  return model_->step(excess, product(std::move(charge), system_.field.electrodes.off_electrodes()),
                      nullptr);
}

void ImplicitEquation::aim() {
  Potentials& step = latest_.step;
  if (lyapunov_.varies() && !converged()) {
    const GridField norm = weights();
    const double length = Potentials{product(step.chemical, norm), step.phi}.peak() / stride_;
    // The nonlinear terms leave about the step's square, and the end needs no more than it lacks.
    const double lacking =
        std::max(latest_.error / tolerance_, conditions_.rough ? 0 : latest_.imbalance);
    const double accuracy = std::max({0.02, 2 * length, 0.3 / lacking});
    latest_.newton = accuracy < 1;
    if (latest_.newton) {
      step = newton_krylov(
          std::move(step), [&](const Potentials& move) { return answer(move); }, norm, accuracy);
    }
  }
  // The density is exponential in the potentials, so a long step is cut to its logarithm.
  for (GridField* field : {&step.chemical, &step.phi}) {
    *field = mapped(std::move(*field),
                    [&](double move) { return stride_ * std::asinh(move / stride_); });
  }
}

bool ImplicitEquation::converged() const {
  // A current that is lost in the evaluation's own error cannot be balanced.
  const bool at_noise = latest_.error <= std::min(10 * lyapunov_.noise(), tolerance_ / 30);
  const bool answered = !conditions_.trial || evaluations_ >= trial_evaluations;
  return partition_.comm().any(latest_.error <= tolerance_ && (answered || at_noise) &&
                               (latest_.imbalance <= 1 || at_noise || conditions_.rough));
}

bool ImplicitEquation::steers_in_vain() const {
  if (!steering_) return false;
  return partition_.comm().any(
      steering_->unstable() || latest_.error > furthest_steered ||
      (since_record_ >= steering_patience && latest_.error > record_ / 2) ||
      (latest_.error < tolerance_ && latest_.imbalance > 100));
}

void ImplicitEquation::stop_steering() {
  steering_ = nullptr;
  evaluate(latest_.potentials);
}

bool ImplicitEquation::would_freeze() const {
  return frozen_.value().would_freeze(latest_.filling, latest_.potentials.chemical);
}

bool ImplicitEquation::freeze(bool stalled) {
  if (!frozen_.value().freeze(latest_.filling, stalled, latest_.potentials.chemical)) return false;
  record_ = latest_.error = HUGE_VAL;  // of other equations
  evaluate(latest_.potentials);
  return true;
}

bool ImplicitEquation::release() {
  return frozen_.value().release(latest_.filling, latest_.leak);
}

void ImplicitEquation::resume(const FrozenCells::Memory& frozen, double error, int evaluations) {
  frozen_.value().recall(frozen);
  linearise();
  for (double before = HUGE_VAL;; evaluate(latest_.potentials)) {
    evaluations_ = evaluations;
    measure();
    const bool falls = latest_.error < 0.9 * std::exchange(before, latest_.error);
    if (converged() || partition_.comm().any(!falls || latest_.error < 1.5 * error)) return;
  }
}

void ImplicitEquation::fail() const {
  throw NotConverged(fmt::format(
      "the self-consistent iteration stopped at an error of {:.2e} after {} evaluations",
      latest_.error, evaluations_));
}

/// A stationary contact's current is the integral of j . grad w, for any w that is 1 on it and 0
/// on the others. The one with B w = 0 measures where the resistance is, so the iteration's error
/// in the reservoirs does not swamp a small current.
std::vector<MeasuredCurrent> ImplicitEquation::measure_currents() {
  const NearDiagonal& theta = latest_.evaluation.theta.entries;
  if (frozen_.value().any()) model_ = model_about(theta, latest_.local, unknown_);
  std::vector<MeasuredCurrent> currents(latest_.currents.size());
  const bool pair = currents.size() == 2;  // whose weights add up to 1
  for (std::size_t k = pair ? 1 : 0; k < currents.size(); ++k) {
    Potentials unit{GridField(partition_), GridField(partition_)};
    system_.field.electrodes.mark_contact(unit.chemical, k);
    currents[k] =
        measure_current(system_, lyapunov_, latest_.evaluation, latest_.potentials.chemical,
                        model_->follow(unit).chemical, frozen_.value().cells());
  }
  if (pair) currents[0] = {-currents[1].value, currents[1].errors};
  bound_by_power(currents, conditions_.voltages);
  return currents;
}

/// Collisions keep the mass, but the iteration leaves them an error, which would pile up over the
/// steps. So it is put back. Returns its share of the mass.
double ImplicitEquation::restore_mass(GridField& diagonal) const {
  const Theta& theta = latest_.evaluation.theta;
  const double missing = sum_of(plus(history_, -1, diagonal)) + sum_of(latest_.currents) / sigma_;
  const double share = missing / theta.trace;
  const double most = std::max(10 * tolerance_, frozen_.value().any() ? most_frozen_mass : 0);
  if (!(std::abs(share) <= most)) {
    throw NotConverged(fmt::format("collisions changed the mass by {:.2g} of itself", -share));
  }
  add(diagonal, share, theta.density());
  return std::abs(share);
}

State ImplicitEquation::conclude() {
  Evaluation& evaluation = latest_.evaluation;
  Theta& theta = evaluation.theta;
  GridField diagonal = plus(theta.density(), 1, evaluation.g.diagonal);
  double imbalance = 0;
  std::vector<MeasuredCurrent> measured;
  if (sigma_ > 0) {
    imbalance = restore_mass(diagonal);
  } else if (!conditions_.one_fermi_level && !conditions_.rough) {
    measured = measure_currents();
    const double created = std::abs(sum_of(latest_.currents));
    double largest = std::numeric_limits<double>::min();
    for (std::size_t k = 0; k < measured.size(); ++k) {
      largest = std::max(largest, std::abs(latest_.currents[k] = measured[k].value));
    }
    imbalance = created / largest;
  }
  std::string doubt =
      conditions_.rough ? "" : frozen_.value().report(latest_.filling, latest_.leak);
  DensityOperator rho;
  if (conditions_.rough) {
    rho.entries.diagonal = std::move(diagonal);
  } else {
    rho = lyapunov_.finish(evaluation, std::move(diagonal));
  }
  theta.drop_factor();
  return {conditions_.time,
          std::move(rho),
          {std::move(theta), std::move(latest_.potentials.chemical), {}},
          system_.field.poisson ? std::move(latest_.potentials.phi) : GridField(),
          std::move(latest_.currents),
          nullptr,
          std::move(measured),
          imbalance,
          std::move(doubt),
          conditions_.voltages};
}

}  // namespace qlbgk::inline nonlinear
