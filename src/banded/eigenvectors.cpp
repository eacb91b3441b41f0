#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "banded/eigen.hpp"
#include "grid/fields.hpp"
#include "kernels/subnormals.hpp"
#include "linalg/lapack.hpp"
#include "linalg/random.hpp"

namespace qlbgk::banded {
namespace {

using Column = std::vector<Complex>;

constexpr double rounding = std::numeric_limits<double>::epsilon();

/// One try at the vectors. Distances are in units of A's norm.
struct Attempt {
  /// Of a shift from its eigenvalue. It keeps the vectors of equal eigenvalues from becoming one.
  double offset;
  /// Inverse iteration leaves levels mixed if they are nearer than this.
  double cluster_gap;
  /// Vectors overlap by about rounding over their values' distance, so nearer ones are
  /// orthogonalised.
  double window;
  double skew;  ///< the most by which V^T V x may miss x, as a part of it
  int rounds;
};
/// In a flat potential the leading blocks of A share its eigenvalues, and some pivots are as small
/// as the offset. The second try keeps their squares above rounding, and converges more slowly.
constexpr Attempt of_real[] = {{1e-9, 1e-6, 1e-2, 200 * rounding, 2},
                               {1e-6, 1e-4, 1e-2, 200 * rounding, 3}};
constexpr Attempt of_complex[] = {{1e-12, 0, 1e-4, 1e-7, 4}, {1e-6, 0, 1e-4, 1e-7, 3}};

/// A residual may be that of a dense solver, plus this part of the rate at which its state decays.
constexpr double least_residual = 30 * rounding;
constexpr double decay_error = 1e-8;

double length(const Column& x) {
  double sum = 0;
  for (const Complex entry : x) sum += std::norm(entry);
  return std::sqrt(sum);
}

/// The columns of V, whose products are bilinear: they conjugate nothing.
struct Basis : Planes<double> {
  [[nodiscard]] bool is_real() const { return imag.rows == 0; }

