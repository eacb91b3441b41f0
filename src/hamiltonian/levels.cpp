#include "hamiltonian/levels.hpp"

#include <fmt/format.h>
#include <slepceps.h>

#include <algorithm>
#include <cmath>

#include "hamiltonian/matrices.hpp"
#include "linalg/eigen.hpp"
#include "linalg/slepc.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk::inline hamiltonian {
namespace {

constexpr std::size_t dense_limit = 1200;

/// LOBPCG works on a block, and so finds every copy of a degenerate level.
std::vector<double> by_iteration(const Block& block, const GridField& potential,
                                 std::size_t count) {
  // The preconditioner wants a positive definite matrix.
  const double lower = min_of(potential) - block.temperature / 10;
  const MatHandle matrix = sparse_matrix(block, shifted(potential, -lower));
  const auto solver = eigensolver(block.comm.raw(), "levels_", matrix);
  QLBGK_PETSC(EPSSetType(solver, EPSLOBPCG));
  QLBGK_PETSC(EPSSetWhichEigenpairs(solver, EPS_SMALLEST_REAL));
  // A level's error is the square of its residual.
  QLBGK_PETSC(EPSSetTolerances(solver, 1e-6, 20000));
  std::vector<double> levels(converge(solver, count, fmt::format("the {} lowest levels", count)));
  for (std::size_t k = 0; k < levels.size(); ++k) {
    QLBGK_PETSC(EPSGetEigenvalue(solver, static_cast<PetscInt>(k), &levels[k], nullptr));
  }
  std::ranges::sort(levels);
  return shifted(std::move(levels), lower);
}

}  // namespace

std::vector<double> lowest_levels(const Block& block, const GridField& potential,
                                  std::size_t count) {
  const PhaseTimer timer(Phase::spectrum);
  const std::size_t points = block.points();
  if (count == 0) return {};
  std::vector<double> levels =
      points <= std::max(dense_limit, 8 * count)
          ? symmetric_eigen(block.comm, distributed_matrix(block, gather(potential))).values
          : by_iteration(block, potential, count);
  levels.resize(std::min(count, points));
  return levels;
}

// No eigenvalue exceeds the greatest (|H| u)/u, for any positive u (Collatz and Wielandt). The
// power method lowers that bound.
double spectral_span(const Stencil& kinetic, const GridField& potential, std::size_t products) {
  const Extremes bounds = extremes(potential);
  const double plain = kinetic.top() + bounds.range();
  if (products == 0) return plain;
  const Window& window = potential.partition().ghosted();
  GridField diagonal = shifted(potential, -bounds.least);
  add(diagonal.local(), 1, kinetic.centres(window));
  GridField u(potential.partition(), 1);
  GridField ratio = u;
  for (std::size_t product = 0; product < products; ++product) {
    const GridField before = u;
    const Ghosted around(before);
    for (std::size_t i = 0; i < u.owned(); ++i) u[i] *= diagonal[i];
    for_each_run(kinetic.grid(), window, [&](const Run& run) {
      const Couplings elements = kinetic.elements(run);
      for (std::size_t k = 0; k < run.length; ++k) {
        u[run.first + k] += std::abs(elements[k]) * around[run.partner + k];
      }
    });
    for (std::size_t i = 0; i < u.owned(); ++i) {
      ratio[i] = u[i] / before[i];
      u[i] = std::max(u[i] / plain, 1e-100);
    }
  }
  return std::min(plain, max_of(ratio));
}

}  // namespace qlbgk::inline hamiltonian
