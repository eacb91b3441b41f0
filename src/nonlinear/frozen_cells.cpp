#include "nonlinear/frozen_cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "parallel/not_converged.hpp"

namespace qlbgk::inline nonlinear {
namespace {

/// In units of T: how far A may stray, and the least height of a barrier.
constexpr double margin = 4;
/// Of the greatest density. Without a cut, no fuller cell is frozen.
constexpr double faint = 2e-3;
/// Likewise: under this, rounding errors steer A.
constexpr double unresolved = 1e-12;
/// Of the greatest density: an error that only a very small current feels.
constexpr double trifle = 1e-6;
/// Leaks, as shares of the largest current.
constexpr double harmless = 1e-3;
constexpr double intolerable = 1e-2;

}  // namespace

FrozenCells::FrozenCells(const System& system, const GridField& unknown, const GridField& external,
                         GridField guess, const std::vector<double>& voltages)
    : system_(system),
      unknown_(unknown),
      external_(external),
      guess_(std::move(guess)),
      frozen_(unknown.partition()),
      open_(!system.problem.contacts.empty()),
      cut_(system.representation->truncates()),
      sliced_(system.problem.subbands.has_value()),
      beside_(system.gas.grid().dimension() > 1 && !sliced_),
      barrier_(min_of(external) + margin * system.gas.temperature) {
  if (!open_) return;
  const auto [least, greatest] =
      std::ranges::minmax(std::span(voltages).first(system.problem.contacts.size()));
  levels_ = {least + system.scales.chemical_offset, greatest + system.scales.chemical_offset};
}

void FrozenCells::recall(const Memory& memory) {
  guess_ = memory.guess;
  any_ = !memory.cells.absent();
  if (any_) frozen_ = memory.cells;
  whole_barrier_ = memory.whole_barrier;
  released_ = memory.released;
}

void FrozenCells::inherit(const GridField& density) {
  if (!cut_) return;
  frozen_ = product(mapped(density, [](double value) { return value < 0 ? 1.0 : 0.0; }), unknown_);
  any_ = max_of(frozen_) > 0;
}

GridField FrozenCells::lost(const Filling& filling, const GridField& chemical, bool stalled) const {
  const GridField& density = filling.density;
  const double fullest = cut_ ? HUGE_VAL : faint * max_of(density);
  const double empty = unresolved * max_of(density);
  const double climb = margin * system_.gas.temperature;
  // Beside a quantum barrier A overshoots by a share of the bias.
  const double slack = std::max(climb, levels_.range() / 3);
  GridField result(unknown_.partition());
  for (std::size_t i = 0; i < result.owned(); ++i) {
    if (unknown_[i] == 0 || frozen_[i] != 0 || density[i] > fullest) continue;
    const bool negative = filling.excess[i] < -density[i];
    const bool high = chemical[i] > levels_.greatest + slack;
    const bool low = chemical[i] < levels_.least - slack;
    if ((negative && (stalled || high || (cut_ && chemical[i] > guess_[i] + climb))) ||
        ((high || low) && (beside_ || density[i] < empty) &&
         (sliced_ || external_[i] > barrier_)) ||
        (high && cut_ && system_.problem.stationary)) {
      result[i] = 1;
    }
  }
  return result;
}

bool FrozenCells::would_freeze(const Filling& filling, const GridField& chemical) const {
  return max_of(lost(filling, chemical, false)) > 0;
}

bool FrozenCells::freeze(const Filling& filling, bool stalled, GridField& chemical) {
  const GridField found = lost(filling, chemical, stalled);
  if (max_of(found) == 0) return false;
  // The error spreads through a barrier beside the current's path, so all of that goes at once.
  double edge = HUGE_VAL;
  for (std::size_t i = 0; i < found.owned(); ++i) {
    if (found[i] != 0 && external_[i] > barrier_) edge = std::min(edge, external_[i]);
  }
  edge = -system_.gas.comm.max(-edge) - system_.gas.temperature;
  if (!open_ || !beside_) edge = HUGE_VAL;
  whole_barrier_ = whole_barrier_ || std::isfinite(edge);
  const GridField& density = filling.density;
  const double fullest = faint * max_of(density);
  for (std::size_t i = 0; i < found.owned(); ++i) {
    if (found[i] == 0 && (unknown_[i] == 0 || external_[i] < edge || density[i] > fullest))
      continue;
    if (std::exchange(frozen_[i], 1) == 0)
      chemical[i] = std::clamp(guess_[i], levels_.least, levels_.greatest);
  }
  return any_ = true;
}

bool FrozenCells::release(const Filling& filling, double leak) {
  if (!any_ || (whole_barrier_ && leak < harmless) || std::exchange(released_, true)) return false;
  bool far = false;
  for (std::size_t i = 0; i < frozen_.owned(); ++i) {
    far = far || 2 * frozen_[i] * std::abs(filling.excess[i]) > filling.density[i];
  }
  if (!whole_barrier_ && system_.gas.comm.any(far)) return false;
  scale(frozen_, 0);
  any_ = whole_barrier_ = false;
  return true;
}

std::string FrozenCells::report(const Filling& filling, double leak) const {
  if (!any_) return {};
  const double missed = extremes(product(filling.excess, frozen_)).peak();
  const double share = missed / max_of(filling.density);
  if (!cut_ && leak > intolerable) {
    // So little is all that a device carries when it is off, and the current's floor has it.
    if (share < trifle && system_.problem.stationary) return {};
    throw NotConverged(
        "rho's density turns negative in a barrier, so that no equilibrium has it. Contacts that "
        "are too thin for their absorbers do that");
  }
  if (std::max(share, leak) <= system_.gas.tolerance) return {};
  const char* remedy =
      cut_ && !whole_barrier_ ? "A longer solver.coherence_length lowers that"
      : open_ ? "An absorbing contact does that if it is thin, or a barrier runs along it"
              : "A smaller time.step lowers that";
  const std::string currents =
      open_
          ? fmt::format(" That may add {:.1e} of the largest current to the currents' error.", leak)
          : "";
  return fmt::format(
      "the density of some faint cells is lost in an error of up to {:.1e} "
      "of the greatest density, and may be negative.{} {}",
      share, currents, remedy);
}

}  // namespace qlbgk::inline nonlinear
