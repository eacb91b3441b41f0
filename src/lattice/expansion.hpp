#pragma once

#include <functional>
#include <span>
#include <vector>

#include "lattice/chebyshev.hpp"
#include "lattice/scaled_stencil.hpp"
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

  /// `load`, if given, writes rows of the input just before they are needed.
  void apply(std::span<const Output> outputs, const std::function<void(Range)>& load = {});
  void apply(const Output& output) { apply(std::span(&output, 1)); }
  /// The same on this rank's slab alone. Collective among the ranks that have a part.
  void apply(const Output& output, const Slab& slab);

  /// Sets how many degrees travel together through the cache. The default suits its size.
  void set_depth(std::size_t degrees) { depth_ = degrees; }

 private:
  void prepare(std::span<const Output> outputs, Range rows);
  /// What the first degree needs in these rows.
  void start(std::span<const Output> outputs, Range rows);

  Grid grid_;
  kernel::Kernels kernels_;
  double span_;
  std::size_t depth_ = 0;
  ScaledStencil<double> stencil_;
  Padded even_;  // U_k(H) input for the latest even k
  Padded odd_;
  std::vector<kernel::LevelOf<double>> levels_;
  std::vector<kernel::Sum> sums_;
};

/// An energy range from `lower` that holds the spectrum of K + potential.
double spectral_span(const Kinetic& kinetic, const Field& potential, double lower);

}  // namespace qlbgk
