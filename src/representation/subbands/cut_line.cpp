// A line within a coherence length. The cut damps as that of cut/ does, and g is marched to rest by
// the same damped leapfrog, but H is a band with several states in a slice.

#include <algorithm>
#include <cmath>
#include <utility>

#include "grid/fields.hpp"
#include "kernels/subnormals.hpp"
#include "linalg/eigen.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "representation/cut/absorption.hpp"
#include "representation/march.hpp"
#include "representation/subbands/line.hpp"

namespace qlbgk::subbands {
namespace {

/// The error that an evaluation leaves in g's diagonal, as a part of its change.
constexpr double inner_accuracy = 0.01;

/// A real matrix by its diagonals: entry (i + d, i) is at `[d][i]`. Zeros lie `margin` deep round
/// them, where `mirror` puts the other triangle.
class Diagonals {
 public:
  Diagonals() = default;
  Diagonals(std::size_t rows, std::size_t reach, std::size_t margin)
      : rows_(rows), margin_(margin), values_(rows + 2 * margin, reach + 1 + 2 * margin) {}

  [[nodiscard]] double* operator[](std::ptrdiff_t d) {
    return &values_(margin_, margin_ + static_cast<std::size_t>(d));
  }
  [[nodiscard]] const double* operator[](std::ptrdiff_t d) const {
    return &values_(margin_, margin_ + static_cast<std::size_t>(d));
  }
  [[nodiscard]] Field diagonal() const { return {(*this)[0], (*this)[0] + rows_}; }
  void mirror(double sign) {
    for (std::ptrdiff_t d = 1; std::cmp_less_equal(d, std::min(margin_, rows_)); ++d) {
      std::transform((*this)[d], (*this)[d] + rows_ - d, (*this)[-d] + d,
                     [sign](double value) { return sign * value; });
    }
  }

 private:
  std::size_t rows_ = 0;
  std::size_t margin_ = 0;
  Matrix<double> values_;
};

struct Pair {
  Diagonals real;
  Diagonals imag;
};

class CutLine : public LineEquation {
 public:
  CutLine(const Occupation& occupation, double epsilon, const LineShape& shape, std::size_t range,
          double noise)
      : occupation_(occupation),
        epsilon_(epsilon),
        shape_(shape),
        rows_(static_cast<Index>(shape.rows())),
        reach_(static_cast<Index>((shape.kept + 1) * shape.width - 1)),
        range_(range),
        noise_(noise) {}

  /// From the eigenpairs of overlapping stretches of the line.
  void equilibrate(const Line& line, const Field& chemical) override {
    const PhaseTimer timer(Phase::spectrum);
    set(line);
    theta_ = zeros();
    weights_.clear();
    const auto margin = static_cast<Index>((range_ / 2 + 1) * shape_.width);
    const Index near = std::min(reach_, 2 * margin);
    for (Index first = 0, last = 0; first < rows_; first = last) {
      last = first + 2 * margin + near < rows_ ? first + margin : rows_;
      const Index begin = std::max<Index>(first - margin, 0);
      const Index end = std::min(last + near + margin, rows_);
      Matrix<double> h(unsign(end - begin), unsign(end - begin));
      for (Index j = begin; j < end; ++j) {
        for (Index d = 0; d <= hops_ && j + d < end; ++d) {
          h(unsign(j + d - begin), unsign(j - begin)) =
              h_[d][j] + (d == 0 ? chemical[unsign(j)] : 0);
          h(unsign(j - begin), unsign(j + d - begin)) = h(unsign(j + d - begin), unsign(j - begin));
        }
      }
      auto [energies, factor] = symmetric_eigen(std::move(h));
      for (std::size_t c = 0; c < energies.size(); ++c) {
        const auto own = factor.column(c).subspan(unsign(first - begin), unsign(last - first));
        const double weight = occupation_(energies[c]);
        if (weight > 1e-20 * occupation_(energies[0])) weights_.emplace_back(weight, dot(own, own));
        scale(factor.column(c), std::sqrt(weight));
      }
      const Matrix<double> theta = square(factor, Op::plain);
      for (Index j = first; j < last; ++j) {
        for (Index d = 0; d <= near && j + d < end; ++d) {
          theta_[d][j] = theta(unsign(j + d - begin), unsign(j - begin));
        }
      }
    }
  }

