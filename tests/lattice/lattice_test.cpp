// The stencil, the tuned kernels, Chebyshev fits and combs.

#include <gtest/gtest.h>

#include "lattice/comb.hpp"
#include "lattice/gibbs.hpp"
#include "lattice/kernel_loops.hpp"
#include "support/dense.hpp"

namespace qlbgk::test {
namespace {

constexpr double strength = 0.7;
/// The twin sums in another order. Terms reach 100, so this is a few hundred roundings.
constexpr double rounding = 5e-12;

/// The vectors and row blocks of the AVX-512 set, which the compiler emulates on any processor.
struct Wide {
  using Vector [[gnu::vector_size(64)]] = double;
  static constexpr int rows_2d = 4;
  static constexpr int rows_3d = 4;
};

std::vector<kernel::Kernels> kernel_sets() {
  std::vector<kernel::Kernels> sets = kernel::available();
  sets.push_back(kernel::Loops<Wide>::table("emulated avx512"));
  return sets;
}

Field stored(const Padded& column, const Grid& grid) {
  Field field(grid.points());
  column.store(field);
  return field;
}

/// The sum of c_k U_k x, with U_(k+1) = S U_k - U_(k-1) and S = 4 (H - lower)/span - 2.
Field plain_expansion(const std::vector<Entry>& h, double lower, double span, const Series& series,
                      const Field& x) {
  Field sum(x.size());
  Field previous(x.size());
  Field current = x;
  for (const double coefficient : series) {
    add(sum, coefficient, current);
    Field next = plus(scaled(times(h, current), 4 / span), -4 * lower / span - 2, current);
    add(next, -1, previous);
    previous = std::exchange(current, next);
  }
  return sum;
}

TEST(KineticSerial, MatchesTheTextbookStencil) {
  for_each_grid({{1}, {2}, {11}, {3, 5}, {4, 1, 3}}, [](const Grid& grid) {
    SCOPED_TRACE(describe(grid));
    const std::size_t n = grid.points();
    const Kinetic kinetic(grid, strength);
    const Field potential = noise(n, 1);
    Field expected(n * n);
    for (const Entry& entry : hamiltonian(grid, strength, potential)) {
      expected[entry.row * n + entry.column] += entry.value;
    }
    EXPECT_LT(largest_gap(kinetic.dense(potential), expected), rounding);

    const auto free = hamiltonian(grid, strength, {});
    Field y(n);
    kinetic.add_product(potential, all_rows(grid), y);
    EXPECT_LT(largest_gap(y, times(free, potential)), rounding);
    function_of(free, n, [&](double energy) {
      EXPECT_GT(energy, -rounding);
      EXPECT_LT(energy, kinetic.top() + rounding);
      return 0;
    });
  });
}

TEST(KineticSerial, ConvergesAtItsOrder) {
  for (const int order : {2, 4, 6, 8}) {
    const Kinetic kinetic(grid_of({8}, Boundary::periodic, order), 1);
    const auto error = [&](double angle) {
      return 1 - kinetic.dispersion(0, angle) / angle / angle;
    };
    EXPECT_NEAR(std::log2(error(0.3) / error(0.15)), order, 0.05);  // the next term's share
  }
}

/// Series of odd and even lengths, added to targets that already hold something.
void check_kernels(const Grid& grid) {
  const std::size_t n = grid.points();
  const Field potential = noise(n, 1);
  const Field x = noise(n, 2);
  const Field before = noise(n, 3);
  const Kinetic kinetic(grid, strength);
  const auto h = hamiltonian(grid, strength, potential);
  const double lower = least(potential);
  const double span = Expansion(kinetic, potential, lower).span();
  const std::vector<Series> series = {noise(1, 4), noise(12, 5), noise(2, 6), noise(7, 7),
                                      noise(13, 8)};
  std::vector<Field> expected;
  std::vector<Padded> targets;
  for (const Series& one : series) {
    expected.push_back(plus(before, -0.5, plain_expansion(h, lower, span, one, x)));
    targets.emplace_back(grid);
  }
  for (const kernel::Kernels& kernels : kernel_sets()) {
    Expansion expansion(kinetic, potential, lower, 0, kernels);
    for (const auto& [depth, count] : std::vector<std::pair<std::size_t, std::size_t>>{
             {0, 1}, {0, 5}, {1, 2}, {2, 3}, {3, 4}, {5, 5}, {40, 2}}) {
      std::vector<Expansion::Output> outputs;
      for (std::size_t k = 0; k < count; ++k) {
        targets[k].load(before);
        outputs.push_back({&series[k], &targets[k], -0.5});
      }
      expansion.set_depth(depth);
      expansion.input().load(x);
      expansion.apply(outputs);
      for (std::size_t k = 0; k < count; ++k) {
        ASSERT_LT(largest_gap(stored(targets[k], grid), expected[k]), rounding)
            << kernels.name << " on " << describe(grid) << ", depth " << depth << ", output " << k
            << " of " << count;
      }
    }
  }
}

TEST(KernelSerial, EverySetMatchesThePlainTwinIn1D) {
  for_each_grid({{1}, {2}, {3}, {7}, {8}, {9}, {16}, {33}, {203}}, check_kernels);
}

TEST(KernelSerial, EverySetMatchesThePlainTwinIn2D) {
  for_each_grid({{1, 1}, {2, 3}, {9, 1}, {1, 9}, {8, 8}, {3, 6}, {17, 13}, {5, 31}, {37, 7}},
                check_kernels);
}

TEST(KernelSerial, EverySetMatchesThePlainTwinIn3D) {
  for_each_grid({{1, 1, 1}, {2, 3, 2}, {1, 5, 3}, {8, 4, 4}, {9, 7, 5}, {3, 2, 19}, {19, 6, 1}},
                check_kernels);
}

TEST(KernelSerial, EverySetAddsProducts) {
  const Field a = noise(200, 1);
  const Field b = noise(200, 2);
  const std::vector<kernel::Product> products = {
      {a.data(), b.data(), 0.5}, {b.data(), b.data(), -2}, {&a[40], a.data(), 3}};
  for (const kernel::Kernels& kernels : kernel_sets()) {
    for (std::size_t count = 0; count <= products.size(); ++count) {
      for (std::size_t length = 0; length < 80; ++length) {
        Field out = noise(100, 3);
        Field expected = out;
        for (const kernel::Product& term : std::span(products).first(count)) {
          for (std::size_t i = 0; i < length; ++i) {
            expected[1 + i] += term.weight * term.left[3 + i] * term.right[8 + i];
          }
        }
        kernels.add_products(products.data(), count, 3, 8, length, &out[1], nullptr);
        ASSERT_LT(largest_gap(out, expected), rounding) << kernels.name << ", length " << length;
      }
    }
  }
}

TEST(KernelSerial, EverySetKeepsWhatAddingProductsRoundsOff) {
  const Field a = noise(77, 1);
  const Field ones(a.size(), 1);
  const kernel::Product product = {a.data(), ones.data(), 1};
  for (const kernel::Kernels& kernels : kernel_sets()) {
    Field high(a.size(), 0x1p40);
    Field low(a.size());
    kernels.add_products(&product, 1, 0, 0, a.size(), high.data(), low.data());
    EXPECT_NE(shifted(high, -0x1p40), a);
    EXPECT_EQ(plus(shifted(high, -0x1p40), 1, low), a) << kernels.name;
  }
}

TEST(Slab, EverySetMatchesThePlainTwinOnDividedSlabs) {
  const Communicator comm;
  // At order 8 the second shape leaves a third rank without a part.
  for_each_grid({{9, 13}, {3, 2, 9}}, [&](const Grid& grid) {
    SCOPED_TRACE(describe(grid));
    const Slab slab(grid, comm, 1);
    EXPECT_EQ(slab.divided(), comm.size() > 1);
    const Field potential = noise(grid.points(), 1);
    const Field x = noise(grid.points(), 2);
    const Series series = noise(5, 3);
    EXPECT_NEAR(slab.dot(x, potential), dot(x, potential), rounding);
    EXPECT_NEAR(slab.norm1(x), distance1(x, Field(x.size())), rounding);
    for (const kernel::Kernels& kernels : kernel_sets()) {
      Expansion expansion(Kinetic(grid, strength), potential, -2, 0, kernels);
      Padded target(grid);
      expansion.input().load(x, slab.rows());
      expansion.apply({&series, &target}, slab);
      Field result = stored(target, grid);
      slab.gather(result);
      const auto h = hamiltonian(grid, strength, potential);
      EXPECT_LT(largest_gap(result, plain_expansion(h, -2, expansion.span(), series, x)), rounding)
          << kernels.name;
    }
  });
}

TEST(ChebyshevSerial, AFitMeetsItsAccuracy) {
  constexpr double span = 90;
  const auto wave = [](double energy) { return std::polar(std::exp(-energy / 40), -3 * energy); };
  std::size_t degree = 0;
  for (const double accuracy : {1e-3, 1e-7, 1e-11}) {
    const ComplexSeries series = fit_complex(wave, span, accuracy, 150);
    EXPECT_GT(series.real.size(), std::exchange(degree, series.real.size()));
    for (int k = 0; k <= 500; ++k) {
      const double energy = span * k / 500;
      const auto value = [&](const Series& part) {
        return plain_expansion({{0, 0, energy}}, 0, span, part, {1})[0];
      };
      ASSERT_LT(std::abs(Complex(value(series.real), value(series.imag)) - wave(energy)), accuracy);
    }
  }
}

TEST(GibbsSerial, TheRootGivesTheDensityInADeepNarrowWell) {
  const Grid grid = grid_of({40}, Boundary::dirichlet, 4, 0.1);
  constexpr double temperature = 0.5;
  constexpr double accuracy = 1e-9;
  const Kinetic kinetic(grid, strength);
  // The ground state lies over 100 T above the bottom of this well.
  Field potential(grid.points());
  potential[17] = -100;
  const Field expected =
      diagonal_of(function_of(hamiltonian(grid, strength, potential), 40,
                              [](double e) { return std::exp(-e / temperature); }));
  const double log_trace = std::log(total(expected));
  EXPECT_NEAR(estimate_log_trace(kinetic, potential, temperature), log_trace, 5);  // "a few units"

  GibbsRoot root(kinetic, potential, temperature, log_trace, accuracy);
  Field density(grid.points());
  Padded column(grid);
  for (std::size_t i = 0; i < density.size(); ++i) {
    root.input().clear();
    root.input().row(0)[i] = 1;
    root.apply(column);
    density[i] = column.squared_norm();
  }
  EXPECT_TRUE(root.confirmed_by(total(density)));
  EXPECT_LT(relative_error(scaled(density, std::exp(root.log_trace(1))), expected), accuracy);
}

/// Whether two points are at least the spacing apart along some axis.
bool apart(const Grid& grid, const Spacing& spacing, std::size_t i, std::size_t j) {
  for (std::size_t a = 0; a < grid.dimension(); ++a) {
    const std::size_t p = i / grid.stride(a) % grid.cells(a);
    const std::size_t q = j / grid.stride(a) % grid.cells(a);
    std::size_t gap = std::max(p, q) - std::min(p, q);
    if (grid.axes[a].boundary == Boundary::periodic) gap = std::min(gap, grid.cells(a) - gap);
    if (gap >= spacing[a]) return true;
  }
  return false;
}

TEST(CombSerial, PartitionsGridsThatItsSpacingDoesNotDivide) {
  const Spacing spacing = {5, 3, 4};
  for_each_grid({{4}, {23}, {11, 10}, {14, 2, 9}}, [&](const Grid& grid) {
    SCOPED_TRACE(describe(grid));
    const Comb comb(grid, spacing);
    EXPECT_EQ(comb.exact(), comb.columns() == grid.points());
    Padded column(grid);
    for (std::size_t c = 0; c < comb.columns(); ++c) {
      comb.fill(c, column);
      const Field teeth = stored(column, grid);
      for (std::size_t i = 0; i < teeth.size(); ++i) {
        ASSERT_LT(comb.column_at(i), comb.columns());
        ASSERT_EQ(teeth[i], comb.column_at(i) == c ? 1 : 0);
        for (std::size_t j = 0; j < i && teeth[i] != 0; ++j) {
          ASSERT_TRUE(teeth[j] == 0 || apart(grid, spacing, i, j)) << i << " and " << j;
        }
      }
    }
  });
}

}  // namespace
}  // namespace qlbgk::test
