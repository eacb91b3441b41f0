// b_k = S b_{k+1} - b_{k+2} + c_k teeth, down to the result b_0.

#include "lattice/comb_expansion.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lattice/neighbours.hpp"
#include "lattice/subnormals.hpp"
#include "lattice/wavefront.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk {
namespace {

using Index = Wavefront::Index;

/// A sparse column, to be added slice by slice.
class SlicedTeeth {
 public:
  SlicedTeeth(const Grid& grid, const Teeth& teeth)
      : along_x_(teeth[0]),
        within_(teeth[grid.dimension() == 3 ? 1 : 2]),
        slices_(grid.cells(grid.dimension() == 3 ? 2 : 1)),
        slice_rows_(all_rows(grid).end / slices_),
        signs_(2 * slices_) {
    for (const Image& tooth : teeth[grid.dimension() == 3 ? 2 : 1]) {
      signs_[tooth.index] = signs_[slices_ + tooth.index] = tooth.sign;
    }
  }

  template <class Real>
  void add(double factor, Index begin, Index end, const ScaledStencil<Real>& stencil,
           PaddedOf<Real>& target) const {
    for (auto slice = static_cast<std::size_t>(begin); std::cmp_less(slice, end); ++slice) {
      if (signs_[slice] == 0) continue;
      for (const Image& line : within_) {
        Real* row = target.row(slice % slices_ * slice_rows_ + line.index).data();
        const double height = factor * signs_[slice] * line.sign;
        for (const Image& x : along_x_) row[x.index] += static_cast<Real>(height * x.sign);
        stencil.fill_halo(row);
      }
    }
  }

 private:
  const std::vector<Image>& along_x_;
  const std::vector<Image>& within_;
  std::size_t slices_;
  std::size_t slice_rows_;
  std::vector<double> signs_;  // twice over, as a wavefront wraps round
};

/// The recurrence in one precision.
template <class Real>
struct Stage {
  const ScaledStencil<Real>& stencil;
  kernel::Advance<Real> advance;
  std::array<PaddedOf<Real>*, 2> terms;  // b_k for even and for odd k

  void clear(Range rows) const {
    for (PaddedOf<Real>* term : terms) term->clear(rows);
  }

  void take(const Stage<float>& earlier, Range rows) const {
    clear(rows);
    for (std::size_t parity = 0; parity < 2; ++parity) {
      for (std::size_t r = rows.begin; r < rows.end; ++r) {
        const std::span<float> from = earlier.terms[parity]->row(r);
        std::copy(from.begin(), from.end(), terms[parity]->row(r).begin());
        stencil.fill_halo(terms[parity]->row(r).data());
      }
    }
  }

  /// Computes b_k for these degrees. Just ahead of the highest, `start` writes the two before it.
  template <class Start>
  void run(const Grid& grid, std::size_t depth, const Series& series, const SlicedTeeth& teeth,
           Range degrees, Start start) const {
    const kernel::StencilOf<Real> operation = stencil.view();
    const Wavefront wavefront(grid, 3 * terms[0]->stride() * sizeof(Real), depth);
    // The first term of all follows two zeros, and needs no product.
    const std::size_t top = std::min(degrees.end, series.size() - 1);
    wavefront.run(top - degrees.begin + 1, [&](std::size_t level, Index begin, Index end) {
      const std::size_t k = top - level;
      PaddedOf<Real>& term = *terms[k % 2];
      if (level == 0) {
        wavefront.for_rows(begin, end, start);
      } else {
        advance(operation, {terms[1 - k % 2]->data(), term.data(), nullptr, 0}, begin, end);
      }
      if (k < degrees.end) teeth.add(series[k], begin, end, stencil, term);
    });
  }
};

}  // namespace

CombExpansion::CombExpansion(const Kinetic& kinetic, const Field& potential, double lower,
                             double span, Series series, std::size_t first_single,
                             const kernel::Kernels& kernels)
    : grid_(kinetic.grid()),
      kernels_(kernels),
      series_(std::move(series)),
      first_single_(std::min(first_single, series_.size())),
      stencil_(kinetic, potential, lower, span),
      odd_(grid_) {
  if (first_single_ == series_.size()) return;
  single_ =
      Single{{kinetic, potential, lower, span}, PaddedOf<float>(grid_), PaddedOf<float>(grid_)};
}

void CombExpansion::apply(const Teeth& teeth, Padded& result) {
  [[maybe_unused]] const FlushSubnormals flush;
  const SlicedTeeth sliced(grid_, teeth);
  const Stage<double> exact{stencil_, kernels_.advance, {&result, &odd_}};
  const Range low = {0, first_single_};
  if (single_) {
    const Stage<float> rough{
        single_->stencil, kernels_.advance_single, {&single_->even, &single_->odd}};
    rough.run(grid_, depth_, series_, sliced, {first_single_, series_.size()},
              [&](Range rows) { rough.clear(rows); });
    exact.run(grid_, depth_, series_, sliced, low, [&](Range rows) { exact.take(rough, rows); });
  } else {
    exact.run(grid_, depth_, series_, sliced, low, [&](Range rows) { exact.clear(rows); });
  }
  profile().point_updates += static_cast<double>((series_.size() - 1) * grid_.points());
}

std::size_t first_single_degree(const Series& series, double accuracy) {
  // A rounding of b_k reaches the result through U_k(S), and b_k is the sum of c_j U_(j-k)(S)
  // teeth. Both are bounded here by |U_k| <= k + 1, which only the very ends of the spectrum reach.
  constexpr double rounding = 0x1p-24;
  constexpr std::size_t least_gain = 5;  // changing precision costs about two degrees
  double tail = 0;
  double term = 0;
  double error = 0;
  std::size_t first = series.size();
  for (; first > 0; --first) {
    tail += std::abs(series[first - 1]);
    term += tail;
    error += rounding * term * static_cast<double>(first);
    if (error > accuracy) break;
  }
  return first + least_gain <= series.size() ? first : series.size();
}

}  // namespace qlbgk
