// In flight, g = rho - theta obeys g' = L g + i [W - potential, theta]. With v its first
// derivative, g(t) = g + f_1(L) v, and its integral is t g + f_2(L) v, where f_k is exp(t L)
// integrated k times. Both are Chebyshev series of one recurrence. The diagonal follows from the
// integrated currents, in double precision, so the mass is kept whatever g's precision.

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>

#include "hamiltonian/chebyshev.hpp"
#include "hamiltonian/levels.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "representation/cut/cut_operator.hpp"
#include "representation/cut/liouvillian.hpp"

namespace qlbgk::cut {
namespace {

/// In units of T. The absorber makes a series' terms grow by up to exp(absorption t), so a stronger
/// one costs degrees. On channel-2d this one also has the least error.
constexpr double absorption = 4;
/// The longest interval of one series, in units of 1/T.
constexpr double longest_interval = 5 / absorption;

/// The coefficients of f_1 and f_2 in P_k = i^k U_k(L/(i span)), which obey
/// P_(k+1) = 2 L P_k/span + P_(k-1).
std::array<Series, 2> flight_series(double span, double duration) {
  const double angle = span * duration;
  const auto count = std::bit_ceil(static_cast<std::size_t>(angle + 14 * std::cbrt(angle) + 24));
  const auto waves =
      cosine_coefficients([&](double x) { return std::polar(1.0, angle * std::cos(x)); }, count);
  Series bessel(count + 3);
  for (std::size_t k = 0; k <= count; ++k) {
    const double part = (k % 2 == 0 ? waves[k].real() : waves[k].imag()) / (k == 0 ? 1 : 2);
    bessel[k] = k % 4 < 2 ? part : -part;
  }
  // The integral of J_k(span t) is 2 (J_(k+1) + J_(k+3) + ...)/span.
  const auto integral = [&](const Series& series) {
    Series result(series.size());
    for (std::size_t k = count; k-- > 0;) result[k] = 2 / span * series[k + 1] + result[k + 2];
    return result;
  };
  for (std::size_t k = 0; k <= count; ++k) bessel[k] += bessel[k + 2];
  return {integral(bessel), integral(integral(bessel))};
}

/// The time integral of g's imaginary bonds up to some output times, with their weights.
struct IntegratedCurrent {
  std::vector<OutputTime> times;
  Bonds bonds;
  Series series{};  // in the present interval

  /// Begins an interval, and adds the part of g itself.
  void begin(double start, double length, double span, const Bonds& first) {
    series.clear();
    for (const OutputTime& output : times) {
      const double duration = std::min(output.duration - start, length);
      if (duration <= 0) continue;
      const Series own = flight_series(span, duration)[1];
      series.resize(std::max(series.size(), own.size()));
      qlbgk::add(series, output.weight, own);
      add(output.weight * duration, first);
    }
  }

  void add(double factor, const Bonds& terms) {
    for (std::size_t k = 0; k < bonds.size(); ++k) qlbgk::add(bonds[k], factor, terms[k]);
  }

