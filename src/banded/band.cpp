#include "banded/band.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "kernels/band_kernel.hpp"
#include "kernels/kernel.hpp"
#include "kernels/subnormals.hpp"

namespace qlbgk::banded {
namespace {

using Rows = std::vector<std::size_t>;

/// Cuthill and McKee's order: a breadth-first search, from a row with the fewest neighbours.
Rows by_breadth(std::vector<Rows> neighbours) {
  const auto degree = [&](std::size_t i) { return neighbours[i].size(); };
  Rows starts(neighbours.size());
  std::iota(starts.begin(), starts.end(), 0);
  std::ranges::stable_sort(starts, {}, degree);
  Rows order;
  std::vector<bool> seen(starts.size());
  const auto visit = [&](std::size_t i) {
    if (!seen[i]) order.push_back(i);
    seen[i] = true;
  };
  for (const std::size_t start : starts) {
    std::size_t next = order.size();
    for (visit(start); next < order.size(); ++next) {
      std::ranges::for_each(neighbours[order[next]], visit);
    }
  }
  return order;
}

std::size_t width_in(const Rows& order, const std::vector<Rows>& neighbours) {
  Rows places(order.size());
  for (std::size_t k = 0; k < order.size(); ++k) places[order[k]] = k;
  std::size_t width = 1;
  for (std::size_t i = 0; i < order.size(); ++i) {
    for (const std::size_t j : neighbours[i]) {
      if (places[j] > places[i]) width = std::max(width, places[j] - places[i]);
    }
  }
  return width;
}

/// The given order, that search's, and those of a grid whose first axes are made its last. Their
/// strides are among the first row's neighbours.
std::vector<Rows> orders_to_try(const std::vector<Rows>& neighbours) {
  const std::size_t n = neighbours.size();
  std::vector<Rows> orders;
  Rows strides = neighbours[0];
  strides.insert(strides.begin(), 1);
  for (const std::size_t stride : strides) {
    if (n % stride != 0) continue;
    Rows& order = orders.emplace_back(n);
    for (std::size_t i = 0; i < n; ++i) order[i % stride * (n / stride) + i / stride] = i;
  }
  orders.push_back(by_breadth(neighbours));
  return orders;
}

}  // namespace

std::optional<Band> Band::of(const Matrix<double>& h, const std::vector<double>& damping) {
  const std::size_t n = h.rows;
  Band band;
  std::vector<Rows> neighbours(n);
  for (std::size_t j = 0; j < n; ++j) {
    double sum = damping.empty() ? 0 : damping[j];
    for (std::size_t i = 0; i < n; ++i) {
      if (h(i, j) == 0) continue;
      sum += std::abs(h(i, j));
      if (i != j) neighbours[j].push_back(i);
    }
    if (!std::isfinite(sum)) return std::nullopt;
    band.norm_ = std::max(band.norm_, sum);
  }
  if (band.norm_ == 0) return std::nullopt;
  band.order_ = std::ranges::min(orders_to_try(neighbours), {},
                                 [&](const Rows& order) { return width_in(order, neighbours); });
  const std::size_t width = width_in(band.order_, neighbours);
  if (!pays(static_cast<double>(n), static_cast<double>(width))) return std::nullopt;
  band.lower_ = {width + 1, n};
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t d = 0; d <= width && j + d < n; ++d) {
      band.lower_(d, j) = h(band.order_[j + d], band.order_[j]);
    }
    if (!damping.empty()) band.damping_.push_back(damping[band.order_[j]]);
  }
  return band;
}

std::vector<Complex> Band::times(const std::vector<Complex>& x) const {
  const std::size_t n = rows();
  std::vector<Complex> ordered(n);
  for (std::size_t j = 0; j < n; ++j) ordered[j] = x[order_[j]];
  std::vector<Complex> from_above(n);
  std::vector<Complex> y(n);
  for (std::size_t j = 0; j < n; ++j) {
    const Complex own = ordered[j];
    Complex sum = (*this)(0, j) * own;
    for (std::size_t d = std::min(width(), n - 1 - j); d > 0; --d) {
      from_above[j + d] += lower_(d, j) * own;
      sum += lower_(d, j) * ordered[j + d];
    }
    y[order_[j]] = sum + from_above[j];
  }
  return y;
}

template <class Call>
void Band::run(const std::vector<Complex>& shifts, Call call) const {
  std::vector<double> real;
  std::vector<double> imag;
  for (const Complex shift : shifts) {
    real.push_back(shift.real());
    imag.push_back(shift.imag());
  }
  std::vector<double> work(kernel::band_work(rows(), width()) + 8);
  void* aligned = work.data();
  std::size_t space = work.size() * sizeof(double);
  std::align(64, space - 64, aligned, space);
  const FlushSubnormals flush;
  call(kernel::band_kernels(kernel::chosen().name),
       kernel::ShiftedBand{rows(), width(), lower_.values.data(),
                           is_real() ? nullptr : damping_.data(), order_.data(), shifts.size(),
                           real.data(), imag.data(), static_cast<double*>(aligned)});
}

template <class Real>
void Band::solve(const std::vector<Complex>& shifts, Planes<Real>& columns) const {
  run(shifts, [&](const kernel::BandKernels& kernels, const kernel::ShiftedBand& band) {
    if constexpr (std::is_same_v<Real, float>) {
      kernels.solve_single(band, columns.real.values.data(), columns.imag.values.data());
    } else {
      kernels.solve(band, columns.real.values.data(), columns.imag.values.data());
    }
  });
}

template void Band::solve(const std::vector<Complex>&, Planes<float>&) const;
template void Band::solve(const std::vector<Complex>&, Planes<double>&) const;

void Band::iterate(const std::vector<Complex>& shifts, bool rough, Planes<double>& columns) const {
  run(shifts, [&](const kernel::BandKernels& kernels, const kernel::ShiftedBand& band) {
    kernels.iterate(band, rough, columns.real.values.data(), columns.imag.values.data());
  });
}

}  // namespace qlbgk::banded
