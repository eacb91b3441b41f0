#include "hamiltonian/levels.hpp"

#include <fmt/format.h>
#include <slepceps.h>

#include <algorithm>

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

}  // namespace qlbgk::inline hamiltonian
