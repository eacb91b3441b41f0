#pragma once

#include <optional>
#include <span>
#include <vector>

#include "electrostatics/network.hpp"
#include "linalg/sparse.hpp"

namespace qlbgk::inline electrostatics {

/// An approximate inverse of a Network, which is symmetric and positive: one cycle of multigrid.
/// Each rank coarsens its own tile, until a level is small enough for every rank to take all of
/// it. The coarsest level is solved directly, as is a small grid. All methods are collective among
/// the ranks that have a tile.
class Multigrid {
 public:
  /// `couplings` are typical bonds along each axis. Weak axes are coarsened later.
  Multigrid(const Tiling& tiling, std::array<double, 3> couplings);

  /// Whether it solves exactly.
  [[nodiscard]] bool direct() const;
  void set(const Network& network);
  /// Both lie on the tile, without a margin.
  void apply(std::span<const double> right, std::span<double> solution);

 private:
  struct Level {
    explicit Level(Tiling cells);

    /// One step of Gauss and Seidel on the cells of one colour of a chequerboard.
    void relax(std::size_t colour);
    /// Sums the residual into the right side of `coarse`.
    void restrict_residual(Level& coarse) const;
    void add_correction(const Level& coarse);

    Tiling tiling;
    Parents parents;  // in the next level
    std::vector<Field> bonds;
    Field diagonal;
    Field inverse;  // of the diagonal, and 0 on a held cell
    Field right;
    Field x;
  };

  /// Whether the level after this one is the same cells, joined.
  [[nodiscard]] bool joins(std::size_t depth) const;
  void cycle(std::size_t depth);

  std::vector<Level> levels_;
  MatHandle coarsest_;
  VecHandle in_;
  VecHandle out_;
  std::optional<SparseSolver> factors_;
};

}  // namespace qlbgk::inline electrostatics
