// theta's column at a site is a series of H on that cell, computed within its light cone. A batch
// takes a box of sites, so that their cones nearly coincide.

#include <algorithm>
#include <cmath>
#include <tuple>

#include "hamiltonian/gibbs.hpp"
#include "hamiltonian/light_cone.hpp"
#include "parallel/interrupt_poller.hpp"
#include "qlbgk/parallel/error.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "representation/cut/theta_scatter.hpp"

namespace qlbgk::cut {
namespace {

using Index = std::ptrdiff_t;

/// The part of the tolerance that an entry may miss, relative to the mean density.
constexpr double entry_budget = 0.01;

/// In units of that: what the light cone may leave out of a term, and what rounding may cost the
/// densest cells. The cone moves in whole cells, so a solver sees its error as noise too.
struct Allowance {
  double cone;
  double rounding;
};
constexpr Allowance smooth_allowance = {0.3, 1};
constexpr Allowance rough_allowance = {10, 30};

/// The ball that holds the offsets, up to `reach`.
SemiAxes ball_of(const PairLattice& lattice, const Offset& reach) {
  const Grid& grid = lattice.partition().grid();
  double length = 0;
  for (const PairOffsets::Family& family : lattice.offsets().families()) {
    const Offset longest = lattice.offsets()[family.slot(family.most)];
    double own = 0;
    for (std::size_t a = 0; a < grid.dimension(); ++a) {
      const auto cells = static_cast<double>(std::min(std::abs(longest[a]), reach[a]));
      own = std::hypot(own, cells * grid.axes[a].spacing());
    }
    length = std::max(length, own);
  }
  SemiAxes axes{};
  for (std::size_t a = 0; a < grid.dimension(); ++a) axes[a] = length / grid.axes[a].spacing();
  return axes;
}

/// The window's cells whose columns have entries in the part. Along x, that holds an entry's
/// middle, and otherwise one of its cells. Round a periodic x they may run on past the last cell.
Box sites_for(const Grid& grid, const Window& window, Index reach) {
  Box sites;
  for (std::size_t a = 0; a < 3; ++a) {
    sites[a] = {window.before[a], window.before[a] + window.inner[a].size()};
  }
  const std::size_t cells = window.extent[0];
  const auto below = static_cast<std::size_t>(half_of(reach));
  const std::size_t end = sites[0].end + static_cast<std::size_t>(-half_of(-reach));
  if (window.whole[0] && grid.axes[0].boundary == Boundary::periodic) {
    const std::size_t count = std::min(cells, end - sites[0].begin + below);
    const std::size_t begin = count == cells ? 0 : (sites[0].begin + cells - below) % cells;
    sites[0] = {begin, begin + count};
  } else {
    sites[0] = {sites[0].begin - std::min(below, sites[0].begin), std::min(end, cells)};
  }
  return sites;
}

/// The shape of half a batch with which the cones of all batches have the fewest cells.
Cells shape_for(const Box& sites, const Window& window, const LightCone& cone) {
  constexpr std::size_t lanes = BatchExpansion::lanes;
  Cells best{};
  double least = HUGE_VAL;
  for (std::size_t x = lanes; x > 0; x /= 2) {
    for (std::size_t y = lanes / x; y > 0; y /= 2) {
      const Cells shape = {x, y, lanes / x / y};
      double cells = 1;
      for (std::size_t a = 0; a < 3; ++a) {
        const std::size_t batches = (sites[a].size() + shape[a] - 1) / shape[a];
        cells *= static_cast<double>(batches) *
                 std::min(static_cast<double>(window.extent[a]),
                          static_cast<double>(shape[a]) + 2 * cone.mean_radius(a));
      }
      if (cells < least) std::tie(least, best) = std::pair(cells, shape);
    }
  }
  return best;
}

/// At most `count` of a range's items, from `begin` on.
Range piece_of(Range all, std::size_t begin, std::size_t count) {
  return {std::min(begin, all.end), std::min(begin + count, all.end)};
}

BatchExpansion::Sites listed(const Box& box, std::size_t nx) {
  BatchExpansion::Sites sites;
  for (std::size_t z = box[2].begin; z < box[2].end; ++z) {
    for (std::size_t y = box[1].begin; y < box[1].end; ++y) {
      for (std::size_t x = box[0].begin; x < box[0].end; ++x) {
        sites.push_back({sites.size(), {x % nx, y, z}});
      }
    }
  }
  return sites;
}

/// Returns false once a stop is agreed.
bool fill(CutTheta& theta, const Window& window, const Offset& reach, BatchExpansion& columns,
          LightCone& cone, InterruptPoller& poller) {
  const Box sites = sites_for(theta.entries.lattice().partition().grid(), window, reach[0]);
  const Cells shape = shape_for(sites, window, cone);
  ThetaScatter scatter(theta, window, reach);
  for (std::size_t z = sites[2].begin; z < sites[2].end; z += shape[2]) {
    for (std::size_t y = sites[1].begin; y < sites[1].end; y += shape[1]) {
      const Range ys = piece_of(sites[1], y, shape[1]);
      const Range zs = piece_of(sites[2], z, shape[2]);
      scatter.turn_to(ys, zs);
      for (std::size_t x = sites[0].begin; x < sites[0].end; x += 2 * shape[0]) {
        const auto box = [&](Range halves) {
          return Box{
              {piece_of(sites[0], x + halves.begin * shape[0], halves.size() * shape[0]), ys, zs}};
        };
        const double before = profile().point_updates;
        columns.apply(
            {listed(box({0, 1}), window.extent[0]), listed(box({1, 2}), window.extent[0])},
            [&](Range halves, Range degrees) -> const auto& {
              return cone.runs(box(halves), degrees);
            },
            [&](std::size_t half) {
              scatter.copy(columns, box({half, half + 1})[0]);
            });
        if (poller.stopped(profile().point_updates - before)) return false;
      }
    }
  }
  return true;
}

}  // namespace

std::shared_ptr<const CutTheta> cut_theta(const Block& block, const PairLattice& lattice,
                                          const GridField& potential, double trace, bool rough) {
  const PhaseTimer timer(Phase::equilibrium);
  const Partition& partition = block.partition;
  const Grid& grid = block.grid();
  const Occupation& occupation = block.occupation;
  const Extremes bounds = extremes(potential);
  // No level has more weight than the trace.
  const double lower = occupation.fermi_dirac()
                           ? bounds.least
                           : std::max(bounds.least, occupation.energy_of(3 * trace));
  const double accuracy = entry_budget * block.tolerance;
  const Spacing range = ThermalRange(block.kinetic, occupation, lower).spacing(10 * accuracy);
  Offset reach{};
  Cells buffer{};
  for (std::size_t a = 0; a < 3; ++a) {
    reach[a] = std::min(lattice.offsets().extent()[a], static_cast<Index>(range[a]) - 1);
    // An entry's image in the window's end must lie beyond the range. Along x, the entry's middle
    // is in the part, and otherwise one of its cells.
    buffer[a] = (range[a] + (a == 0 ? 0 : static_cast<std::size_t>(reach[a]))) / 2 + grid.radius();
  }
  const Surroundings around(partition, Window::around(grid, partition.owned(), buffer));
  const Window& window = around.window();
  const Stencil kinetic =
      block.kinetic.on(window, [&](const GridField& field) { return around.gather(field); });
  const double span = std::max(bounds.greatest - lower, 0.0) + kinetic.top();
  const double allowed =
      accuracy * std::min(occupation(lower), trace / static_cast<double>(grid.points()));
  const Series series = fit([&](double energy) { return occupation(lower + energy); }, span,
                            allowed, 2 * gibbs_degree(span, block.temperature, accuracy));
  const Allowance allowance = rough ? rough_allowance : smooth_allowance;
  const double rounding = allowance.rounding * allowed / occupied_share(kinetic, occupation, lower);
  BatchExpansion columns(
      kinetic, around.gather(potential), lower, span, series,
      grid.dimension() > 1 ? first_single_degree(series, rounding) : series.size());
  LightCone cone(kinetic, span, series, ball_of(lattice, reach), allowance.cone * allowed);

  auto theta = std::make_shared<CutTheta>(
      CutTheta{potential, GridField(partition), PairField::recycled(lattice)});
  InterruptPoller poller(block.comm);
  const bool whole =
      partition.owned().points() == 0 || fill(*theta, window, reach, columns, cone, poller);
  if (!whole || poller.stopped_by_the_end()) throw Interrupted();
  theta->entries.fill_ghosts();
  return theta;
}

}  // namespace qlbgk::cut
