#include <algorithm>
#include <cmath>
#include <utility>

#include "banded/eigen.hpp"
#include "kernels/subnormals.hpp"
#include "linalg/lapack.hpp"

namespace qlbgk::banded {
namespace {

constexpr int most_sweeps = 60;

// These do without the library's care for infinities.
double mul(double a, double b) {
  return a * b;
}
Complex mul(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}
double size2(Complex a) {
  return a.real() * a.real() + a.imag() * a.imag();
}
Complex reciprocal(Complex a) {
  return std::conj(a) * (1 / (size2(a) + 1e-300));
}
double reciprocal_root(double a) {
  return 1 / std::sqrt(a);
}
/// Of either sign.
Complex reciprocal_root(Complex a) {
  const double size = std::sqrt(size2(a));
  const double sum = size + std::abs(a.real());
  const double factor = 1 / (size * std::sqrt(2 * sum));
  return a.real() >= 0 ? Complex(sum, -a.imag()) * factor : Complex(a.imag(), -sum) * factor;
}

template <class Scalar>
struct Tridiagonal {
  std::vector<Scalar> diagonal;
  std::vector<Scalar> hops;
};

/// Turns the rows and columns p and p + 1 so that the entry (p + 1, column) vanishes. That leaves a
/// bulge at (p + 1 + width, p). Returns false if there was nothing to do.
template <class Scalar>
bool annihilate(Matrix<Scalar>& a, std::size_t p, std::size_t column) {
  const std::size_t width = a.rows - 2;
  Scalar* pair = &a(p - column, column);
  if (!(size2(pair[1]) > 1e-60)) return false;
  const Scalar inverse = reciprocal_root(mul(pair[0], pair[0]) + mul(pair[1], pair[1]));
  const Scalar cosine = mul(pair[0], inverse);
  const Scalar sine = mul(pair[1], inverse);
  const auto turn = [cosine, sine](Scalar& x, Scalar& y) {
    const Scalar turned = mul(cosine, x) + mul(sine, y);
    y = mul(cosine, y) - mul(sine, x);
    x = turned;
  };
  for (std::size_t k = column; k < p; ++k, pair += width + 1) turn(pair[0], pair[1]);
  a(p + 1 - column, column) = 0;
  Scalar* __restrict left = &a(0, p);
  Scalar* __restrict right = &a(0, p + 1);
  Scalar above = left[1];
  turn(left[0], left[1]);
  turn(above, right[0]);
  turn(left[0], above);
  turn(left[1], right[0]);
  for (std::size_t d = 1; d <= width; ++d) turn(left[d + 1], right[d]);
  return true;
}

/// Of A over its norm, by Schwarz's rotations, whose bulges are chased down the band. A complex A
/// takes complex orthogonal ones, which keep it symmetric but may magnify its rounding errors.
template <class Scalar>
Tridiagonal<Scalar> reduced(const Band& band) {
  const std::size_t n = band.rows();
  const std::size_t width = band.width();
  Matrix<Scalar> a(width + 2, n);
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t d = 0; d <= width; ++d) {
      a(d, j) = band(d, j).real() / band.norm();
      if constexpr (std::is_same_v<Scalar, Complex>) a(d, j) = band(d, j) / band.norm();
    }
  }
  Tridiagonal<Scalar> result;
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t d = width; d > 1; --d) {
      std::size_t column = j;
      for (std::size_t p = j + d - 1; p + 1 < n && annihilate(a, p, column); p += width) column = p;
    }
    result.diagonal.push_back(a(0, j));
    result.hops.push_back(a(1, j));
  }
  return result;
}

/// The root-free QL iteration of Pal, Walker and Kahan, with complex orthogonal rotations.
std::vector<Complex> by_ql(Tridiagonal<Complex> matrix) {
  std::vector<Complex>& d = matrix.diagonal;
  std::vector<Complex>& squares = matrix.hops;
  for (Complex& hop : squares) hop = mul(hop, hop);
  for (std::size_t first = 0, sweeps = 0; first < d.size();) {
    std::size_t last = first;
    while (last + 1 < d.size() && size2(squares[last]) > 1e-52) ++last;
    if (last == first) {
      ++first;
      sweeps = 0;
      continue;
    }
    if (++sweeps > most_sweeps) return {};
    // Wilkinson's shift
    const Complex half = (d[first + 1] - d[first]) / 2.0;
    const Complex root = std::sqrt(mul(half, half) + squares[first]);
    const Complex far = size2(half + root) > size2(half - root) ? half + root : half - root;
    const Complex shift = d[first] - mul(squares[first], reciprocal(far));
    Complex cosine = 1;  // both squared
    Complex sine = 0;
    Complex gamma = d[last] - shift;
    Complex p = mul(gamma, gamma);
    for (std::size_t i = last; i-- > first;) {
      const Complex square = squares[i];
      const Complex r = p + square;
      if (i + 1 < last) squares[i + 1] = mul(sine, r);
      const Complex earlier = std::exchange(cosine, mul(p, reciprocal(r)));
      sine = mul(square, reciprocal(r));
      const Complex before = std::exchange(gamma, mul(cosine, d[i] - shift) - mul(sine, gamma));
      d[i + 1] = before + d[i] - gamma;
      p = size2(p) > 1e-200 ? mul(mul(gamma, gamma), mul(r, reciprocal(p))) : mul(earlier, square);
    }
    squares[first] = mul(sine, p);
    d[first] = shift + gamma;
  }
  return std::move(d);
}

}  // namespace

std::vector<Complex> eigenvalues(const Band& band) {
  const FlushSubnormals flush;
  std::vector<Complex> values;
  if (band.is_real()) {
    auto [diagonal, hops] = reduced<double>(band);
    const std::vector<double> real = tridiagonal_eigenvalues(std::move(diagonal), std::move(hops));
    values.assign(real.begin(), real.end());
  } else {
    values = by_ql(reduced<Complex>(band));
  }
  for (Complex& value : values) {
    if (!std::isfinite(size2(value))) return {};
    value *= band.norm();
  }
  std::ranges::sort(values, {}, [](Complex value) { return value.real(); });
  return values;
}

}  // namespace qlbgk::banded
