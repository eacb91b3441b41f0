#pragma once

// What the iterative solves for a few eigenpairs share.

#include <fmt/format.h>
#include <slepceps.h>

#include <cstddef>
#include <string_view>

#include "parallel/petsc.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk::inline linalg {

/// For a symmetric matrix. SLEPc's options with the prefix apply.
inline PetscHandle<EPS, EPSDestroy> eigensolver(MPI_Comm comm, const char* prefix, Mat matrix) {
  PetscHandle<EPS, EPSDestroy> solver;
  QLBGK_PETSC(EPSCreate(comm, solver.out()));
  QLBGK_PETSC(EPSSetOptionsPrefix(solver, prefix));
  QLBGK_PETSC(EPSSetOperators(solver, matrix, nullptr));
  QLBGK_PETSC(EPSSetProblemType(solver, EPS_HEP));
  return solver;
}

/// Returns how many pairs have converged. If that is under `count`, it throws a SolverError that
/// calls them `name`.
inline std::size_t converge(EPS solver, std::size_t count, std::string_view name) {
  QLBGK_PETSC(EPSSetDimensions(solver, static_cast<PetscInt>(count), PETSC_DEFAULT, PETSC_DEFAULT));
  QLBGK_PETSC(EPSSetFromOptions(solver));
  QLBGK_PETSC(EPSSolve(solver));
  PetscInt converged = 0;
  QLBGK_PETSC(EPSGetConverged(solver, &converged));
  if (static_cast<std::size_t>(converged) < count) {
    throw SolverError(fmt::format("only {} of {} converged", converged, name));
  }
  return static_cast<std::size_t>(converged);
}

}  // namespace qlbgk::inline linalg