  double evaluate(const Line& line, const Field& chemical, double sigma,
                  const HermitianBand& history) override {
    equilibrate(line, chemical);
    rates_ = scaled(shifted(line.rates, sigma), epsilon_);
    Pair right{zeros(), zeros()};
    for_each_entry([&](Index d, Index j) {
      right.imag[d][j] = (chemical[unsign(j + d)] - chemical[unsign(j)]) * theta_[d][j];
      if (sigma == 0) return;
      const Complex change = epsilon_ * sigma * (history(unsign(j + d), unsign(j)) - theta_[d][j]);
      right.real[d][j] = change.real();
      right.imag[d][j] += change.imag();
    });
    return march(g_, right, inner_accuracy, noise_ * sum_of(theta_.diagonal()));
  }

  void guess(const HermitianBand& g) override {
    for_each_entry([&](Index d, Index j) {
      g_.real[d][j] = g(unsign(j + d), unsign(j)).real();
      g_.imag[d][j] = g(unsign(j + d), unsign(j)).imag();
    });
  }

  [[nodiscard]] double theta(std::size_t i, std::size_t j) const override {
    return i < j ? theta(j, i) : theta_[static_cast<Index>(i - j)][j];
  }
  [[nodiscard]] Complex g(std::size_t i, std::size_t j) const override {
    if (i < j) return std::conj(g(j, i));
    return {g_.real[static_cast<Index>(i - j)][j], g_.imag[static_cast<Index>(i - j)][j]};
  }
  [[nodiscard]] double entropy() const override {
    double sum = 0;
    for (const auto& [weight, share] : weights_) sum += share * occupation_.entropy(weight);
    return sum;
  }

  [[nodiscard]] Field sensitivities(const Field& weight, const Field& chemical) const override {
    Pair y{zeros(), zeros()};
    Pair right = y;
    for (std::size_t i = 0; i < weight.size(); ++i) {
      y.real[0][i] = weight[i];
      right.real[0][i] = rates_[i] * weight[i];
    }
    march(y, right, 0.1, 0);
    for (std::size_t i = 0; i < weight.size(); ++i) y.real[0][i] -= weight[i];
    Field result(weight.size() + 2);
    for_each_entry([&](Index d, Index j) {
      const double copies = d == 0 ? 1 : 2;
      const double both = copies * (g_.real[d][j] * y.real[d][j] - g_.imag[d][j] * y.imag[d][j]);
      const double drive = chemical[unsign(j + d)] - chemical[unsign(j)];
      result[unsign(j)] += both / 2;
      result[unsign(j + d)] += both / 2;
      result[weight.size()] += copies * std::pow(y.imag[d][j] * drive / epsilon_, 2);
      result.back() += both * cut_damping(d, j) / epsilon_;
    });
    return result;
  }

 private:
  using Index = std::ptrdiff_t;
  static std::size_t unsign(Index i) { return static_cast<std::size_t>(i); }

  [[nodiscard]] Diagonals zeros() const { return {shape_.rows(), unsign(reach_), unsign(hops_)}; }

  /// The slices between the rows j + d and j.
  [[nodiscard]] std::size_t apart(Index d, Index j) const {
    return unsign(j + d) / shape_.width - unsign(j) / shape_.width;
  }
  [[nodiscard]] double cut_damping(Index d, Index j) const {
    return cut::stationary_absorption * occupation_.temperature() *
           cut::damping_at(static_cast<double>(apart(d, j)) / shape_.length);
  }
  template <class Visit>
  void for_each_entry(Visit visit) const {
    for (Index d = 0; d <= reach_; ++d) {
      for (Index j = 0; j + d < rows_; ++j) {
        if (apart(d, j) <= shape_.kept) visit(d, j);
      }
    }
  }

