#pragma once

#include <vector>

#include "hamiltonian/batch_expansion.hpp"
#include "representation/cut/cut_operator.hpp"

namespace qlbgk::cut {

/// Copies theta's columns, which lie on a window, into the panels that their sites' rows hold.
class ThetaScatter {
 public:
  /// Entries further than `reach` along an axis stay zero. theta and the window must outlive it.
  ThetaScatter(CutTheta& theta, const Window& window, const Offset& reach);

  /// Turns to the sites in these rows of the window.
  void turn_to(Range ys, Range zs);
  /// The lanes hold the sites of `xs` in each of those rows in turn.
  void copy(const BatchExpansion& columns, Range xs) const;

 private:
  using Index = std::ptrdiff_t;

  /// An entry: its distance along x, its place in a panel, and that in a row of the columns. The
  /// places count from the site.
  struct Pick {
    Index distance;
    Index stored;
    Index read;
  };
  /// A site's entries, by rising distance, for each kind of family.
  struct Picks {
    std::vector<Pick> near;
    std::vector<Pick> far;
    std::vector<Pick> along;
  };
  /// A panel, and the window's row that it reads.
  struct Filled {
    Index at;
    Index most;
    std::vector<Pick> Picks::*picks;
    std::size_t y;
    std::size_t z;
  };
  /// A row of sites: its place in the window and among the part's rows, and what it holds.
  struct Row {
    std::size_t y;
    std::size_t z;
    std::size_t index;
    std::vector<Filled> panels;
  };

  /// Adds the entry of the line x whose other cell lies at an offset, if this rank has it.
  void pick(std::size_t site, Index x, Index offset, std::vector<Pick>& picks) const;
  [[nodiscard]] Row row_at(std::size_t y, std::size_t z) const;
  template <class Real>
  void copy_as(const BatchExpansion& columns, Range xs) const;

  CutTheta& theta_;
  const PairLattice& lattice_ = theta_.entries.lattice();
  const Grid& grid_ = lattice_.partition().grid();
  const Window& window_;
  Offset reach_;
  std::vector<Picks> picks_;
  std::vector<std::size_t> picks_of_;  // each cell of the window along x
  std::vector<Row> rows_;
};

}  // namespace qlbgk::cut
