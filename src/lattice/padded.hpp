#pragma once

#include <array>
#include <cstddef>
#include <cstdlib>
#include <memory>
#include <span>
#include <vector>

#include "lattice/kernel.hpp"
#include "qlbgk/lattice/grid.hpp"
#include "qlbgk/parallel/communicator.hpp"

namespace qlbgk {

/// A sparse column: along each axis, some indices with signs. It is the product of the signs at
/// every combination of them, and zero elsewhere.
using Teeth = std::array<std::vector<Image>, 3>;

/// A field in the kernel's layout: aligned rows, with room between them for halos along x.
class Padded {
 public:
  /// Zero everywhere.
  explicit Padded(const Grid& grid);

  static std::size_t row_stride(const Grid& grid) {
    return (grid.cells(0) + 2 * kernel::lanes - 1) / kernel::lanes * kernel::lanes;
  }
  [[nodiscard]] std::size_t stride() const { return stride_; }
  [[nodiscard]] Range rows() const { return {0, rows_}; }
  [[nodiscard]] double* data() { return data_; }
  [[nodiscard]] const double* data() const { return data_; }
  [[nodiscard]] std::span<double> row(std::size_t r) { return {data_ + r * stride_, nx_}; }
  [[nodiscard]] std::span<const double> row(std::size_t r) const {
    return {data_ + r * stride_, nx_};
  }

  void clear(Range rows);
  void clear() { clear(rows()); }
  /// Copies from or to the same rows of an unpadded field.
  void load(std::span<const double> field, Range rows);
  void load(std::span<const double> field) { load(field, rows()); }
  void store(std::span<double> field, Range rows) const;
  void store(std::span<double> field) const { store(field, rows()); }
  void assign(const Padded& source);
  /// this = source times an unpadded field, point by point.
  void assign_product(const Padded& source, std::span<const double> factor);
  [[nodiscard]] double squared_norm() const;

 private:
  struct Free {
    void operator()(double* memory) const { std::free(memory); }
  };
  std::size_t nx_;
  std::size_t rows_;
  std::size_t stride_;
  std::unique_ptr<double, Free> memory_;
  double* data_;
};

}  // namespace qlbgk
