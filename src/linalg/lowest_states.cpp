#include "linalg/lowest_states.hpp"

#include <fmt/format.h>
#include <slepceps.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "linalg/fortran.hpp"
#include "linalg/lapack.hpp"
#include "linalg/random.hpp"
#include "linalg/slepc.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk::inline linalg {
namespace {

using namespace fortran;

constexpr std::size_t dense_limit = 200;
constexpr int most_iterations = 400;

double inner(std::span<const double> a, std::span<const double> b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

void apply(const SparseSymmetric& matrix, std::span<const double> x, std::span<double> y) {
  for (std::size_t i = 0; i < x.size(); ++i) y[i] = matrix.diagonal[i] * x[i];
  for (const auto& [row, column, value] : matrix.elements) y[row] += value * x[column];
}

Eigensystem<double> by_krylov(const SparseSymmetric& matrix, std::size_t count) {
  const std::size_t n = matrix.diagonal.size();
  std::vector<std::size_t> widths(n, 1);
  for (const Element& element : matrix.elements) ++widths[element.row];
  const MatHandle sparse = create_sparse(PETSC_COMM_SELF, n, std::ranges::max(widths));
  for (std::size_t i = 0; i < n; ++i) add_entry(sparse, i, i, matrix.diagonal[i]);
  double top = 0;
  for (const auto& [row, column, value] : matrix.elements) {
    add_entry(sparse, row, column, value);
    top = std::max(top, value);
  }
  assemble(sparse);
  const auto solver = eigensolver(PETSC_COMM_SELF, "slices_", sparse);
  QLBGK_PETSC(EPSSetTarget(solver, std::ranges::min(matrix.diagonal) - 1e-7 * top));
  QLBGK_PETSC(EPSSetWhichEigenpairs(solver, EPS_TARGET_MAGNITUDE));
  ST transform = nullptr;
  QLBGK_PETSC(EPSGetST(solver, &transform));
  QLBGK_PETSC(STSetType(transform, STSINVERT));
  QLBGK_PETSC(EPSSetTolerances(solver, 1e-10, 1000));
  converge(solver, count, fmt::format("a slice's {} states", count));
  Eigensystem<double> states{std::vector<double>(count), {n, count}};
  VecHandle vector;
  QLBGK_PETSC(MatCreateVecs(sparse, vector.out(), nullptr));
  for (std::size_t k = 0; k < count; ++k) {
    QLBGK_PETSC(EPSGetEigenpair(solver, static_cast<PetscInt>(k), &states.values[k], nullptr,
                                vector, nullptr));
    copy_from(vector, states.vectors.column(k));
  }
  return states;
}

/// Cholesky's factor of the band of the matrix, less a shift below its spectrum.
class ShiftedInverse {
 public:
  /// `lowest` is an upper bound of that, and `spread` the scale of the gaps.
  ShiftedInverse(const SparseSymmetric& matrix, double lowest, double spread) {
    const std::size_t n = matrix.diagonal.size();
    const std::size_t width = std::min(matrix.bandwidth, n - 1);
    for (double margin = 0.1 * spread + 1e-12 * (1 + std::abs(lowest)); std::isfinite(margin);
         margin *= 4) {
      factor_ = {width + 1, n};
      for (std::size_t i = 0; i < n; ++i) factor_(0, i) = matrix.diagonal[i] - lowest + margin;
      for (const auto& [row, column, value] : matrix.elements) {
        if (row >= column && row - column <= width) factor_(row - column, column) += value;
      }
      int info = 0;
      dpbtrf_("L", Size(n), Size(width), factor_.values.data(), Size(width + 1), &info, 1);
      if (info == 0) return;
    }
    throw SolverError("a slice's potential is not finite");
  }

  void solve(std::span<double> x) const {
    const std::size_t n = x.size();
    const auto reach = [&](std::size_t j) { return std::min(factor_.rows, n - j); };
    for (std::size_t j = 0; j < n; ++j) {
      const double* __restrict column = &factor_(0, j);
      const double value = x[j] /= column[0];
      for (std::size_t k = 1; k < reach(j); ++k) x[j + k] -= column[k] * value;
    }
    for (std::size_t j = n; j-- > 0;) {
      const std::span<const double> column = factor_.column(j).first(reach(j));
      x[j] = (x[j] - inner(column.subspan(1), x.subspan(j + 1))) / column[0];
    }
  }

 private:
  Matrix<double> factor_;
};

/// Orthonormal columns, and the matrix times them.
struct Subspace {
  Matrix<double> basis;
  Matrix<double> image;

  /// Adds the part of a vector that is new, if any is.
  void extend(const SparseSymmetric& matrix, std::vector<double> vector) {
    for (int pass = 0; pass < 3; ++pass) {
      const double before = inner(vector, vector);
      for (std::size_t c = 0; c < basis.columns; ++c) {
        const double overlap = inner(basis.column(c), vector);
        for (std::size_t i = 0; i < vector.size(); ++i) vector[i] -= overlap * basis(i, c);
      }
      const double after = inner(vector, vector);
      if (!(after > 1e-24 * before)) return;
      for (double& value : vector) value *= 1 / std::sqrt(after);
      if (after > 0.01 * before) break;
    }
    for (Matrix<double>* columns : {&basis, &image}) columns->keep_columns(columns->columns + 1);
    std::ranges::copy(vector, basis.column(basis.columns - 1).begin());
    apply(matrix, vector, image.column(image.columns - 1));
  }

  /// Keeps the lowest Ritz vectors, and returns their values.
  std::vector<double> rotate(std::size_t count) {
    auto [values, small] = small_eigen(multiply(basis, Op::adjoint, image, Op::plain));
    small.keep_columns(count);
    values.resize(count);
    basis = multiply(basis, Op::plain, small, Op::plain);
    image = multiply(image, Op::plain, small, Op::plain);
    return values;
  }

  [[nodiscard]] std::vector<double> residual(std::size_t c, double value) const {
    std::vector<double> result(basis.rows);
    for (std::size_t i = 0; i < basis.rows; ++i) result[i] = image(i, c) - value * basis(i, c);
    return result;
  }
};

}  // namespace

Eigensystem<double> lowest_states(const SparseSymmetric& matrix, std::size_t count) {
  const std::size_t n = matrix.diagonal.size();
  if (n > std::max(dense_limit, 5 * count)) return by_krylov(matrix, count);
  Eigensystem<double> states = symmetric_eigen(dense_matrix(matrix.elements, matrix.diagonal));
  states.values.resize(count);
  states.vectors.keep_columns(count);
  return states;
}

double refine(const SparseSymmetric& matrix, const Refinement& refinement,
              Eigensystem<double>& states) {
  const std::size_t count = states.vectors.columns;
  const std::size_t n = states.vectors.rows;
  Subspace space{std::move(states.vectors), {n, count}};
  for (std::size_t c = 0; c < count; ++c) {
    apply(matrix, space.basis.column(c), space.image.column(c));
  }
  std::optional<ShiftedInverse> inverse;
  double allowed = 1;
  double best = HUGE_VAL;
  for (int iteration = 0, since_best = 0;; ++iteration) {
    states.values = space.rotate(count);
    std::vector<std::vector<double>> residuals;
    std::vector<double> errors;
    for (std::size_t c = 0; c < count; ++c) {
      const auto& residual = residuals.emplace_back(space.residual(c, states.values[c]));
      if (c < refinement.goals.size()) {
        errors.push_back(std::sqrt(inner(residual, residual)) / refinement.goals[c]);
      }
    }
    const double error = std::ranges::max(errors);
    if (iteration == 0) allowed = std::max(1.0, refinement.relative * error);
    since_best = error < 0.99 * best ? 0 : since_best + 1;
    best = std::min(best, error);
    const bool exploring = refinement.explore && iteration < 3;
    if (count == n || (!exploring && (error <= allowed || (since_best > 8 && error < 1e4)))) {
      states.vectors = std::move(space.basis);
      return error;
    }
    if (iteration == most_iterations) throw SolverError("a slice's states did not converge");
    if (!inverse)
      inverse.emplace(matrix, states.values[0], states.values.back() - states.values[0]);
    if (exploring) {
      std::vector<double>& noise = residuals.emplace_back(n);
      fill_random(noise, static_cast<std::uint64_t>(iteration));
      for (int k = 0; k < 4; ++k) inverse->solve(noise);
    }
    for (std::size_t c = 0; c < residuals.size() && space.basis.columns < n; ++c) {
      // The guards matter most to the highest of the others.
      if (!exploring && errors[std::min(c, errors.size() - 1)] <= allowed / 2) continue;
      inverse->solve(residuals[c]);
      space.extend(matrix, std::move(residuals[c]));
    }
  }
}

Matrix<double> nearest_orthogonal(Matrix<double> matrix) {
  // Newton and Schulz's iteration raises every singular value to 1, unless it is exactly 0.
  std::vector<double> noise(matrix.values.size());
  fill_random(noise, 0);
  for (std::size_t k = 0; k < noise.size(); ++k) matrix.values[k] += 1e-14 * noise[k];
  for (int iteration = 0; iteration < 120; ++iteration) {
    Matrix<double> correction = multiply(matrix, Op::adjoint, matrix, Op::plain);
    for (std::size_t i = 0; i < matrix.columns; ++i) correction(i, i) -= 1;
    const Matrix<double> change = multiply(matrix, Op::plain, correction, Op::plain);
    for (std::size_t k = 0; k < noise.size(); ++k) matrix.values[k] -= change.values[k] / 2;
    if (inner(correction.values, correction.values) < 1e-16) break;
  }
  return matrix;
}

}  // namespace qlbgk::inline linalg
