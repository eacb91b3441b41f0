#include "hamiltonian/batch_expansion.hpp"

#include <algorithm>
#include <utility>

#include "kernels/subnormals.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk::inline hamiltonian {

template <class Real>
BatchExpansion::Terms<Real>::Terms(const Stencil& kinetic, const Field& potential, double lower,
                                   double span, kernel::BatchAdvance<Real> kernel)
    : stencil_(kinetic, potential, lower, span), kernel_(kernel) {
  const Grid& grid = kinetic.grid();
  const kernel::StencilOf<Real> view = stencil_.view();
  // Odd strides, in cache lines, keep a cell's neighbours in different sets of the cache.
  std::size_t stride = grid.cells(0) | 1U;
  std::size_t padded = PaddedOf<Real>::row_stride(grid);
  for (std::size_t a = 1; a < 3; ++a) {
    const auto cells = static_cast<std::ptrdiff_t>(grid.cells(a));
    for (auto i = -kernel::widest_radius; i < cells + kernel::widest_radius; ++i) {
      const std::size_t index = static_cast<std::size_t>(view.along[a][i].offset) / padded;
      starts_[a - 1].push_back(static_cast<std::ptrdiff_t>(index * stride * kernel::lanes<Real>));
    }
    stride = stride * grid.cells(a) | 1U;
    padded *= grid.cells(a);
  }
  const std::size_t size = stride * kernel::lanes<Real>;
  Real* first = memory_.emplace(Grid{{{2 * size}}}).data();
  terms_ = {first, first + size};
}

template <class Real>
Real* BatchExpansion::Terms<Real>::at(std::size_t degree, const Cells& cell) const {
  constexpr std::size_t margin = kernel::widest_radius;
  return terms_[degree % 2] + starts_[0][margin + cell[1]] + starts_[1][margin + cell[2]] +
         cell[0] * kernel::lanes<Real>;
}

template <class Real>
Real* BatchExpansion::Terms<Real>::at(std::size_t degree, const kernel::BatchRun& run) const {
  return at(degree, Cells{static_cast<std::size_t>(run.begin), static_cast<std::size_t>(run.y),
                          static_cast<std::size_t>(run.z)});
}

template <class Real>
void BatchExpansion::Terms<Real>::advance(std::size_t degree, const Runs& runs) {
  kernel_(stencil_.view(),
          {terms_[1 - degree % 2],
           terms_[degree % 2],
           runs.data(),
           runs.data() + runs.size(),
           {&starts_[0][kernel::widest_radius], &starts_[1][kernel::widest_radius]}});
  std::size_t cells = 0;
  for (const kernel::BatchRun& run : runs) cells += static_cast<std::size_t>(run.end - run.begin);
  profile().point_updates += static_cast<double>(cells * kernel::lanes<Real>);
}

template <class Real>
void BatchExpansion::Terms<Real>::add(std::size_t degree, double value, const Sites& sites,
                                      std::size_t half) {
  for (const Site& site : sites) {
    at(degree, site.cell)[half * lanes + site.lane] += static_cast<Real>(value);
  }
}

template <class Real>
void BatchExpansion::Terms<Real>::clear(const Runs& runs) {
  for (const kernel::BatchRun& run : runs) {
    const auto count = static_cast<std::size_t>(run.end - run.begin) * kernel::lanes<Real>;
    for (const std::size_t parity : {0U, 1U}) std::fill_n(at(parity, run), count, Real{0});
  }
}

template class BatchExpansion::Terms<double>;
template class BatchExpansion::Terms<float>;

BatchExpansion::BatchExpansion(const Stencil& kinetic, const Field& potential, double lower,
                               double span, Series series, std::size_t first_single,
                               const kernel::BatchKernels& kernels)
    : series_(std::move(series)),
      first_single_(std::min(first_single, series_.size())),
      exact_(kinetic, potential, lower, span, kernels.advance) {
  if (first_single_ == series_.size()) return;
  rough_.emplace(kinetic, potential, lower, span, kernels.advance_single);
}

void BatchExpansion::widen(std::size_t half, const Runs& runs) {
  const std::size_t terms = first_single_ > 0 ? 2 : 1;
  for (const kernel::BatchRun& run : runs) {
    for (std::size_t parity = 0; parity < terms; ++parity) {
      const float* from = rough_.value().at(parity, run) + half * lanes;
      double* to = exact_.at(parity, run);
      for (int x = run.begin; x < run.end; ++x, from += 2 * lanes, to += lanes) {
        std::copy_n(from, lanes, to);
      }
    }
  }
}

void BatchExpansion::apply(const std::array<Sites, 2>& sites, const Region& region,
                           const std::function<void(std::size_t)>& take) {
  [[maybe_unused]] const FlushSubnormals flush;
  const auto descend = [&](auto& terms, Range halves, Range degrees) {
    for (std::size_t k = degrees.end; k-- > degrees.begin;) {
      // The first term of all follows two zeros, and needs no product.
      if (k + 1 < series_.size()) terms.advance(k, region(halves, {k, k + 1}));
      for (std::size_t half = halves.begin; half < halves.end; ++half) {
        terms.add(k, series_[k], sites[half], half - halves.begin);
      }
    }
  };
  const Range halves = {0, sites[1].empty() ? 1U : 2U};
  const Range singles = {first_single_, series_.size()};
  if (rough_) descend(*rough_, halves, singles);
  for (std::size_t half = 0; half < halves.end; ++half) {
    const Range own = {half, half + 1};
    if (rough_) widen(half, region(own, singles));
    descend(exact_, own, {0, first_single_});
    take(half);
    exact_.clear(region(own, {0, series_.size()}));
  }
  if (rough_) rough_->clear(region(halves, singles));
}

}  // namespace qlbgk::inline hamiltonian
