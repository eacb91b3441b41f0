#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "parallel/eigen.hpp"
#include "qlbgk/parallel/error.hpp"

extern "C" {
void zheevd_(const char*, const char*, const int*, qlbgk::Complex*, const int*, double*,
             qlbgk::Complex*, const int*, double*, const int*, int*, const int*, int*, std::size_t,
             std::size_t);
void pzheevd_(const char*, const char*, const int*, qlbgk::Complex*, const int*, const int*,
              const int*, double*, qlbgk::Complex*, const int*, const int*, const int*,
              qlbgk::Complex*, const int*, double*, const int*, int*, const int*, int*, std::size_t,
              std::size_t);
int Csys2blacs_handle(MPI_Comm);
void Cfree_blacs_system_handle(int);
void Cblacs_gridinit(int*, const char*, int, int);
void Cblacs_gridinfo(int, int*, int*, int*, int*);
void Cblacs_gridexit(int);
}

namespace qlbgk {
namespace {

/// The three work arrays of the divide-and-conquer drivers. `call` runs twice: to size them, and
/// to solve.
template <class Call>
int with_workspace(Call call, int spare = 0) {
  std::vector<Complex> work(1);
  std::vector<double> reals(1);
  std::vector<int> integers(1);
  std::array<int, 3> sizes = {-1, -1, -1};
  int info = 0;
  call(work.data(), reals.data(), integers.data(), sizes.data(), &info);
  sizes = {static_cast<int>(work[0].real()) + spare, static_cast<int>(reals[0]) + spare,
           integers[0] + spare};
  work.resize(sizes[0]);
  reals.resize(sizes[1]);
  integers.resize(sizes[2]);
  call(work.data(), reals.data(), integers.data(), sizes.data(), &info);
  return info;
}

int solve_on_root(const Communicator& comm, Eigensystem<Complex>& system) {
  const auto n = static_cast<int>(system.values.size());
  int info = 0;
  if (comm.is_root()) {
    // The size that LAPACK asks for leaves its back-transformation unblocked.
    info = with_workspace(
        [&](Complex* work, double* reals, int* integers, int* sizes, int* status) {
          zheevd_("V", "L", &n, system.vectors.values.data(), &n, system.values.data(), work, sizes,
                  reals, sizes + 1, integers, sizes + 2, status, 1, 1);
        },
        n > 64 ? 64 * n + 8192 : 0);
  }
  comm.broadcast(system.vectors.doubles());
  return info;
}

#if defined(QLBGK_HAVE_SCALAPACK)
constexpr std::size_t block = 32;
/// Below this many rows per rank, messages cost more than sharing saves.
constexpr std::size_t least_rows_per_side = 256;

/// The indices that one row or column of a block-cyclic process grid holds.
std::vector<std::size_t> held(std::size_t n, int place, int places) {
  std::vector<std::size_t> indices;
  for (std::size_t i = 0; i < n; ++i) {
    if (static_cast<int>(i / block % places) == place) indices.push_back(i);
  }
  return indices;
}

int solve_on_all(const Communicator& comm, Eigensystem<Complex>& system) {
  const std::size_t size = system.values.size();
  const auto side = static_cast<int>(std::max<std::size_t>(2, size / least_rows_per_side));
  int grid_rows = std::min(side, static_cast<int>(std::sqrt(comm.size())));
  int grid_columns = std::min(side, comm.size() / grid_rows);
  const int handle = Csys2blacs_handle(comm.raw());
  int context = handle;
  Cblacs_gridinit(&context, "R", grid_rows, grid_columns);
  int info = 0;
  if (comm.rank() < grid_rows * grid_columns) {
    int my_row = 0;
    int my_column = 0;
    Cblacs_gridinfo(context, &grid_rows, &grid_columns, &my_row, &my_column);
    const auto rows = held(size, my_row, grid_rows);
    const auto columns = held(size, my_column, grid_columns);
    Matrix<Complex> piece(std::max<std::size_t>(rows.size(), 1), columns.size() + 1);
    Matrix<Complex> vectors = piece;
    const auto each = [&](auto visit) {
      for (std::size_t j = 0; j < columns.size(); ++j) {
        for (std::size_t i = 0; i < rows.size(); ++i) {
          visit(i, j, system.vectors(rows[i], columns[j]));
        }
      }
    };
    each([&](std::size_t i, std::size_t j, Complex& whole) { piece(i, j) = whole; });
    const auto n = static_cast<int>(size);
    const int one = 1;
    const std::array<int, 9> layout = {
        1, context, n, n, block, block, 0, 0, static_cast<int>(piece.rows)};
    // The query understates what the back-transformation needs.
    info = with_workspace(
        [&](Complex* work, double* reals, int* integers, int* sizes, int* status) {
          pzheevd_("V", "L", &n, piece.values.data(), &one, &one, layout.data(),
                   system.values.data(), vectors.values.data(), &one, &one, layout.data(), work,
                   sizes, reals, sizes + 1, integers, sizes + 2, status, 1, 1);
        },
        4 * static_cast<int>(block * (size + block)));
    std::fill(system.vectors.values.begin(), system.vectors.values.end(), Complex());
    each([&](std::size_t i, std::size_t j, Complex& whole) { whole = vectors(i, j); });
    Cblacs_gridexit(context);
  } else {
    std::fill(system.vectors.values.begin(), system.vectors.values.end(), Complex());
  }
  Cfree_blacs_system_handle(handle);
  comm.sum(system.vectors.doubles());
  return info;
}
#endif

int solve(const Communicator& comm, Eigensystem<Complex>& system,
          [[maybe_unused]] Sharing sharing) {
#if defined(QLBGK_HAVE_SCALAPACK)
  const bool pays = comm.size() > 1 && system.values.size() >= 2 * least_rows_per_side;
  if (sharing == Sharing::automatic ? pays : sharing == Sharing::all_ranks) {
    return solve_on_all(comm, system);
  }
#endif
  return solve_on_root(comm, system);
}

}  // namespace

Eigensystem<Complex> hermitian_eigen(const Communicator& comm, Matrix<Complex> matrix,
                                     Sharing sharing) {
  Eigensystem<Complex> system{std::vector<double>(matrix.rows), std::move(matrix)};
  if (comm.any(solve(comm, system, sharing) != 0)) {
    throw SolverError(fmt::format(
        "the eigenvalues of a density matrix of {} modes did not converge", system.values.size()));
  }
  comm.broadcast(system.values);
  return system;
}

}  // namespace qlbgk
