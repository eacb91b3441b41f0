#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

#include "grid/pair_offsets.hpp"
#include "grid/partition.hpp"

namespace qlbgk::cut {

/// A panel is the entries of a cut matrix between two rows of the grid, with a line along x for
/// each offset of a family. It is kept by the ranks that own one of the two, its *holder*: the
/// first row, or the second if they are far apart. So between walls, every row holds about as much.
///
/// This class lists a rank's panels, and then the ghosts: the panels of other ranks that a
/// commutator reads. Construction is collective.
class Panels {
 public:
  Panels(const Partition& partition, const PairOffsets& offsets);

  struct Panel {
    std::size_t family;
    std::size_t row;   ///< the holder, among those of the part
    std::size_t line;  ///< its first
  };
  [[nodiscard]] const std::vector<Panel>& owned() const { return owned_; }
  /// The lines of those, and of the ghosts too.
  [[nodiscard]] std::size_t owned_lines() const { return owned_lines_; }
  [[nodiscard]] std::size_t lines() const { return lines_; }
  /// The lines of a family's panel. Family 0 leaves those of negative offsets unused.
  [[nodiscard]] std::size_t lines_of(std::size_t family) const {
    return static_cast<std::size_t>(2 * offsets_.families()[family].most + 1);
  }

  /// A row of the part, counted from its first cell.
  [[nodiscard]] Offset cell_of(std::size_t row) const;
  /// A family's first row, counted from its holder.
  [[nodiscard]] Offset first_of(std::size_t family) const;
  /// The first line of the panel with this holder, if it is owned or a ghost.
  [[nodiscard]] std::optional<std::size_t> find(std::size_t family, const Offset& holder) const;

  /// A step of one of a panel's two rows, which leads to another panel.
  struct Move {
    std::size_t axis;
    std::ptrdiff_t step;
    int moving;  ///< 0 for the first row, and 1 for the second
    std::size_t family;
    bool transposed;
    Offset holder;  ///< counted from this panel's
  };
  /// Those that are not cut, to the widest family first.
  [[nodiscard]] const std::vector<Move>& moves(std::size_t family) const { return moves_[family]; }
  /// A key that brings together the panels that the moves along an axis connect. The panels are
  /// listed by that of z.
  using Order = std::array<std::ptrdiff_t, 5>;
  [[nodiscard]] Order order_along(std::size_t axis, std::size_t family, const Offset& holder) const;

  /// Runs of lines that go to or come from another rank, which has the same cells along x.
  struct Traffic {
    int rank;
    std::vector<Range> lines;
  };
  [[nodiscard]] const std::vector<Traffic>& received() const { return received_; }
  [[nodiscard]] const std::vector<Traffic>& sent() const { return sent_; }

 private:
  /// A number for each panel of the whole grid. None if a row lies beyond a wall.
  [[nodiscard]] std::optional<std::uint64_t> key_of(std::size_t family, const Offset& holder) const;
  /// The grid's cell that holds it at the start of this rank's lines.
  [[nodiscard]] Cells holder_of(std::uint64_t key) const;
  [[nodiscard]] std::optional<std::size_t> find(std::uint64_t key) const;
  /// Where in `table_` it is, if its holder is in the part.
  [[nodiscard]] std::optional<std::size_t> place_of(std::uint64_t key) const;
  [[nodiscard]] Order order_of(std::uint64_t key) const;
  void list_moves();
  void list_owned();
  void list_ghosts();
  void ask_for(const std::vector<std::vector<std::uint64_t>>& keys);

  const Partition& partition_;
  const PairOffsets& offsets_;
  std::vector<std::vector<Move>> moves_;
  std::vector<Panel> owned_;
  std::vector<std::uint32_t> table_;  // the first line for each row of the part and each family
  std::unordered_map<std::uint64_t, std::size_t> ghosts_;
  std::size_t owned_lines_ = 0;
  std::size_t lines_ = 0;
  std::vector<Traffic> received_;
  std::vector<Traffic> sent_;
};

}  // namespace qlbgk::cut
