#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include "qlbgk/lattice/grid.hpp"

namespace qlbgk::inline grid {

/// From one cell to another, along each axis.
using Offset = std::array<std::ptrdiff_t, 3>;

inline Offset moved(const Offset& cell, const Offset& by, std::ptrdiff_t times = 1) {
  return {cell[0] + times * by[0], cell[1] + times * by[1], cell[2] + times * by[2]};
}

/// Half of a distance, rounded down.
inline std::ptrdiff_t half_of(std::ptrdiff_t distance) {
  return distance >> 1;
}

/// A coherence length that cuts nothing.
double spanning_length(const Grid& grid);

/// The offsets d = y - x with |d| <= R on which a matrix r(x, y) is kept, as numbered slots. Of d
/// and -d only one has a slot, and slot 0 is the diagonal. Round a periodic axis, offsets go at
/// most half way.
class PairOffsets {
 public:
  PairOffsets(const Grid& grid, double length);

  [[nodiscard]] std::size_t size() const { return offsets_.size(); }
  [[nodiscard]] const Offset& operator[](std::size_t slot) const { return offsets_[slot]; }
  /// The longest offset along each axis.
  [[nodiscard]] const Offset& extent() const { return extent_; }
  /// |d|/R, or 0 if every pair of cells is kept.
  [[nodiscard]] double radius(std::size_t slot) const { return spans_ ? 0 : radii_[slot]; }
  [[nodiscard]] bool spans() const { return spans_; }

  /// The slots whose offsets differ only along x, from -most to most. In family 0 they lie along x
  /// itself, and start at 0.
  struct Family {
    Offset across;  ///< the one with x = 0
    std::ptrdiff_t most;
    std::size_t middle;  ///< its slot
    /// Whether it reaches over half of the way between two walls.
    bool far;

    [[nodiscard]] std::size_t slot(std::ptrdiff_t x) const {
      return middle + static_cast<std::size_t>(x);
    }
  };
  [[nodiscard]] const std::vector<Family>& families() const { return families_; }
  [[nodiscard]] std::size_t family_of(std::size_t slot) const { return family_of_[slot]; }

  struct Place {
    std::size_t slot;
    Offset first;  ///< the first cell of the slot's entry
    bool transposed;
  };
  /// Which slot has the entry between two cells, if it is not cut.
  [[nodiscard]] std::optional<Place> locate(const Offset& first, const Offset& second) const;
  /// The shortest of the offsets that differ from this one by periods.
  [[nodiscard]] Offset shortest(Offset offset) const;

  /// The families and the number of slots that there would be, without listing the slots.
  static std::vector<Family> families(const Grid& grid, double length);
  static double count(const Grid& grid, double length);

 private:
  [[nodiscard]] std::size_t index_of(const Offset& offset) const;

  Offset periods_{};  // 0 between walls
  Offset extent_{};
  bool spans_;
  std::vector<Offset> offsets_;
  std::vector<double> radii_;
  std::vector<Family> families_;
  std::vector<std::size_t> family_of_;
  std::vector<std::optional<std::size_t>> slots_;  // for the box of all offsets
};

}  // namespace qlbgk::inline grid
