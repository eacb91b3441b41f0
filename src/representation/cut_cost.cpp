#include "representation/cut_cost.hpp"

#include <algorithm>
#include <cmath>

#include "hamiltonian/gibbs.hpp"
#include "kernels/pair_kernel.hpp"
#include "representation/choice.hpp"
#include "representation/columns/time_propagator.hpp"
#include "representation/cut/storage.hpp"
#include "representation/march.hpp"

namespace qlbgk::inline representation {
namespace {

using Index = std::ptrdiff_t;

// Seconds on one core, by `bench/run coherence`.
constexpr double per_ghost_vector = 3e-9;
constexpr double per_line_end = 3e-9;
/// For the passes that are not the kernel's, in each theta.
constexpr double per_entry = 8e-9;
/// What a line costs before its first entry, in vectors.
constexpr double line_overhead = 0.5;
/// A march in 3D finds fewer neighbours in the cache as panels grow. This size doubles its time.
constexpr double crowding_vectors = 500;
/// Seconds for a vector to reach another rank, at 4 GB/s.
constexpr double per_sent_vector = 16e-9;

bool walled(const Grid& grid, std::size_t axis) {
  return axis >= grid.dimension() || grid.axes[axis].boundary != Boundary::periodic;
}

/// How many of these cells of an axis have another at this distance.
double with_partner(const Grid& grid, std::size_t axis, Range cells, Index distance) {
  if (!walled(grid, axis)) return static_cast<double>(cells.size());
  const Index end =
      std::min(static_cast<Index>(cells.end), static_cast<Index>(grid.cells(axis)) - distance);
  return static_cast<double>(
      std::max<Index>(end - std::max(static_cast<Index>(cells.begin), -distance), 0));
}

}  // namespace

CutCost::CutCost(const Problem& problem, const Survey& survey, const Stencil& kinetic,
                 double length)
    : grid_(problem.grid), families_(PairOffsets::families(grid_, length)) {
  const double eps = problem.physics.epsilon;
  const double t = problem.physics.temperature;
  const double tolerance = problem.solver.tolerance;
  const std::size_t size = cut::in_single_precision(tolerance) ? sizeof(float) : sizeof(double);
  lanes_ = static_cast<double>(kernel::pair_vector) / static_cast<double>(size);
  const auto terms = static_cast<double>(4 * grid_.dimension() * grid_.radius());
  const double slowdown = survey.beta.range() > 0 ? 1.2 : 1;
  per_vector_ = (10 + 0.4 * terms) * 1e-9 * slowdown;
  crowded_ = grid_.dimension() == 3 && solves_for_g(problem);

  const double span = kinetic.top() + survey.potential.range();
  const Occupation occupation(problem.physics, survey.mass);
  range_ = ThermalRange(kinetic, occupation, occupation.fermi_level() - survey.fermi_height)
               .spacing(tolerance / 10);
  for (std::size_t a = 0; a < grid_.dimension(); ++a) {
    const double kept = length / grid_.axes[a].spacing();
    reach_[a] = std::min(kept, static_cast<double>(range_[a]));
  }
  const double degree = (occupation.fermi_dirac() ? 3 : 1.5) * gibbs_degree(span, t, tolerance);
  per_cone_point_ = degree * (0.08 + 0.012 * terms) * 1e-9 * slowdown;

  const double dt = std::min(problem.time.step, problem.time.max_step.value_or(HUGE_VAL));
  const double adaptive = problem.time.tolerance ? 3 : 0;
  if (!solves_for_g(problem)) {
    thetas_ = 1;
    commutators_ =
        propagator_degree(2 * span, problem.stationary ? 0 : std::min(dt / eps, 20 * eps));
    fields_ = problem.stationary ? 3 : 9 + adaptive;
    fields_with_ghosts_ = problem.stationary ? 3 : fields_;
    return;
  }
  // Without a cut to absorb them, some waves last until they collide.
  const double rate = survey.collisions.least / eps + (problem.stationary ? 0 : 1.5 * eps / dt);
  const double decay = length < spanning_length(grid_) ? decay_time(rate, t) : 1 / rate;
  const double per_decay = 2 + kinetic.top() / 2 * decay;
  thetas_ = evaluations(problem);
  // A steered march goes from its first error to the tolerance once, and a plain one in every
  // evaluation.
  // Beside a high barrier it starts over, once cells are frozen.
  const double decays = (survey.potential.range() > 8 * t ? 1.7 : 1.5) *
                        (2 + std::log(std::max(1.0, 0.01 / tolerance)));
  const bool steered = problem.stationary && grid_.dimension() > 1;
  commutators_ = per_decay * (steered ? decays : 3 * thetas_);
  fields_ = problem.stationary ? 10 : 11 + adaptive;
  fields_with_ghosts_ = fields_ - 2;
}

CutCost::Load CutCost::load_on(Pieces pieces) const {
  const auto cells = static_cast<double>(share(grid_.cells(0), 0, pieces[0]).size());
  const bool trimmed = walled(grid_, 0) && pieces[0] == 1;
  const auto radius = static_cast<double>(grid_.radius());
  Load fullest;
  for (const int z : {0, (pieces[2] - 1) / 2, pieces[2] - 1}) {
    for (const int y : {0, (pieces[1] - 1) / 2, pieces[1] - 1}) {
      const Range rows = share(grid_.cells(1), y, pieces[1]);
      const Range planes = share(grid_.cells(2), z, pieces[2]);
      Load load;
      for (const auto& [across, most, middle, far] : families_) {
        const double panels = with_partner(grid_, 1, rows, far ? -across[1] : across[1]) *
                              with_partner(grid_, 2, planes, far ? -across[2] : across[2]);
        const auto lines = static_cast<double>(2 * most + 1);
        // Between walls, a line is as much shorter as its offset, but in whole vectors.
        const double whole = std::ceil(cells / lanes_);
        const double vectors = std::min(whole, (cells - lines / 4) / lanes_ + 1);
        load.panels += panels;
        load.lines += panels * lines;
        load.vectors += panels * lines * (trimmed ? vectors : whole) * (middle == 0 ? 0.5 : 1);
      }
      if (load.lines > fullest.lines) fullest = load;
    }
  }
  fullest.stride = std::ceil((cells + (trimmed ? 0 : 2 * std::ceil(radius / 2))) / lanes_);
  fullest.line_ends = pieces[0] > 1 ? 2 * fullest.lines : 0;
  for (std::size_t a = 1; a < 3; ++a) {
    const auto width = static_cast<double>(share(grid_.cells(a), 0, pieces[a]).size());
    const double faces = pieces[a] == 1 ? 0 : pieces[a] == 2 && walled(grid_, a) ? 1 : 2;
    fullest.ghost_lines += fullest.lines * faces * radius / width;
  }
  return fullest;
}

/// A rank takes the columns that have entries in its part, each within its light cone.
double CutCost::theta_seconds(Pieces pieces, const Load& load) const {
  double work = 1;
  for (std::size_t a = 0; a < grid_.dimension(); ++a) {
    const auto cells = static_cast<double>(grid_.cells(a));
    const auto part = static_cast<double>(share(grid_.cells(a), 0, pieces[a]).size());
    const double cone = 0.73 * (static_cast<double>(range_[a]) + reach_[a]);
    work *= std::min(cells, part + (a == 0 ? reach_[a] : 0)) * std::min(cells, cone);
  }
  return work * per_cone_point_ + load.vectors * lanes_ * per_entry;
}

MatrixCost CutCost::on(Pieces pieces) const {
  const Load load = load_on(pieces);
  const double panel_vectors = load.stride * load.lines / std::max(load.panels, 1.0);
  const double misses = crowded_ ? 1.3 * (1 + panel_vectors / crowding_vectors) : 1;
  const double commutator = (load.vectors + line_overhead * load.lines) * per_vector_ * misses +
                            load.ghost_lines * load.stride * per_ghost_vector +
                            load.line_ends * per_line_end;
  const double lines = fields_ * load.lines + fields_with_ghosts_ * load.ghost_lines;
  // The lists of each panel's neighbours, which 3D has twice.
  const auto across = static_cast<double>(grid_.dimension() - 1);
  const double lists =
      load.panels * across * (100 + 40 * across * static_cast<double>(grid_.radius()));
  return {thetas_ * theta_seconds(pieces, load) + 2 * commutators_ * commutator,
          static_cast<double>(kernel::pair_vector) * load.stride * lines + lists};
}

double CutCost::seconds_with_traffic(Pieces pieces) const {
  const Load load = load_on(pieces);
  const double vectors = load.ghost_lines * load.stride + load.line_ends / lanes_;
  return on(pieces).seconds + 2 * commutators_ * vectors * per_sent_vector;
}

}  // namespace qlbgk::inline representation
