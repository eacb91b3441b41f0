// The kernels for a batch of columns, against a plain twin.

#include <gtest/gtest.h>

#include <numeric>

#include "hamiltonian/batch_expansion.hpp"
#include "kernels/batch_loops.hpp"
#include "support/columns.hpp"
#include "support/layouts.hpp"

namespace qlbgk::test {
namespace {

/// The twin sums in another order. Terms reach 100, so this is a few hundred roundings.
constexpr double rounding = 5e-12;

/// The vectors of the AVX-512 set, which the compiler emulates on any processor.
struct Wide {
  using Doubles [[gnu::vector_size(64)]] = double;
  using Singles [[gnu::vector_size(64)]] = float;
};

/// Every cell, with each row cut in two at a place of its own.
BatchExpansion::Runs ragged_runs(const Grid& grid) {
  const auto nx = static_cast<int>(grid.cells(0));
  BatchExpansion::Runs runs;
  for (int z = 0; std::cmp_less(z, grid.cells(2)); ++z) {
    for (int y = 0; std::cmp_less(y, grid.cells(1)); ++y) {
      const int cut = (5 + 3 * y + z) % nx;
      runs.insert(runs.end(), {{y, z, cut, nx}, {y, z, 0, cut}});
    }
  }
  return runs;
}

void check_batches(const Grid& grid, const Field& strength) {
  const Partition partition(grid, Communicator(), {});
  const Stencil kinetic =
      Stencil(grid, std::vector{distribute(partition, strength)}).on(*partition.patch());
  const std::size_t n = grid.points();
  const Field potential = noise(n, 1);
  const double lower = min_of(potential);
  const double span = max_of(potential) - lower + kinetic.top();
  // The degrees in single precision are small enough to stay within the allowance for double.
  Series series = noise(7, 5);
  scale(std::span(series).subspan(3), 1e-7);

  // The columns are checked in one sum, where each has a weight of its own.
  const Field weights = noise(2 * BatchExpansion::lanes, 7);
  std::array<BatchExpansion::Sites, 2> sites;
  Field start(n);
  for (std::size_t column = 0; column < weights.size(); ++column) {
    const std::size_t point = (n - 1) * column / (weights.size() - 1);
    sites[column / BatchExpansion::lanes].push_back(
        {column % BatchExpansion::lanes,
         {point % grid.cells(0), point / grid.cells(0) % grid.cells(1), point / grid.stride(2)}});
    start[point] += weights[column];
  }
  const Field expected =
      plain_expansion(hamiltonian(grid, strength, potential), lower, span, series, start);

  std::vector<std::pair<std::string, kernel::BatchKernels>> sets = {
      {"emulated avx512", kernel::batch_table<Wide>()}};
  for (const kernel::Kernels& set : kernel::available()) {
    sets.emplace_back(set.name, kernel::batch_kernels(set.name));
  }
  const BatchExpansion::Runs runs = ragged_runs(grid);
  for (const auto& [name, kernels] : sets) {
    BatchExpansion expansion(kinetic, potential, lower, span, series, 3, kernels);
    for (int batch = 0; batch < 2; ++batch) {
      Field sum(n);
      const auto take = [&](std::size_t half) {
        for (std::size_t point = 0; point < n; ++point) {
          const std::size_t row = point / grid.cells(0);
          const double* cell = expansion.row(row % grid.cells(1), row / grid.cells(1)) +
                               point % grid.cells(0) * BatchExpansion::lanes;
          sum[point] += std::inner_product(cell, cell + BatchExpansion::lanes,
                                           &weights[half * BatchExpansion::lanes], 0.0);
        }
      };
      expansion.apply(
          sites, [&](Range, Range) -> const auto& { return runs; }, take);
      ASSERT_LT(largest_gap(sum, expected), rounding) << name << " on " << describe(grid);
    }
  }
}

TEST(BatchSerial, EverySetMatchesAPlainMatrixInBothPrecisions) {
  for_each_grid({{37}, {2}, {18, 9}, {3, 2, 10}, {2, 10, 9}}, [](const Grid& grid) {
    check_batches(grid, Field(grid.points(), 0.7));
    check_batches(grid, rough_strength(grid));
  });
}

}  // namespace
}  // namespace qlbgk::test
