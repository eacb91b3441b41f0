#pragma once

#include "kernels/band_kernel.hpp"

namespace qlbgk::kernel {

/// A number for each lane of a vector. See Vectors for `Isa`.
template <class Isa, bool IsComplex>
struct BandLanes {
  using Vector = typename Isa::Doubles;
  Vector real;

  BandLanes operator+(BandLanes b) const { return {real + b.real}; }
  BandLanes operator*(BandLanes b) const { return {real * b.real}; }
  BandLanes operator*(double b) const { return {real * b}; }
  void subtract(BandLanes a, BandLanes b) { real -= a.real * b.real; }
  [[nodiscard]] BandLanes reciprocal() const { return {1 / real}; }
};

template <class Isa>
struct BandLanes<Isa, true> {
  using Vector = typename Isa::Doubles;
  Vector real;
  Vector imag{};

  BandLanes operator+(BandLanes b) const { return {real + b.real, imag + b.imag}; }
  BandLanes operator*(BandLanes b) const {
    return {real * b.real - imag * b.imag, real * b.imag + imag * b.real};
  }
  BandLanes operator*(double b) const { return {real * b, imag * b}; }
  void subtract(BandLanes a, BandLanes b) {
    real = real - a.real * b.real + a.imag * b.imag;
    imag = imag - a.real * b.imag - a.imag * b.real;
  }
  [[nodiscard]] BandLanes reciprocal() const {
    const Vector inverse = 1 / (real * real + imag * imag);
    return {real * inverse, -imag * inverse};
  }
};

/// A - shift = L D L^T, for as many shifts at once as a vector has lanes. Every array has a band's
/// width of zeros at each end, so that no loop has a boundary.
template <class Isa, bool IsComplex>
class BandLoops {
 public:
  explicit BandLoops(const ShiftedBand& band)
      : band_(band),
        n_(static_cast<Index>(band.rows)),
        b_(static_cast<Index>(band.width)),
        x_(reinterpret_cast<Lanes*>(band.work) + b_),
        residual_(x_ + n_ + b_),
        pivots_(residual_ + n_ + b_),
        scaled_(pivots_ + n_),
        factor_(scaled_ + b_) {}

  template <class Real>
  void solve(Real* real, Real* imag) {
    for_each_batch(real, imag, [&] { substitute(x_); });
  }

  void iterate(bool rough, double* real, double* imag) {
    for_each_batch(real, imag, [&] {
      for (int step = 0; rough && step < 2; ++step) substitute(x_);
      for (int step = 0; step < 2; ++step) correct();
    });
  }

 private:
  using Lanes = BandLanes<Isa, IsComplex>;
  using Vector = typename Isa::Doubles;
  using Index = std::ptrdiff_t;
  static constexpr std::size_t lanes = sizeof(Vector) / sizeof(double);

  /// Lanes beyond the last column repeat it.
  template <class Real, class Work>
  void for_each_batch(Real* real, Real* imag, Work work) {
    for (std::size_t first = 0; first < band_.count; first += lanes) {
      Lanes shift{};
      std::size_t starts[lanes];
      for (std::size_t k = 0; k < lanes; ++k) {
        const std::size_t column = first + k < band_.count ? first + k : band_.count - 1;
        starts[k] = column * band_.rows;
        shift.real[k] = band_.shifts_real[column];
        if constexpr (IsComplex) shift.imag[k] = band_.shifts_imag[column];
      }
      for (Index i = 0; i < n_; ++i) {
        Lanes value{};
        for (std::size_t k = 0; k < lanes; ++k) {
          value.real[k] = real[starts[k] + band_.order[i]];
          if constexpr (IsComplex) value.imag[k] = imag[starts[k] + band_.order[i]];
        }
        x_[i] = value;
      }
      factorise(shift);
      work();
      for (std::size_t k = 0; k < lanes; ++k) {
        for (Index i = 0; i < n_; ++i) {
          const std::size_t at = starts[k] + band_.order[i];
          real[at] = static_cast<Real>(x_[i].real[k]);
          if constexpr (IsComplex) imag[at] = static_cast<Real>(x_[i].imag[k]);
        }
      }
    }
  }

