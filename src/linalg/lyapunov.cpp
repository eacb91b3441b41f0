#include "linalg/lyapunov.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "linalg/eigen.hpp"
#include "linalg/fortran.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk::inline linalg {
namespace {

using namespace fortran;

/// Solves T Y + Y T* + shift Y = C in place for an upper triangular T, by halving, so that nearly
/// all of the work is in matrix products (Jonsson and Kagstrom, 2002).
struct Triangular {
  const Matrix<Complex>& t;
  Complex shift;
  Matrix<Complex>& y;

  static constexpr std::size_t leaf = 8;

  static std::pair<Range, Range> halves(Range all) {
    const std::size_t middle = all.begin + (all.size() / 2 + 3) / 4 * 4;
    return {{all.begin, middle}, {middle, all.end}};
  }

  /// Y(rows, columns) -= a(rows, inner) op(b)(inner, columns)
  void subtract(Range rows, Range columns, Range inner, const Matrix<Complex>& a,
                const Matrix<Complex>& b, Op op) const {
    const Complex one = 1;
    const Complex minus = -1;
    const auto flag = static_cast<char>(op);
    const Size n(t.rows);
    zgemm_("N", &flag, Size(rows.size()), Size(columns.size()), Size(inner.size()), &minus,
           &a(rows.begin, inner.begin), n,
           op == Op::plain ? &b(inner.begin, columns.begin) : &b(columns.begin, inner.begin), n,
           &one, &y(rows.begin, columns.begin), n, 1, 1);
  }

  /// Without the library's care for infinities.
  static Complex times(Complex a, Complex b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  }

  void by_substitution(Range rows, Range columns) const {
    for (std::size_t j = columns.end; j-- > columns.begin;) {
      for (std::size_t i = rows.end; i-- > rows.begin;) {
        const Complex pivot = t(i, i) + std::conj(t(j, j)) + shift;
        y(i, j) = times(y(i, j), std::conj(pivot)) /
                  (pivot.real() * pivot.real() + pivot.imag() * pivot.imag());
        for (std::size_t k = rows.begin; k < i; ++k) y(k, j) -= times(t(k, i), y(i, j));
      }
      for (std::size_t k = columns.begin; k < j; ++k) {
        const Complex factor = std::conj(t(k, j));
        for (std::size_t i = rows.begin; i < rows.end; ++i) y(i, k) -= times(factor, y(i, j));
      }
    }
  }

  /// One block, from which all that lies below it and to its right has been subtracted.
  void block(Range rows, Range columns) const {
    if (std::max(rows.size(), columns.size()) <= leaf) return by_substitution(rows, columns);
    if (rows.size() >= columns.size()) {
      const auto [top, bottom] = halves(rows);
      block(bottom, columns);
      subtract(top, columns, bottom, t, y, Op::plain);
      block(top, columns);
    } else {
      const auto [left, right] = halves(columns);
      block(rows, right);
      subtract(rows, left, right, y, t, Op::adjoint);
      block(rows, left);
    }
  }

  /// The same for a block on the diagonal, which is Hermitian.
  void square(Range all) const {
    if (all.size() <= 2 * leaf) return block(all, all);
    const auto [top, bottom] = halves(all);
    square(bottom);
    subtract(top, bottom, bottom, t, y, Op::plain);
    block(top, bottom);
    for (std::size_t j = top.begin; j < top.end; ++j) {
      for (std::size_t i = bottom.begin; i < bottom.end; ++i) y(i, j) = std::conj(y(j, i));
    }
    subtract(top, top, bottom, t, y, Op::plain);
    subtract(top, top, bottom, y, t, Op::adjoint);
    square(top);
  }
};

/// x Re a + y Im a
Matrix<double> combined(const Matrix<Complex>& a, double x, double y) {
  Matrix<double> result(a.rows, a.columns);
  std::ranges::transform(a.values, result.values.begin(),
                         [=](Complex z) { return x * z.real() + y * z.imag(); });
  return result;
}

/// A Hermitian matrix's real part is symmetric and its imaginary one antisymmetric, so their sum
/// holds both.
Complex unpacked(const Matrix<double>& sum, std::size_t i, std::size_t j) {
  return Complex(sum(i, j) + sum(j, i), sum(i, j) - sum(j, i)) / 2.0;
}

Matrix<Complex> unpacked(const Matrix<double>& sum) {
  Matrix<Complex> result(sum.rows, sum.rows);
  for (std::size_t j = 0; j < sum.rows; ++j) {
    for (std::size_t i = 0; i < sum.rows; ++i) result(i, j) = unpacked(sum, i, j);
  }
  return result;
}

/// q* a q for a Hermitian a, in five real products. Its sum is Re q^T Re p + Im q^T Im p, where
/// p = (1 - i) a q takes three of them, by Gauss's rule.
Matrix<Complex> rotated(const Matrix<Complex>& a, const Matrix<Complex>& q) {
  const Matrix<double> real = combined(q, 1, 0);
  const Matrix<double> shared = multiply(combined(a, 0, 2), Op::plain, real, Op::plain);
  const auto part = [&](double sign, const Matrix<double>& left) {
    Matrix<double> p = multiply(combined(a, 1, sign), Op::plain, combined(q, -sign, 1), Op::plain);
    std::ranges::transform(p.values, shared.values, p.values.begin(), std::plus<>());
    return multiply(left, Op::adjoint, p, Op::plain);
  };
  Matrix<double> sum = part(-1, real);
  std::ranges::transform(sum.values, part(1, combined(q, 0, 1)).values, sum.values.begin(),
                         std::plus<>());
  return unpacked(sum);
}

}  // namespace