  [[nodiscard]] GridField diagonal(const Stencil& kinetic, const GridField& start) const {
    double weight = 0;
    for (const OutputTime& output : times) weight += output.weight;
    return plus(inflow(kinetic, {start, {}, bonds}), weight, start);
  }
};

/// Writes the source, which is imaginary.
void write_source(const CutTheta& theta, const GridField& potential, PairField& target) {
  const PairLattice& lattice = target.lattice();
  const Field drive = lattice.surroundings().gather(plus(theta.potential, -1, potential));
  Field values(lattice.length());
  lattice.for_each_line([&](const PairLattice::Line& line) {
    theta.entries.read(line.at, values);
    const double* first = drive.data() + line.first;
    const double* second = drive.data() + line.second;
    for (std::size_t x = 0; x < values.size(); ++x) values[x] *= first[x] - second[x];
    target.write(line.at, values);
  });
}

/// The degree, at least 2, beyond which a series has less than this left.
std::size_t degree_of(const Series& series, double accuracy) {
  std::size_t degree = series.size() - 1;
  for (double tail = 0; degree > 2 && (tail += std::abs(series[degree])) <= accuracy;) --degree;
  return degree;
}

}  // namespace

Propagated propagate_cut(const Block& block, const CutOperator& rho, const GridField& diagonal,
                         const Flight& flight) {
  const PairLattice& lattice = rho.g.real.lattice();
  const GridField& potential = *flight.potential;
  const std::vector<OutputTime>& samples = flight.samples;
  const OutputTime carry = flight.carry;
  const double t = block.temperature;
  // Those products cost about a tenth of a degree.
  const double span = spectral_span(block.kinetic, potential,
                                    std::min<std::size_t>(lattice.offsets().size() / 32, 64));
  const bool carrying = carry.weight > 0;
  double end = carrying ? carry.duration : 0;
  for (const OutputTime& sample : samples) end = std::max(end, sample.duration);
  const double intervals = std::ceil(end * t / longest_interval);
  const double length = end / intervals;
  const Series series = flight_series(span, length)[0];
  const std::size_t degree =
      degree_of(series, budget::expansion * block.tolerance / intervals * std::min(1 / t, length) *
                            std::exp(-absorption * t * length));

  const Bonds zeros(bond_count(block.grid()), GridField(block.partition));
  std::vector<IntegratedCurrent> integrals = {{samples, zeros}};
  if (carrying) integrals.push_back({{carry}, zeros});
  const auto record = [&](std::size_t k, const PairMatrix& term) {
    const Bonds bonds = term.imag.bonds(true);
    for (IntegratedCurrent& integral : integrals) {
      if (k < integral.series.size()) integral.add(integral.series[k], bonds);
    }
  };
  const auto liouvillian = make_liouvillian(lattice, block.kinetic, potential, absorption * t);
  std::optional<PairMatrix> result;
  for (std::size_t interval = 0; static_cast<double>(interval) < intervals; ++interval) {
    const PairMatrix& start = result ? *result : rho.g;
    const bool summing = carrying || static_cast<double>(interval + 1) < intervals;
    if (summing && !result) result = PairMatrix::recycled(lattice);
    for (IntegratedCurrent& integral : integrals) {
      integral.begin(static_cast<double>(interval) * length, length, span, start.imag.bonds(true));
    }
    std::array terms = {PairMatrix::recycled(lattice), PairMatrix::recycled(lattice)};
    write_source(*rho.theta, potential, terms[0].imag);
    liouvillian->advance(start, terms[0], 1, {});
    record(0, terms[0]);
    // The kernel has three terms at hand, or two if it takes two passes. So it adds them at once.
    const std::size_t at_hand = lattice.passes().split.empty() ? 3 : 2;
    for (std::size_t k = 1, summed = 0; k <= degree; ++k) {
      const auto term = [&](std::size_t back) { return k >= summed + back ? series[k - back] : 0; };
      Liouvillian::Sum sum;
      if (summing && (k + 1 == summed + at_hand || k == degree)) {
        sum = {&result.value(), summed == 0 ? &start : &result.value(), term(2), term(1), term(0)};
        summed = k + 1;
      }
      liouvillian->advance(terms[1 - k % 2], terms[k % 2], 2 / span, sum);
      record(k, terms[k % 2]);
      if (k % 4 == 0) block.comm.poll();
    }
    if (!summing) break;
    result.value().real.fill_ghosts();
    result.value().imag.fill_ghosts();
  }

  Propagated propagated{{integrals.front().diagonal(block.kinetic, diagonal), {}, {}}, {}};
  if (!carrying) return propagated;
  NearDiagonal& entries = propagated.carried.entries;
  entries = {GridField(), rho.theta->entries.bonds(false), {}};
  entries.add({diagonal, result.value().real.bonds(false), result.value().imag.bonds(true)});
  entries.scale(carry.weight);
  entries.diagonal = integrals.back().diagonal(block.kinetic, diagonal);
  propagated.carried.stored =
      std::make_shared<CutOperator>(rho.theta, std::move(result.value()), carry.weight);
  return propagated;
}

}  // namespace qlbgk::cut
