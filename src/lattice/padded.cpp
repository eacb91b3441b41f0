#include "lattice/padded.hpp"

#include <algorithm>
#include <cstdint>
#include <new>
#include <numeric>

#include "lattice/neighbours.hpp"

namespace qlbgk {

Padded::Padded(const Grid& grid)
    : nx_(grid.cells(0)), rows_(all_rows(grid).end), stride_(row_stride(grid)) {
  // Large blocks all start alike within a page, which makes loads from one wait for stores to
  // another. So each array gets its own offset.
  constexpr std::size_t line = kernel::lanes * sizeof(double);
  static thread_local std::size_t made = 0;
  const std::size_t size = rows_ * stride_;
  const std::size_t offset = size < 8192 ? 0 : (made++ * 11 % 64) * kernel::lanes;
  memory_.reset(
      static_cast<double*>(std::calloc(size + offset + 2 * kernel::lanes, sizeof(double))));
  if (!memory_) throw std::bad_alloc();
  const std::size_t misaligned = reinterpret_cast<std::uintptr_t>(memory_.get()) % line;
  data_ = memory_.get() + offset + 2 * kernel::lanes - misaligned / sizeof(double);
}

void Padded::clear(Range rows) {
  std::fill(data_ + rows.begin * stride_ - kernel::widest_radius,
            data_ + rows.end * stride_ - kernel::widest_radius, 0.0);
}

void Padded::load(std::span<const double> field, Range rows) {
  for (std::size_t r = rows.begin; r < rows.end; ++r) {
    std::copy_n(field.data() + r * nx_, nx_, row(r).data());
  }
}

void Padded::store(std::span<double> field, Range rows) const {
  for (std::size_t r = rows.begin; r < rows.end; ++r) {
    std::copy_n(row(r).data(), nx_, field.data() + r * nx_);
  }
}

void Padded::assign(const Padded& source) {
  std::copy_n(source.data_, (rows_ - 1) * stride_ + nx_, data_);
}

void Padded::assign_product(const Padded& source, std::span<const double> factor) {
  for (std::size_t r = 0; r < rows_; ++r) {
    const double* from = source.row(r).data();
    double* to = row(r).data();
    for (std::size_t x = 0; x < nx_; ++x) to[x] = from[x] * factor[r * nx_ + x];
  }
}

double Padded::squared_norm() const {
  double total = 0;
  for (std::size_t r = 0; r < rows_; ++r) {
    total += std::transform_reduce(row(r).begin(), row(r).end(), row(r).begin(), 0.0);
  }
  return total;
}

}  // namespace qlbgk