  void set(const Line& line) {
    if (hops_ < 0) {
      hops_ = 0;
      for (const auto& [row, column, value] : line.kinetic) {
        hops_ = std::max(hops_, static_cast<Index>(row) - static_cast<Index>(column));
      }
      g_ = {zeros(), zeros()};
    }
    h_ = {shape_.rows(), unsign(hops_), unsign(hops_)};
    std::ranges::copy(line.levels, h_[0]);
    Field radii(shape_.rows());
    for (const auto& [row, column, value] : line.kinetic) {
      if (row >= column) h_[static_cast<Index>(row - column)][column] += value;
      if (row != column) radii[row] += std::abs(value);
    }
    h_.mirror(1);
    span_ = max_of(plus(h_.diagonal(), 1, radii)) - min_of(plus(h_.diagonal(), -1, radii));
  }

  /// target = keep target + gain (right + sign [H, other]). Returns the sum of the squared changes.
  double half_step(Diagonals& target, const Diagonals& other, double sign, const Diagonals& right,
                   const Pair& weights, Field& sum) const {
    double squares = 0;
    for (Index d = 0; d <= reach_ && d < rows_; ++d) {
      const Index length = rows_ - d;
      double* __restrict out = sum.data();
      std::fill_n(out, length, 0.0);
      for (Index e = -hops_; e <= hops_; ++e) {
        // H(j + d, j + d - e) r(j + d - e, j) - r(j + d, j + e) H(j + e, j)
        const double* left = h_[-e] + d;
        const double* below = other[d - e];
        const double* after = h_[e];
        for (Index j = 0; j < length; ++j) out[j] += left[j] * below[j] - below[j + e] * after[j];
      }
      double* __restrict own = target[d];
      for (Index j = 0; j < length; ++j) {
        out[j] = weights.imag[d][j] * (right[d][j] + sign * out[j]) - weights.real[d][j] * own[j];
        own[j] += out[j];
      }
      squares += dot(std::span(sum).first(unsign(length)), sum);
    }
    return squares;
  }

  /// As `march_to_rest` does.
  double march(Pair& g, const Pair& right, double accuracy, double noise) const {
    const PhaseTimer timer(Phase::flight);
    const FlushSubnormals flush;
    const double dt = 1.95 / span_;
    Pair weights{zeros(), zeros()};  // of the entry itself, and of its source
    for_each_entry([&](Index d, Index j) {
      const double rate = (rates_[unsign(j + d)] + rates_[unsign(j)]) / 2 + cut_damping(d, j);
      weights.imag[d][j] = dt / (1 + rate * dt / 2);
      weights.real[d][j] = rate * weights.imag[d][j];
    });
    const double time = decay_time(min_of(rates_), occupation_.temperature()) / 2;
    const auto steps = static_cast<int>(2 + time / dt);
    const Field start = g.real.diagonal();
    Field now = start;
    Field sum(shape_.rows());
    g.imag.mirror(-1);
    const auto stretch = [&] {
      double squares = 0;
      for (int step = 0; step < steps; ++step) {
        squares += half_step(g.real, g.imag, 1, right.real, weights, sum);
        g.real.mirror(1);
        squares += half_step(g.imag, g.real, -1, right.imag, weights, sum);
        g.imag.mirror(-1);
      }
      const Field last = std::exchange(now, g.real.diagonal());
      return Stretch{std::sqrt(squares), distance1(now, last), distance1(now, start), noise};
    };
    return march_to_rest(stretch, accuracy, 100 * noise);
  }

  Occupation occupation_;
  double epsilon_;
  LineShape shape_;
  Index rows_;
  Index reach_;
  std::size_t range_;
  double noise_;
  Index hops_ = -1;  // the diagonals of H on each side
  Diagonals h_;
  double span_ = 0;  // a bound on its spectrum's width
  Field rates_;      // eps (sigma + Gamma)
  Diagonals theta_;
  std::vector<std::pair<double, double>> weights_;  // theta's, with the share that counts of each
  Pair g_;
};

}  // namespace

std::unique_ptr<LineEquation> cut_line(const Occupation& occupation, double epsilon,
                                       const LineShape& shape, std::size_t range, double noise) {
  return std::make_unique<CutLine>(occupation, epsilon, shape, range, noise);
}

}  // namespace qlbgk::subbands
