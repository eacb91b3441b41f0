#pragma once

#include <array>
#include <initializer_list>
#include <span>
#include <vector>

#include "lattice/chebyshev.hpp"
#include "lattice/kernel.hpp"
#include "lattice/kinetic.hpp"
#include "lattice/padded.hpp"
#include "lattice/slab.hpp"

namespace qlbgk {

/// Applies polynomials of H - lower to a column, for H = K + potential. One recurrence serves
/// several polynomials at once.
class Expansion {
 public:
  /// target += scale * series(H - lower) input
  struct Output {
    const Series* series;
    Padded* target;
    double scale = 1;
    bool replaces = false;  ///< whether the target starts from zero
  };

  /// `lower` must not exceed H's lowest eigenvalue by much: polynomials grow below it. The span
  /// is at least `least_span`.
  Expansion(const Kinetic& kinetic, const Field& potential, double lower, double least_span = 0,
            const kernel::Kernels& kernels = kernel::chosen());

  /// The series must be fitted on [0, span()].
  [[nodiscard]] double span() const { return span_; }
  /// The column to fill before each `apply`, which destroys it.
  [[nodiscard]] Padded& input() { return even_; }

  void apply(std::span<const Output> outputs);
  void apply(const Output& output) { apply(std::span(&output, 1)); }
  /// The same on this rank's slab alone. Collective among the ranks that have a part.
  void apply(const Output& output, const Slab& slab);
  /// result = series(H - lower) teeth. Clenshaw's recurrence adds the sparse column at each degree,
  /// so there is no sum to carry through the cache.
  void apply(const Series& series, const Teeth& teeth, Padded& result);

  /// Sets how many degrees travel together through the cache. The default suits its size.
  void set_depth(std::size_t degrees) { depth_ = degrees; }

 private:
  [[nodiscard]] kernel::Stencil stencil() const;
  void prepare(std::span<const Output> outputs, Range rows);
  /// What the first degree needs in these rows.
  void start(std::span<const Output> outputs, Range rows);
  /// Visits the rows of slices that may wrap round the last axis.
  template <class Visit>
  void for_rows_of(std::ptrdiff_t begin, std::ptrdiff_t end, Visit visit) const;
  void fill_halo(double* row) const;
  /// Runs the levels, and calls done(level, begin, end) as each finishes some slices. Level 0 is
  /// that call alone, which sets slices up just before they are used, so they stay in cache.
  template <class Done>
  void run(std::size_t outputs, Done done) const;
  template <class Done>
  void sweep(Range levels, Done done) const;
  [[nodiscard]] std::size_t fitting_depth(std::size_t outputs) const;

  Kinetic kinetic_;
  kernel::Kernels kernels_;
  double span_;
  std::size_t depth_ = 0;
  std::array<std::vector<kernel::Neighbour>, 3> neighbours_;
  Padded diagonal_;
  Padded even_;  // U_k(H) input for the latest even k
  Padded odd_;
  std::vector<kernel::Level> levels_;
  std::vector<kernel::Sum> sums_;
};

}  // namespace qlbgk
