#pragma once

#include <array>
#include <vector>

#include "electrostatics/tiling.hpp"

namespace qlbgk::inline electrostatics {

/// A three-point elliptic operator as a network of conductances between neighbouring cells:
/// (A x)_i = sum_j bond_ij (x_i - x_j) + (ground_i + shunt_i) x_i. A cell with no conductance is
/// held at 0. Fields lie on a tiling, and methods that take one are collective as its own are.
struct Network {
  /// Without any conductance.
  explicit Network(const Tiling& tiling);

  /// For each axis, from a cell to the one below it. `close` adds those that leave the tile above.
  std::vector<Field> bonds;
  /// For each axis, to the walls and electrodes that lie along it.
  std::vector<Field> grounds;
  /// A term without a derivative, such as a gas that screens.
  Field shunts;

  /// Completes a network whose tile's own cells are set.
  void close(const Tiling& tiling);
  [[nodiscard]] Field diagonal(const Tiling& tiling) const;
  /// The network on `coarse`, which is `fine` halved along some axes.
  [[nodiscard]] Network halved(const Tiling& fine, const Tiling& coarse) const;
  /// That on `whole`, which is `tiling` joined.
  [[nodiscard]] Network joined(const Tiling& tiling, const Tiling& whole) const;
  /// Sets a sparse matrix to A, with 1 for a held cell. This tile's rows begin at `first`.
  /// Collective on the matrix's ranks.
  void fill(const Tiling& tiling, std::size_t first, Mat matrix) const;
};

/// For each axis, the cell of the coarse tile that takes in each cell of the fine one.
using Parents = std::array<std::vector<std::size_t>, 3>;
Parents parents_of(const Tiling& fine, const Tiling& coarse);

}  // namespace qlbgk::inline electrostatics
