#include "hamiltonian/gibbs.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "grid/fields.hpp"
#include "linalg/random.hpp"

namespace qlbgk::inline hamiltonian {
namespace {

/// The trace may exceed its estimate by exp(headroom), and fall short of it by this factor.
constexpr double headroom = 1;
constexpr double shortfall = 4;
/// Below this share of the most that it could be, a trace is lost in the expansion's rounding.
constexpr double faint = 1e-10;

Series root_series(double span, double temperature, double accuracy) {
  return fit([&](double energy) { return std::exp(-energy / (2 * temperature)); }, span, accuracy,
             gibbs_degree(span, temperature, accuracy));
}

}  // namespace

double gibbs_degree(double span, double temperature, double accuracy) {
  return 3 + std::sqrt(span / (2 * temperature) * std::log(1 / std::max(accuracy, 1e-16)));
}

double occupied_share(const Stencil& kinetic, const Occupation& occupation, double lower) {
  const Grid& grid = kinetic.grid();
  const double filled = occupation.fermi_dirac() ? occupation.fermi_level() - lower : 0;
  const double energy = occupation.temperature() + std::max(filled, 0.0);
  // The heaviest mass has the most states.
  const double weakest =
      kinetic.varies() ? min_of(kinetic.centres(Window::of(grid))) / kinetic.centre() : 1;
  double share = 1;
  for (std::size_t a = 0; a < grid.dimension(); ++a) {
    const double wavelength =
        std::sqrt(4 * std::numbers::pi * weakest * kinetic.strength(a) / energy);
    share *= std::clamp(grid.axes[a].spacing() / wavelength, 1 / static_cast<double>(grid.cells(a)),
                        1.0);
  }
  return share;
}

GibbsRoot::GibbsRoot(LocalOperator hamiltonian, const Occupation& occupation, double log_trace,
                     double accuracy)
    : hamiltonian_(std::move(hamiltonian)),
      occupation_(occupation),
      floor_(hamiltonian_.bounds.least),
      lower_(occupation.fermi_dirac()
                 ? floor_
                 : std::max(floor_, -occupation.temperature() * (log_trace + headroom))),
      origin_(occupation.origin_for(lower_)),
      expected_trace_(std::exp(log_trace + origin_ / occupation.temperature())),
      span_(std::max(hamiltonian_.kinetic.top(), hamiltonian_.span(lower_))) {
  // An error d in G changes the density by about d |1| |G|, in Frobenius norms.
  const auto points = static_cast<double>(hamiltonian_.grid_points);
  const Grid& grid = hamiltonian_.kinetic.grid();
  faintest_ = occupation.fermi_dirac() ? faint * points * weight(lower_) : 0;
  expected_trace_ = std::clamp(expected_trace_, faintest_, points * weight(lower_));
  const double allowed = accuracy * std::sqrt(expected_trace_ / points);
  const double t = occupation.temperature();
  series_ = occupation.fermi_dirac()
                ? fit([&](double energy) { return std::sqrt(weight(lower_ + energy)); }, span_,
                      allowed, 2 * gibbs_degree(span_, t, accuracy))
                : root_series(span_, t, allowed);
  // A single row is over before the narrower numbers gain anything.
  first_single_ = series_.size();
  if (grid.dimension() > 1) {
    const double share = occupied_share(hamiltonian_.kinetic, occupation, lower_ - origin_);
    first_single_ = first_single_degree(series_, allowed / std::sqrt(share));
  }
  cost_ = static_cast<double>(grid.points() * series_.size());
}

Expansion& GibbsRoot::expansion() {
  return on_columns_
             ? *on_columns_
             : on_columns_.emplace(hamiltonian_.kinetic, hamiltonian_.potential, lower_, span_);
}

void GibbsRoot::apply(Padded& result) {
  expansion().apply({&series_, &result, 1, true});
}

void GibbsRoot::schedule(const ProbingVector& probe, Padded& result, Wavefront& wavefront) {
  if (!on_probes_)
    on_probes_.emplace(hamiltonian_.kinetic, hamiltonian_.potential, lower_, span_, series_,
                       first_single_);
  on_probes_->schedule(probe, result, wavefront);
}

double GibbsRoot::log_trace(double trace) const {
  return std::log(trace) - origin_ / occupation_.temperature();
}

bool GibbsRoot::confirmed_by(double trace) const {
  // Below `lower` the polynomial exceeds 1, so a trace under 1 shows that no level lies there.
  return (lower_ <= floor_ || trace <= 1) && significant(trace) >= expected_trace_ / shortfall &&
         std::isfinite(trace);
}

double estimate_log_trace(const Stencil& kinetic, const Halo& halo, const GridField& potential,
                          double temperature) {
  // The lowest level lies within K's diagonal of the least potential. Each round bounds it by the
  // trace at a temperature hot enough for that gap not to underflow, then cools.
  constexpr int probes = 4;
  constexpr double bad_luck = 100;  // how far below the trace the probes may come out
  const LocalOperator h(kinetic, halo, potential);
  const Partition& partition = halo.partition();
  double lower = h.bounds.least;
  GridField column(partition);
  Padded image(halo.grid());
  for (double hot = std::max(temperature, kinetic.centre() / 20);;) {
    Expansion expansion(h.kinetic, h.potential, lower, std::max(kinetic.top(), h.span(lower)));
    const Series series = root_series(expansion.span(), hot, 1e-15);
    const Expansion::Output output{&series, &image, 1, true};
    double trace = 0;
    for (std::uint64_t probe = 0; probe < probes; ++probe) {
      for_each_row(partition.grid().whole(), partition.owned(),
                   [&](std::size_t index, std::size_t at, std::size_t length) {
                     fill_random(column.local().subspan(at, length), probe, index);
                   });
      halo.load(column, expansion.input());
      expansion.apply({&output, 1}, halo);
      column = halo.store(image);
      trace += dot(column, column) / probes;
    }
    if (hot <= temperature) return std::log(trace) - lower / temperature;
    lower += std::max(0.0, -hot * std::log(bad_luck * trace));
    hot = std::max(temperature, hot / 2);
  }
}

}  // namespace qlbgk::inline hamiltonian