  [[nodiscard]] Column column(std::size_t j) const {
    Column x(real.column(j).begin(), real.column(j).end());
    for (std::size_t i = 0; i < imag.rows; ++i) x[i].imag(imag(i, j));
    return x;
  }
  [[nodiscard]] Complex overlap(std::size_t j, const Basis& other, std::size_t k) const {
    const double both_real = dot(real.column(j), other.real.column(k));
    if (is_real()) return both_real;
    return {both_real - dot(imag.column(j), other.imag.column(k)),
            dot(real.column(j), other.imag.column(k)) + dot(imag.column(j), other.real.column(k))};
  }
  void add_to(std::size_t j, Complex factor, const Basis& other, std::size_t k) {
    add(real.column(j), factor.real(), other.real.column(k));
    if (is_real()) return;
    add(real.column(j), -factor.imag(), other.imag.column(k));
    add(imag.column(j), factor.real(), other.imag.column(k));
    add(imag.column(j), factor.imag(), other.real.column(k));
  }
  void normalise(std::size_t j) {
    const Complex factor = 1.0 / std::sqrt(overlap(j, *this, j));
    if (is_real()) return scale(real.column(j), factor.real());
    for (std::size_t i = 0; i < real.rows; ++i) {
      const double x = real(i, j);
      real(i, j) = factor.real() * x - factor.imag() * imag(i, j);
      imag(i, j) = factor.real() * imag(i, j) + factor.imag() * x;
    }
  }
  /// V x, as one column.
  [[nodiscard]] Basis times(const Column& x) const {
    Basis sum{{{real.rows, 1}, {imag.rows, 1}}};
    for (std::size_t j = 0; j < x.size(); ++j) sum.add_to(0, x[j], *this, j);
    return sum;
  }
};

void orthonormalise(Basis& v, const Column& values, double window) {
  for (std::size_t j = 0; j < values.size(); ++j) {
    // Gram and Schmidt's method needs a second pass where the first has cancelled much.
    for (double removed = 1; removed > 0.1;) {
      v.normalise(j);
      removed = 0;
      for (std::size_t k = 0; k < j; ++k) {
        if (!(std::norm(values[j] - values[k]) < window * window)) continue;
        const Complex overlap = v.overlap(j, v, k);
        v.add_to(j, -overlap, v, k);
        removed += std::norm(overlap);
      }
      if (removed > 0) v.normalise(j);
    }
  }
}

/// The end of the cluster that goes on from this value.
std::size_t cluster_end(const Column& values, std::size_t j, double gap) {
  ++j;
  while (j < values.size() && (values[j] - values[j - 1]).real() < gap) ++j;
  return j;
}

/// Rayleigh and Ritz's method, within each cluster of a real band's levels.
void separate_clusters(const Band& band, const Column& values, double gap, Basis& v) {
  for (std::size_t first = 0, end = 0; first < values.size(); first = end) {
    end = cluster_end(values, first, gap);
    if (end == first + 1) continue;
    Matrix<double> block(band.rows(), end - first);
    Matrix<double> image = block;
    for (std::size_t k = 0; k < block.columns; ++k) {
      const Column turned = band.times(v.column(first + k));
      for (std::size_t i = 0; i < block.rows; ++i) {
        block(i, k) = v.real(i, first + k);
        image(i, k) = turned[i].real() - values[first].real() * block(i, k);
      }
    }
    const Matrix<double> turn = small_eigen(multiply(block, Op::adjoint, image, Op::plain)).vectors;
    std::ranges::copy(multiply(block, Op::plain, turn, Op::plain).values, &v.real(0, first));
  }
}

/// Rayleigh's quotients.
void improve(const Band& band, const Basis& v, Column& values) {
  for (std::size_t j = 0; j < values.size(); ++j) {
    const Column x = v.column(j);
    const Column image = band.times(x);
    Complex change = 0;
    for (std::size_t i = 0; i < x.size(); ++i) change += x[i] * (image[i] - values[j] * x[i]);
    values[j] += change;
  }
}

/// Tries both equations on one sum of all the vectors, with random signs.
bool passes(const Band& band, const Basis& v, const Column& values, double skew) {
  Field draws(values.size());
  fill_random(draws, 0);
  Column signs;
  Column weights;
  Column turned;
  for (std::size_t j = 0; j < values.size(); ++j) {
    signs.emplace_back(std::copysign(1.0, draws[j]));
    weights.push_back(signs[j] /
                      (least_residual * band.norm() + decay_error * std::abs(values[j].imag())));
    turned.push_back(weights[j] * values[j]);
  }
  const Basis sum = v.times(signs);
  Column back(values.size());
  for (std::size_t j = 0; j < values.size(); ++j) back[j] = v.overlap(j, sum, 0) - signs[j];
  Column residual = band.times(v.times(weights).column(0));
  std::ranges::transform(residual, v.times(turned).column(0), residual.begin(), std::minus<>());
  return length(back) <= skew * length(signs) && length(residual) <= length(sum.column(0));
}

}  // namespace

std::optional<Planes<double>> eigenvectors(const Band& band, std::vector<Complex>& values) {
  const FlushSubnormals flush;
  const Column estimates = values;
  Basis v{{{band.rows(), values.size()}, {band.is_real() ? 0 : band.rows(), values.size()}}};
  for (const Attempt& attempt : band.is_real() ? of_real : of_complex) {
    values = estimates;
    fill_random(v.real.values, 1);
    std::ranges::fill(v.imag.values, 0.0);
    for (int round = 0; round < attempt.rounds; ++round) {
      Column shifts = values;
      for (Complex& shift : shifts) shift += attempt.offset * band.norm();
      band.iterate(shifts, round == 0, v);
      orthonormalise(v, values, attempt.window * band.norm());
      if (!std::isfinite(sum_of(v.real.values))) break;
      if (band.is_real()) {
        separate_clusters(band, values, attempt.cluster_gap * band.norm(), v);
      } else {
        improve(band, v, values);
      }
      if (passes(band, v, values, attempt.skew))
        return Planes<double>{std::move(v.real), std::move(v.imag)};
    }
  }
  return std::nullopt;
}

Eigensystem<double> lowest_pairs(
    Matrix<double> h, const std::function<std::size_t(const std::vector<double>&)>& wanted) {
  const std::optional<Band> band = Band::of(h);
  Column values = band ? eigenvalues(*band) : Column();
  Eigensystem<double> pairs;
  if (band && !values.empty()) {
    for (const Complex value : values) pairs.values.push_back(value.real());
    values.resize(
        cluster_end(values, wanted(pairs.values) - 1, of_real[1].cluster_gap * band->norm()));
    if (auto vectors = eigenvectors(*band, values)) pairs.vectors = std::move(vectors->real);
  }
  if (pairs.vectors.rows == 0) pairs = symmetric_eigen(std::move(h));
  pairs.vectors.keep_columns(wanted(pairs.values));
  return pairs;
}

}  // namespace qlbgk::banded
