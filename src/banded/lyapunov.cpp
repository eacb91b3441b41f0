#include "banded/lyapunov.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "banded/eigen.hpp"
#include "grid/fields.hpp"
#include "kernels/subnormals.hpp"
#include "linalg/lapack.hpp"

namespace qlbgk::banded {
namespace {

/// Single precision is tried while the mean condition is below this, and kept if its error is
/// likely to be below the next.
constexpr double most_rough_condition = 1e3;
constexpr double most_rough_error = 2e-4;

/// Of an entry of a product in single precision, relative to the entries' mean size.
constexpr double rough_rounding = 3e-7;

double squares(std::span<const float> x) {
  return std::transform_reduce(x.begin(), x.end(), x.begin(), 0.0);
}

template <class Real>
Matrix<Real> mixed(const Planes<double>& v, double share) {
  Matrix<Real> result(v.real.rows, v.real.columns);
  std::ranges::transform(v.real.values, v.imag.values, result.values.begin(),
                         [=](double p, double q) { return static_cast<Real>(p + share * q); });
  return result;
}

/// Re g + sign Im g, for g = X V*.
template <class Real, class Parts>
Matrix<Real> folded(const Planes<Real>& x, const Parts& v, Real sign) {
  Matrix<Real> result(x.real.rows, x.real.rows);
  add_product<Real>(1, x.real, sign > 0 ? v.difference : v.sum, Op::adjoint, result);
  add_product<Real>(sign, x.imag, sign > 0 ? v.sum : v.difference, Op::adjoint, result);
  return result;
}

/// The g with Re g + Im g = unit plus(i, j), and Re g - Im g = unit minus(i, j). It goes by tiles,
/// for a `minus` that reads across the columns.
template <class Real, class Minus>
Matrix<Complex> unfolded(const Matrix<Real>& plus, Minus minus, double unit) {
  constexpr std::size_t tile = 32;
  const std::size_t n = plus.rows;
  Matrix<Complex> g(n, n);
  for (std::size_t top = 0; top < n; top += tile) {
    for (std::size_t j = 0; j < n; ++j) {
      for (std::size_t i = top; i < std::min(top + tile, n); ++i) {
        const double sum = plus(i, j);
        const double difference = minus(i, j);
        g(i, j) = Complex(sum + difference, sum - difference) * (unit / 2);
      }
    }
  }
  return g;
}

}  // namespace

std::optional<Lyapunov> Lyapunov::of(const Matrix<double>& h, const std::vector<double>& damping) {
  const double least = min_of(damping);
  std::vector<double> beyond = damping;
  for (double& value : beyond) value -= least;
  std::optional<Band> band = Band::of(h, beyond);
  if (!band) return std::nullopt;
  std::vector<Complex> values = eigenvalues(*band);
  if (values.empty()) return std::nullopt;
  const std::optional<Planes<double>> v = eigenvectors(*band, values);
  if (!v) return std::nullopt;
  const FlushSubnormals flush;
  Lyapunov result(std::move(*band), std::move(values), least);
  result.exact_ = {v->real, mixed<double>(*v, 1), mixed<double>(*v, -1)};
  for (std::size_t j = 0; j < h.rows; ++j) {
    result.conditions_.push_back(dot(v->real.column(j), v->real.column(j)) +
                                 dot(v->imag.column(j), v->imag.column(j)));
  }
  if (sum_of(result.conditions_) < most_rough_condition * static_cast<double>(h.rows)) {
    result.rough_ = {mixed<float>(*v, 0), mixed<float>(*v, 1), mixed<float>(*v, -1)};
  }
  return result;
}

/// With M = i A + least, the systems are (A - conj(a_j) - i (shift + 2 least)) x = (-i c
/// conj(V))_j. For -i c = R + i J, that right side is (R + J) P - J (P - Q), plus i times (R + J) P
/// - R (P + Q).
template <class Real>
Lyapunov::Half<Real> Lyapunov::half(const Parts<Real>& v, const Matrix<Complex>& c,
                                    Complex shift) const {
  const std::size_t n = c.rows;
  const std::span entries(reinterpret_cast<const double*>(c.values.data()), 2 * n * n);
  Half<Real> x{{{n, n}, {}}, std::max(std::sqrt(dot(entries, entries)), 1e-150)};
  Matrix<Real> part(n, n);
  const auto add_part = [&](double of_real, double of_imag, const Matrix<Real>& right,
                            Matrix<Real>& target) {
    std::ranges::transform(c.values, part.values.begin(), [=, scale = 1 / x.unit](Complex z) {
      return static_cast<Real>(scale * (of_real * z.real() + of_imag * z.imag()));
    });
    add_product<Real>(1, part, right, Op::plain, target);
  };
  add_part(-1, 1, v.real, x.real);
  x.imag = x.real;
  if (std::ranges::any_of(c.values, [](Complex z) { return z.real() != 0; })) {
    add_part(1, 0, v.difference, x.real);
  }
  if (std::ranges::any_of(c.values, [](Complex z) { return z.imag() != 0; })) {
    add_part(0, -1, v.sum, x.imag);
  }
  std::vector<Complex> shifts = values_;
  for (Complex& value : shifts) value = std::conj(value) + Complex(0, 1) * (shift + 2 * least_);
  band_.solve<Real>(shifts, x);
  return x;
}

/// The rounding errors of c conj(V) spread evenly over its entries. They matter where they fill a
/// state that hardly decays.
std::optional<Lyapunov::Half<float>> Lyapunov::rough_half(const Matrix<Complex>& c,
                                                          double shift) const {
  if (rough_.real.rows == 0) return std::nullopt;
  Half<float> x = half(rough_, c, shift);
  double noise = 0;  // both squared
  double size = 0;
  for (std::size_t j = 0; j < c.rows; ++j) {
    const double decay = shift + 2 * (least_ + std::abs(values_[j].imag()));
    noise += std::pow(rough_rounding * conditions_[j] / static_cast<double>(c.rows) / decay, 2);
    size += (squares(x.real.column(j)) + squares(x.imag.column(j))) / conditions_[j];
  }
  if (noise <= most_rough_error * most_rough_error * size && std::isfinite(size)) return x;
  rough_ = {};
  return std::nullopt;
}

Matrix<Complex> Lyapunov::solve(const Matrix<Complex>& c, double shift, bool rough) const {
  const FlushSubnormals flush;
  const auto whole = [&]<class Real>(const Half<Real>& x, const Parts<Real>& v) {
    // Re g is symmetric and Im g antisymmetric, so their sum holds both.
    const Matrix<Real> sum = folded<Real>(x, v, 1);
    return unfolded(
        sum, [&](std::size_t i, std::size_t j) { return sum(j, i); }, x.unit);
  };
  const auto x = rough ? rough_half(c, shift) : std::nullopt;
  return x ? whole(*x, rough_) : whole(half(exact_, c, shift), exact_);
}

std::vector<double> Lyapunov::solve_diagonal(const Matrix<Complex>& c, double shift) const {
  const FlushSubnormals flush;
  const auto diagonal = [&]<class Real>(const Half<Real>& x, const Parts<Real>& v) {
    Field sums(c.rows);
    for (std::size_t j = 0; j < c.rows; ++j) {
      for (std::size_t i = 0; i < c.rows; ++i) {
        sums[i] += x.real(i, j) * v.difference(i, j) + x.imag(i, j) * v.sum(i, j);
      }
    }
    return scaled(sums, x.unit);
  };
  const auto x = rough_half(c, shift);
  return x ? diagonal(*x, rough_) : diagonal(half(exact_, c, shift), exact_);
}

Matrix<Complex> Lyapunov::solve_general(const Matrix<Complex>& c, Complex shift) const {
  const FlushSubnormals flush;
  const Half<double> x = half(exact_, c, shift);
  const Matrix<double> difference = folded<double>(x, exact_, -1);
  return unfolded(
      folded<double>(x, exact_, 1), [&](std::size_t i, std::size_t j) { return difference(i, j); },
      x.unit);
}

}  // namespace qlbgk::banded