Lyapunov::Lyapunov(Matrix<double> h, const std::vector<double>& damping)
    : least_(std::ranges::min(damping)) {
  const std::size_t n = h.rows;
  std::vector<double> beyond = damping;
  for (double& value : beyond) value -= least_;
  if (std::ranges::max(damping) == least_) {
    Eigensystem<double> pairs = symmetric_eigen(std::move(h));
    energies_ = std::move(pairs.values);
    eigenvectors_ = std::move(pairs.vectors);
    return;
  }
  triangle_ = basis_ = adjoint_ = {n, n};
  for (std::size_t k = 0; k < h.values.size(); ++k) triangle_.values[k] = {0, h.values[k]};
  for (std::size_t i = 0; i < n; ++i) triangle_(i, i) += beyond[i];
  std::vector<Complex> values(n);
  std::vector<Complex> work(128 * n + 8192);
  std::vector<double> reals(n);
  int selected = 0;
  int info = 0;
  zgees_("V", "N", nullptr, Size(n), triangle_.values.data(), Size(n), &selected, values.data(),
         basis_.values.data(), Size(n), work.data(), Size(work.size()), reals.data(), nullptr,
         &info, 1, 1);
  if (info != 0) throw SolverError("the Schur form of the damped Hamiltonian did not converge");
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i < n; ++i) adjoint_(j, i) = std::conj(basis_(i, j));
  }
}

Matrix<Complex> Lyapunov::by_eigenvectors(const Matrix<Complex>& c, double shift) const {
  const std::size_t n = c.rows;
  const Matrix<double>& q = eigenvectors_;
  Matrix<double> sum = combined(c, 1, 1);
  sum = multiply(q, Op::adjoint, multiply(sum, Op::plain, q, Op::plain), Op::plain);
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i <= j; ++i) {
      const double gap = energies_[i] - energies_[j];
      const Complex value =
          Triangular::times(unpacked(sum, i, j), {shift, -gap}) / (shift * shift + gap * gap);
      sum(i, j) = value.real() + value.imag();
      sum(j, i) = value.real() - value.imag();
    }
  }
  return unpacked(multiply(q, Op::plain, multiply(sum, Op::plain, q, Op::adjoint), Op::plain));
}

Matrix<Complex> Lyapunov::solve(const Matrix<Complex>& c, double shift) const {
  shift += 2 * least_;
  if (!energies_.empty()) return by_eigenvectors(c, shift);
  Matrix<Complex> y = rotated(c, basis_);
  Triangular{triangle_, shift, y}.square({0, y.rows});
  return rotated(y, adjoint_);
}

Matrix<Complex> Lyapunov::solve_general(const Matrix<Complex>& c, Complex shift) const {
  shift += 2 * least_;
  const std::size_t n = c.rows;
  Matrix<Complex> widened(energies_.size(), energies_.size());
  std::ranges::copy(eigenvectors_.values, widened.values.begin());
  const Matrix<Complex>& q = energies_.empty() ? basis_ : widened;
  Matrix<Complex> y = multiply(q, Op::adjoint, multiply(c, Op::plain, q, Op::plain), Op::plain);
  if (energies_.empty()) Triangular{triangle_, shift, y}.block({0, n}, {0, n});
  for (std::size_t j = 0; j < energies_.size(); ++j) {
    for (std::size_t i = 0; i < n; ++i) y(i, j) /= shift + Complex(0, energies_[i] - energies_[j]);
  }
  return multiply(q, Op::plain, multiply(y, Op::plain, q, Op::adjoint), Op::plain);
}

}  // namespace qlbgk::inline linalg
