#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "hamiltonian/chebyshev.hpp"
#include "hamiltonian/scaled_stencil.hpp"
#include "kernels/batch_kernel.hpp"

namespace qlbgk::inline hamiltonian {

/// ProbeExpansion for 16 columns at once, one in each lane of a vector, and on no more of the grid
/// than each degree needs. Double precision has half the lanes, so it takes the halves in turn.
class BatchExpansion {
 public:
  /// The columns of a half.
  static constexpr std::size_t lanes = kernel::lanes<double>;

  /// A cell at which the column of a lane is 1.
  struct Site {
    std::size_t lane;
    Cells cell;
  };
  using Sites = std::vector<Site>;
  using Runs = std::vector<kernel::BatchRun>;
  /// The cells on which any of some degrees is computed, for some of the halves. Elsewhere a term
  /// keeps what it held. The runs need live only until the next call.
  using Region = std::function<const Runs&(Range halves, Range degrees)>;

  /// The arguments are those of ProbeExpansion.
  BatchExpansion(
      const Stencil& kinetic, const Field& potential, double lower, double span, Series series,
      std::size_t first_single,
      const kernel::BatchKernels& kernels = kernel::batch_kernels(kernel::chosen().name));

  /// Calls `take` for each half, while `row` holds its columns. The second may have no sites.
  void apply(const std::array<Sites, 2>& sites, const Region& region,
             const std::function<void(std::size_t half)>& take);
  /// The value of a lane at x is row[x * lanes + lane].
  [[nodiscard]] const double* row(std::size_t y, std::size_t z) const {
    return exact_.at(0, Cells{0, y, z});
  }

 private:
  /// The recurrence in one precision. Its terms are zero between batches.
  template <class Real>
  class Terms {
   public:
    Terms(const Stencil& kinetic, const Field& potential, double lower, double span,
          kernel::BatchAdvance<Real> kernel);

    [[nodiscard]] Real* at(std::size_t degree, const Cells& cell) const;
    [[nodiscard]] Real* at(std::size_t degree, const kernel::BatchRun& run) const;
    void advance(std::size_t degree, const Runs& runs);
    void add(std::size_t degree, double value, const Sites& sites, std::size_t half);
    void clear(const Runs& runs);

   private:
    ScaledStencil<Real> stencil_;
    kernel::BatchAdvance<Real> kernel_;
    std::array<std::vector<std::ptrdiff_t>, 2> starts_;
    std::optional<PaddedOf<Real>> memory_;
    std::array<Real*, 2> terms_{};  // b_k for even and for odd k
  };

  void widen(std::size_t half, const Runs& runs);

  Series series_;
  std::size_t first_single_;
  Terms<double> exact_;
  std::optional<Terms<float>> rough_;
};

}  // namespace qlbgk::inline hamiltonian
