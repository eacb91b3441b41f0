#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

#include "grid/partition.hpp"

namespace qlbgk::inline electrostatics {

/// Yes or no for each axis.
using Axes = std::array<bool, 3>;

/// One level of a multigrid: a box of cells, cut into a tile for each rank that has a part of the
/// grid. A tile's values are stored with a margin of one cell. Methods that move values are
/// collective among the ranks that have a tile.
class Tiling {
 public:
  /// The partition's parts. The two ends of an axis that `wraps` are neighbours. Collective.
  Tiling(const Partition& partition, Axes wraps);

  /// Each tile joins its cells in pairs along these axes. Where their number is odd, the first or
  /// the last stays single, in turns, so that none stays much narrower than the others.
  [[nodiscard]] Tiling halved(Axes axes) const;
  /// The cell of that tile which takes in the cell `index` of this one.
  [[nodiscard]] std::size_t parent(std::size_t axis, std::size_t index) const {
    return (index + (first_single_[axis] ? window_.inner[axis].size() % 2 : 0)) / 2;
  }
  /// The same cells as one tile, of which each rank has a copy.
  [[nodiscard]] Tiling joined() const;

  [[nodiscard]] std::size_t dimension() const { return dimension_; }
  [[nodiscard]] std::size_t cells(std::size_t axis) const { return cuts_[axis].back(); }
  [[nodiscard]] std::size_t points() const { return cells(0) * cells(1) * cells(2); }
  [[nodiscard]] std::size_t tiles(std::size_t axis) const { return cuts_[axis].size() - 1; }
  [[nodiscard]] std::size_t tiles() const { return tiles(0) * tiles(1) * tiles(2); }

  /// This rank's tile, which may be empty.
  [[nodiscard]] const Window& window() const { return window_; }
  [[nodiscard]] std::size_t stride(std::size_t axis) const {
    return axis == 0 ? 1 : window_.extent[0] * (axis == 1 ? 1 : window_.extent[1]);
  }
  /// Where a cell is stored. It counts from the tile's corner.
  [[nodiscard]] std::size_t place(Cells cell) const {
    return 1 + cell[0] + (cell[1] + window_.before[1]) * stride(1) +
           (cell[2] + window_.before[2]) * stride(2);
  }
  /// Calls visit(place of its first cell, y, z) for each of the tile's rows along x.
  template <class Visit>
  void for_each_row(Visit visit) const {
    for (std::size_t z = 0; z < window_.inner[2].size(); ++z) {
      for (std::size_t y = 0; y < window_.inner[1].size(); ++y) visit(place({0, y, z}), y, z);
    }
  }
  /// Calls visit(place, cell) for each of its cells, in the order of a GridField.
  template <class Visit>
  void for_each_cell(Visit visit) const {
    for_each_row([&](std::size_t start, std::size_t y, std::size_t z) {
      for (std::size_t x = 0; x < window_.inner[0].size(); ++x) visit(start + x, Cells{x, y, z});
    });
  }

  [[nodiscard]] Field zeros() const { return Field(window_.points()); }
  /// Copy the tile's values from and to an array without a margin.
  void load(std::span<const double> plain, Field& values) const;
  void store(const Field& values, std::span<double> plain) const;

  /// Fills the margin across these axes, but for its corners. Beyond a wall it stays as it is.
  void exchange(Field& values, Axes axes = {true, true, true}) const;
  /// The same across the axes that are not cut, which takes no message.
  void wrap(Field& values) const;
  /// Puts every tile's values into `all`, which lies on `whole`, the result of `joined`.
  void gather(const Field& values, const Tiling& whole, Field& all) const;

 private:
  /// Sets the window of the tile at `slot_`.
  void frame();
  [[nodiscard]] Box tile(Cells slot) const;
  /// Calls visit(place) over the layer of the window with this index along `axis`.
  template <class Visit>
  void for_each_in_layer(std::size_t axis, std::size_t index, Visit visit) const;

  std::size_t dimension_;
  Axes wraps_;
  Axes first_single_{};
  std::array<std::vector<std::size_t>, 3> cuts_;  // where each tile begins, and the last ends
  bool has_tile_;
  Cells slot_{};
  Window window_;
  std::shared_ptr<const OwnedComm> owners_;  // in the order of their tiles, x running fastest
};

}  // namespace qlbgk::inline electrostatics
