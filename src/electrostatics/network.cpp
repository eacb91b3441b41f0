#include "electrostatics/network.hpp"

#include <algorithm>

#include "linalg/sparse.hpp"

namespace qlbgk::inline electrostatics {
namespace {

Axes only(std::size_t axis) {
  return {axis == 0, axis == 1, axis == 2};
}

}  // namespace

Parents parents_of(const Tiling& fine, const Tiling& coarse) {
  Parents parents;
  for (std::size_t a = 0; a < 3; ++a) {
    const std::size_t cells = fine.window().inner[a].size();
    const bool halved = coarse.window().inner[a].size() < cells;
    for (std::size_t i = 0; i < cells; ++i) parents[a].push_back(halved ? fine.parent(a, i) : i);
  }
  return parents;
}

Network::Network(const Tiling& tiling)
    : bonds(tiling.dimension(), tiling.zeros()), grounds(bonds), shunts(tiling.zeros()) {}

void Network::close(const Tiling& tiling) {
  for (std::size_t a = 0; a < bonds.size(); ++a) {
    if (tiling.cells(a) == 1) std::ranges::fill(bonds[a], 0.0);  // from a cell to itself
    tiling.exchange(bonds[a], only(a));
  }
}

Field Network::diagonal(const Tiling& tiling) const {
  Field result = shunts;
  for (std::size_t a = 0; a < bonds.size(); ++a) {
    const std::size_t stride = tiling.stride(a);
    tiling.for_each_cell([&](std::size_t p, Cells) {
      result[p] += grounds[a][p] + bonds[a][p] + bonds[a][p + stride];
    });
  }
  return result;
}

Network Network::halved(const Tiling& fine, const Tiling& coarse) const {
  const Parents parents = parents_of(fine, coarse);
  const auto parent = [&](Cells cell) {
    return coarse.place({parents[0][cell[0]], parents[1][cell[1]], parents[2][cell[2]]});
  };
  Network result(coarse);
  fine.for_each_cell([&](std::size_t p, Cells cell) { result.shunts[parent(cell)] += shunts[p]; });
  for (std::size_t a = 0; a < bonds.size(); ++a) {
    // Conductances side by side add up. `within` joins the two halves of a coarse cell.
    Field within = coarse.zeros();
    Field& across = result.bonds[a];
    Field& ground = result.grounds[a];
    fine.for_each_cell([&](std::size_t p, Cells cell) {
      const std::size_t i = cell[a];
      const std::size_t q = parent(cell);
      (i > 0 && parents[a][i - 1] == parents[a][i] ? within : across)[q] += bonds[a][p];
      ground[q] += grounds[a][p];
    });
    // The way from a face to the centre adds half the resistance within, in series. A cell that
    // has no halves adds none. To add more than a uniform medium does would overshoot.
    if (coarse.cells(a) == fine.cells(a)) continue;
    coarse.for_each_cell([&](std::size_t q, Cells cell) {
      const auto [first, last] = std::equal_range(parents[a].begin(), parents[a].end(), cell[a]);
      if (last - first == 1) within[q] = HUGE_VAL;
    });
    coarse.exchange(within, only(a));
    const auto ratio = [](double outer, double inner) { return outer < inner ? outer / inner : 1; };
    const std::size_t stride = coarse.stride(a);
    coarse.for_each_cell([&](std::size_t q, Cells) {
      across[q] /= 1 + (ratio(across[q], within[q]) + ratio(across[q], within[q - stride])) / 2;
      ground[q] /= 1 + ratio(ground[q], 2 * within[q]);
    });
  }
  result.close(coarse);
  return result;
}

Network Network::joined(const Tiling& tiling, const Tiling& whole) const {
  Network result(whole);
  for (std::size_t a = 0; a < bonds.size(); ++a) {
    tiling.gather(bonds[a], whole, result.bonds[a]);
    tiling.gather(grounds[a], whole, result.grounds[a]);
  }
  tiling.gather(shunts, whole, result.shunts);
  result.close(whole);
  return result;
}

void Network::fill(const Tiling& tiling, std::size_t first, Mat matrix) const {
  Field rows(tiling.window().points(), -1);  // stays so beyond a wall
  tiling.for_each_cell([&](std::size_t p, Cells) { rows[p] = static_cast<double>(first++); });
  tiling.exchange(rows);
  const auto add = [&](std::size_t p, std::size_t q, double value) {
    if (rows[q] < 0) return;
    add_entry(matrix, static_cast<std::size_t>(rows[p]), static_cast<std::size_t>(rows[q]), value);
  };
  const Field centre = diagonal(tiling);
  QLBGK_PETSC(MatZeroEntries(matrix));
  tiling.for_each_cell([&](std::size_t p, Cells) {
    add(p, p, centre[p] == 0 ? 1 : centre[p]);
    for (std::size_t a = 0; a < bonds.size(); ++a) {
      const std::size_t stride = tiling.stride(a);
      add(p, p - stride, -bonds[a][p]);
      add(p, p + stride, -bonds[a][p + stride]);
    }
  });
  assemble(matrix);
}

}  // namespace qlbgk::inline electrostatics