  [[nodiscard]] double h(Index d, Index j) const { return band_.lower[j * (b_ + 1) + d]; }
  [[nodiscard]] Lanes entry(Index d, Index j) const { return {Vector{} + h(d, j)}; }
  [[nodiscard]] Lanes diagonal(Index j) const {
    Lanes value = entry(0, j);
    if constexpr (IsComplex) value.imag -= band_.damping[j];
    return value;
  }
  /// L(i, i - b), ..., L(i, i - 1), and then 1/D(i).
  [[nodiscard]] Lanes* row(Index i) const { return factor_ + i * (b_ + 1); }

  void factorise(Lanes shift) {
    const Index b = b_;
    Lanes* __restrict scaled = scaled_;
    for (Index j = 0; j < n_; ++j) {
      Lanes* own = row(j);
      Lanes pivot = diagonal(j) + shift * -1;
      for (Index k = 0; k < b; ++k) {
        scaled[k] = own[k] * pivots_[j - b + k];
        pivot.subtract(own[k], scaled[k]);
      }
      pivots_[j] = pivot;
      const Lanes inverse = own[b] = pivot.reciprocal();
      // Four rows at a time share their loads, and hide the latency of their sums.
      Index d = 1;
      for (; d + 3 <= b; d += 4) eliminate<4>(j, d, inverse);
      for (; d <= b; ++d) eliminate<1>(j, d, inverse);
    }
  }

  /// L(j + d, j), and the entries below it.
  template <int Rows>
  [[gnu::always_inline]] void eliminate(Index j, Index d, Lanes inverse) {
    const Index b = b_;
    Lanes* top = row(j + d) - d;  // top[r b + k] is in the column of scaled_[k]
    Lanes sums[Rows];
    for (int r = 0; r < Rows; ++r) {
      sums[r] = entry(d + r, j);
      for (int k = r; k < Rows - 1; ++k) sums[r].subtract(top[r * b + d + k], scaled_[d + k]);
    }
    for (Index k = d + Rows - 1; k < b; ++k) {
      const Lanes scaled = scaled_[k];
      for (int r = 0; r < Rows; ++r) sums[r].subtract(top[r * b + k], scaled);
    }
    for (int r = 0; r < Rows; ++r) top[r * b + b] = sums[r] * inverse;
  }

  void substitute(Lanes* x) const {
    const Index b = b_;
    for (Index i = 0; i < n_; ++i) {
      const Lanes* own = row(i);
      Lanes sum = x[i];
      for (Index k = 0; k < b; ++k) sum.subtract(own[k], x[i - b + k]);
      x[i] = sum;
    }
    for (Index j = n_; j-- > 0;) {
      const Lanes* column = row(j) + b;
      Lanes sum = x[j] * column[0];
      for (Index d = b; d > 0; --d) sum.subtract(column[d * b], x[j + d]);
      x[j] = sum;
    }
  }

  /// x -= (A - shift)^-1 r, with the residual r of Rayleigh's quotient. That is a step of inverse
  /// iteration, in which the factors' error touches only the small correction.
  void correct() {
    Lanes norm{};
    Lanes energy{};
    for (Index i = 0; i < n_; ++i) {
      Lanes sum = diagonal(i) * x_[i];
      for (Index d = 1; d <= b_; ++d) {
        sum = sum + (x_[i + d] * h(d, i) + x_[i - d] * (d <= i ? h(d, i - d) : 0));
      }
      residual_[i] = sum;
      norm = norm + x_[i] * x_[i];
      energy = energy + x_[i] * sum;
    }
    const Lanes quotient = energy * norm.reciprocal();
    for (Index i = 0; i < n_; ++i) residual_[i].subtract(quotient, x_[i]);
    substitute(residual_);
    for (Index i = 0; i < n_; ++i) x_[i] = x_[i] + residual_[i] * -1;
  }

  const ShiftedBand band_;
  Index n_;
  Index b_;
  Lanes* x_;
  Lanes* residual_;
  Lanes* pivots_;
  Lanes* scaled_;  // the row of L D in hand
  Lanes* factor_;
};

template <class Isa>
BandKernels band_table() {
  const auto solve = [](const ShiftedBand& band, auto* real, auto* imag) {
    BandLoops<Isa, true>(band).solve(real, imag);
  };
  const auto iterate = [](const ShiftedBand& band, bool rough, double* real, double* imag) {
    if (band.damping != nullptr) return BandLoops<Isa, true>(band).iterate(rough, real, imag);
    BandLoops<Isa, false>(band).iterate(rough, real, imag);
  };
  return {solve, solve, iterate};
}

}  // namespace qlbgk::kernel
