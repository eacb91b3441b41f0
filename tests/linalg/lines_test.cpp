// The solvers for sparse matrices on one rank, against the equations that they solve.

#include <gtest/gtest.h>

#include <numbers>
#include <numeric>

#include "linalg/lowest_states.hpp"
#include "plain.hpp"

namespace qlbgk::test {
namespace {

/// -Laplacian on a square of cells with zeros one cell beyond it.
std::vector<Element> square_laplacian(std::size_t side) {
  std::vector<Element> elements;
  for (std::size_t i = 0; i < side * side; ++i) {
    elements.push_back({i, i, 4});
    for (const std::size_t stride : {std::size_t{1}, side}) {
      if (i / stride % side + 1 == side) continue;
      elements.push_back({i, i + stride, -1});
      elements.push_back({i + stride, i, -1});
    }
  }
  return elements;
}

TEST(LinesSerial, LowestStatesFollowAMatrixToItsDegenerateLevels) {
  for (const std::size_t side : {5, 16}) {  // by the dense solver, and by Krylov's method
    const std::vector<Element> elements = square_laplacian(side);
    Field tilt(side * side);
    std::iota(tilt.begin(), tilt.end(), 0.0);
    scale(tilt, 1 / static_cast<double>(tilt.size()));
    Eigensystem<double> states = lowest_states({elements, tilt, side}, 9);
    const Field flat(side * side, 0.5);
    EXPECT_LE(refine({elements, flat, side}, {Field(6, 1e-8), 0, true}, states), 1);

    const auto wave = [&](std::size_t k) {
      return 2 - 2 * std::cos(std::numbers::pi * static_cast<double>(k + 1) /
                              static_cast<double>(side + 1));
    };
    Field exact;
    for (std::size_t k = 0; k < side * side; ++k)
      exact.push_back(0.5 + wave(k / side) + wave(k % side));
    std::ranges::sort(exact);
    // A level's error is the square of its residual, so only rounding is left.
    for (std::size_t k = 0; k < 6; ++k) EXPECT_NEAR(states.values[k], exact[k], 1e-12);
  }
}

}  // namespace
}  // namespace qlbgk::test
