#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "grid/surroundings.hpp"
#include "kernels/pair_kernel.hpp"
#include "representation/cut/halo.hpp"
#include "representation/cut/passes.hpp"

namespace qlbgk::cut {

/// How this rank stores a real matrix that is cut at a coherence length: as the lines of its
/// panels. Along x, an entry of offset d lies at its first cell plus floor(d/2), midway between the
/// two. So its transpose lies at the same x, and its neighbours within half the stencil's reach.
/// Construction is collective.
class PairLattice {
 public:
  /// With `single`, entries have single precision. `splits` is for the Passes.
  PairLattice(const Partition& partition, double length, bool single,
              std::optional<bool> splits = {});

  [[nodiscard]] const Partition& partition() const { return partition_; }
  [[nodiscard]] const PairOffsets& offsets() const { return offsets_; }
  [[nodiscard]] const Panels& panels() const { return panels_; }
  [[nodiscard]] const Halo& halo() const { return halo_; }
  [[nodiscard]] const Passes& passes() const { return passes_; }
  [[nodiscard]] bool single() const { return single_; }
  /// Of a line, and from one to the next.
  [[nodiscard]] std::size_t length() const { return partition_.owned()[0].size(); }
  [[nodiscard]] std::ptrdiff_t stride() const { return stride_; }
  [[nodiscard]] std::size_t rows() const { return partition_.ghosted().rows().end; }
  /// The values of a field, with its ghosts, and a spare line at either end that may be read.
  [[nodiscard]] std::size_t size() const {
    return static_cast<std::size_t>(at(panels_.lines() + 1));
  }
  /// Where the line of an offset along x begins, in the panel that starts with this line.
  [[nodiscard]] std::ptrdiff_t at(std::size_t line, std::ptrdiff_t x = 0) const {
    return (1 + static_cast<std::ptrdiff_t>(line) + kernel::pair_line(x)) * stride_;
  }
  /// The same for a slot and its holder, which counts from the part's first cell. None beyond a
  /// wall.
  [[nodiscard]] std::optional<std::ptrdiff_t> find(std::size_t slot, const Offset& holder) const;

  /// The window that holds both cells of every entry, and the place in it of a cell of the part.
  [[nodiscard]] const Surroundings& surroundings() const { return surroundings_; }
  [[nodiscard]] std::ptrdiff_t around(const Offset& cell) const;
  /// The place in it of the part's first x, in one of its rows.
  [[nodiscard]] std::ptrdiff_t start_of(std::uint32_t row) const {
    const Window& window = surroundings_.window();
    return static_cast<std::ptrdiff_t>(row * window.extent[0] + window.before[0]);
  }

  struct Line {
    std::size_t slot;
    std::ptrdiff_t at;
    std::ptrdiff_t first;  ///< where its two cells begin in the surroundings
    std::ptrdiff_t second;
  };
  /// Visits the lines that this rank owns. Their entries beyond a wall must stay zero.
  void for_each_line(const std::function<void(const Line&)>& visit) const;

 private:
  friend class PairField;

  const Partition& partition_;
  PairOffsets offsets_;
  Panels panels_;
  bool single_;
  std::ptrdiff_t ghosts_;  // at either end of a line
  std::ptrdiff_t stride_;
  Halo halo_;
  Surroundings surroundings_;
  Passes passes_;
  mutable std::vector<std::shared_ptr<void>> recycled_;  // the memory of such fields
};

/// A symmetric or antisymmetric matrix on a lattice, which must outlive it.
class PairField {
 public:
  /// Zero everywhere. Pages that are never written take no memory.
  explicit PairField(const PairLattice& lattice);
  /// The same, for a field that is made anew in every step. It takes the memory of an earlier one,
  /// since fresh pages cost as much as several commutators.
  static PairField recycled(const PairLattice& lattice);

  PairField(PairField&&) = default;
  PairField& operator=(PairField&&) = default;

  [[nodiscard]] const PairLattice& lattice() const { return *lattice_; }
  /// `Real` must be the lattice's precision.
  template <class Real>
  [[nodiscard]] Real* data() {
    return static_cast<Real*>(memory_.get());
  }
  template <class Real>
  [[nodiscard]] const Real* data() const {
    return static_cast<const Real*>(memory_.get());
  }

  void read(std::ptrdiff_t at, std::span<double> values) const;
  void write(std::ptrdiff_t at, std::span<const double> values);
  /// A slot's entries that the cells of the part hold, once they are moved by `shift`.
  [[nodiscard]] GridField field(std::size_t slot, const Offset& shift = {}) const;
  void set(std::size_t slot, const GridField& field);
  /// r(i, j) for j ahead of i, for each axis and distance of the stencil. The ghosts must be
  /// filled.
  [[nodiscard]] std::vector<GridField> bonds(bool antisymmetric) const;
  /// Collective.
  void fill_ghosts();

 private:
  PairField(const PairLattice& lattice, std::shared_ptr<void> memory);

  const PairLattice* lattice_;
  std::shared_ptr<void> memory_;
};

/// A Hermitian matrix.
struct PairMatrix {
  explicit PairMatrix(const PairLattice& lattice) : real(lattice), imag(lattice) {}
  PairMatrix(PairField re, PairField im) : real(std::move(re)), imag(std::move(im)) {}
  static PairMatrix recycled(const PairLattice& lattice) {
    return {PairField::recycled(lattice), PairField::recycled(lattice)};
  }

  PairField real;
  PairField imag;
};

/// A step along x of one of the two cells of an entry, which leads to a line of the same panel.
struct StepAlong {
  std::ptrdiff_t step;
  int moving;            ///< 0 for the first cell, and 1 for the second
  std::ptrdiff_t line;   ///< its offset along x
  std::ptrdiff_t shift;  ///< of the entry along it
  bool transposed;
};
/// Those within a stencil's radius that are not cut, from the line `x` of a family. The lists for x
/// and -x are each other's mirror image.
std::vector<StepAlong> steps_along(const PairOffsets& offsets, std::size_t radius,
                                   std::size_t family, std::ptrdiff_t x);

}  // namespace qlbgk::cut
