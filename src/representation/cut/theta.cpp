// theta on a probing vector gives its column at each site, as far as the next site's begins.

#include <algorithm>
#include <cmath>

#include "hamiltonian/gibbs.hpp"
#include "kernels/pair_kernel.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "representation/cut/cut_operator.hpp"

namespace qlbgk::cut {
namespace {

using Index = std::ptrdiff_t;

/// The part of the tolerance that an entry may miss, relative to the mean density.
constexpr double entry_budget = 0.01;

/// An entry of a line: its place, and the window's cell of the column that gives it.
struct Pick {
  Index stored;
  std::size_t read;
};

/// The window's index of the cell at a distance from one of the grid's, unless that is past a wall.
std::optional<std::size_t> beyond(const Grid& grid, const Window& window, std::size_t axis,
                                  std::size_t from, Index distance) {
  const Axis line = axis < grid.dimension() ? grid.axes[axis] : Axis{};
  const Index index = static_cast<Index>(from) + distance;
  const std::size_t folded = line.fold(index).index;
  if (line.boundary != Boundary::periodic && std::cmp_not_equal(folded, index)) return std::nullopt;
  return window.local(grid, axis, folded);
}

/// For each offset from -reach to reach, the entries that begin at one of these sites along x.
std::vector<std::vector<Pick>> picks_along(const Grid& grid, const Window& window,
                                           const std::vector<Image>& sites, Index reach) {
  const Range owned = window.inner[0];
  std::vector<std::vector<Pick>> picks;
  for (Index offset = -reach; offset <= reach; ++offset) {
    std::vector<Pick>& found = picks.emplace_back();
    for (const Image& site : sites) {
      const std::size_t middle =
          grid.axes[0].fold(static_cast<Index>(site.index) + half_of(offset)).index;
      const auto other = beyond(grid, window, 0, site.index, offset);
      if (!other || middle < owned.begin || middle >= owned.end) continue;
      found.push_back({static_cast<Index>(middle - owned.begin), *other});
    }
  }
  return picks;
}

/// A panel that some column fills in part, and the window's row of that column which it reads.
struct Filled {
  std::size_t family;
  Index at;
  std::size_t read;
  std::size_t row;  ///< its holder, among those of the part
};

/// The panels whose holders have sites of a probing vector.
std::vector<Filled> panels_for(const PairLattice& lattice, const Window& window,
                               const ProbingVector& probe, const Offset& reach) {
  const Grid& grid = lattice.partition().grid();
  const auto& families = lattice.offsets().families();
  std::vector<Filled> panels;
  for (const Image& z : probe[2]) {
    for (const Image& y : probe[1]) {
      const std::size_t j = y.index - window.inner[1].begin;
      const std::size_t k = z.index - window.inner[2].begin;
      if (j >= window.inner[1].size() || k >= window.inner[2].size()) continue;
      const std::size_t row = k * window.inner[1].size() + j;
      for (std::size_t family = 0; family < families.size(); ++family) {
        const Offset other = moved({}, families[family].across, families[family].far ? -1 : 1);
        const auto line = lattice.panels().find(family, lattice.panels().cell_of(row));
        if (!line || std::abs(other[1]) > reach[1] || std::abs(other[2]) > reach[2]) continue;
        panels.push_back({family, lattice.at(*line),
                          beyond(grid, window, 2, z.index, other[2]).value() * window.extent[1] +
                              beyond(grid, window, 1, y.index, other[1]).value(),
                          row});
      }
    }
  }
  return panels;
}

template <class Real>
void scatter(const Padded& column, const std::vector<Filled>& panels,
             const std::vector<std::vector<Pick>>& picks, CutTheta& theta) {
  const PairLattice& lattice = theta.entries.lattice();
  const auto reach = static_cast<Index>(picks.size() / 2);
  const auto along = [&](Index x) -> const std::vector<Pick>& {
    return picks[static_cast<std::size_t>(reach + x)];
  };
  for (const Filled& panel : panels) {
    const PairOffsets::Family& family = lattice.offsets().families()[panel.family];
    const double* from = column.row(panel.read).data();
    const Index most = std::min(family.most, reach);
    for (Index x = panel.family == 0 ? 0 : -most; x <= most; ++x) {
      Real* to = theta.entries.data<Real>() + panel.at + kernel::pair_line(x) * lattice.stride();
      for (const Pick& pick : along(family.far ? -x : x)) {
        to[pick.stored] = static_cast<Real>(from[pick.read]);
      }
    }
    if (panel.family > 0) continue;
    double* diagonal = &theta.diagonal[panel.row * lattice.length()];
    for (const Pick& pick : along(0)) diagonal[pick.stored] = from[pick.read];
  }
}

}  // namespace

std::shared_ptr<const CutTheta> cut_theta(const Block& block, const PairLattice& lattice,
                                          const GridField& potential, double trace) {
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
  Spacing spacing{};
  Cells buffer{};
  for (std::size_t a = 0; a < 3; ++a) {
    reach[a] = std::min(lattice.offsets().extent()[a], static_cast<Index>(range[a]) - 1);
    spacing[a] = range[a] + static_cast<std::size_t>(reach[a]);
    // An entry's image in the window's end must lie beyond the range. Along x, the entry's middle
    // is in the part, and otherwise one of its cells.
    buffer[a] = (a == 0 ? range[a] : spacing[a]) / 2 + grid.radius();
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
  const std::size_t first_single =
      grid.dimension() > 1 ? first_single_degree(series, allowed) : series.size();
  ProbeExpansion expansion(kinetic, around.gather(potential), lower, span, series, first_single);

  auto theta = std::make_shared<CutTheta>(
      CutTheta{potential, GridField(partition), PairField::recycled(lattice)});
  const ProbingBasis probes(grid, spacing);
  Padded column(kinetic.grid());
  Wavefront wavefront(kinetic.grid());
  // The columns of a batch differ only along x, and so fill the same panels.
  const std::size_t batch = ProbingBasis(grid, {spacing[0], 1, 1}).columns();
  std::vector<Filled> panels;
  for (std::size_t c = 0; c < probes.columns(); ++c) {
    if (c % 256 == 255) block.comm.poll();
    if (c % batch == 0) panels = panels_for(lattice, window, probes.probe(c), reach);
    if (panels.empty()) continue;
    const ProbingVector probe = probes.probe(c);
    const auto picks = picks_along(grid, window, probe[0], reach[0]);
    if (std::ranges::all_of(picks, [](const auto& some) { return some.empty(); })) continue;
    expansion.schedule(within(grid, window, probe), column, wavefront);
    wavefront.run();
    (lattice.single() ? scatter<float> : scatter<double>)(column, panels, picks, *theta);
  }
  theta->entries.fill_ghosts();
  return theta;
}

}  // namespace qlbgk::cut
