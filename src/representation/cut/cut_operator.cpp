#include "representation/cut/cut_operator.hpp"

#include <array>
#include <cmath>

#include "qlbgk/parallel/profile.hpp"

namespace qlbgk::cut {
namespace {

/// weight m(x) conj(m(y)), from a complex field's surroundings.
struct Outer {
  Outer(const Surroundings& around, const GridField& re, const GridField& im, double factor)
      : real(around.gather(re)), imag(around.gather(im)), weight(factor) {}

  /// Adds it, times `shape`, along a line.
  void add_to(const PairLattice::Line& line, const Field& shape, Field& re, Field& im) const {
    const double* a = real.data() + line.first;
    const double* b = imag.data() + line.first;
    const double* c = real.data() + line.second;
    const double* d = imag.data() + line.second;
    double* __restrict to_real = re.data();
    double* __restrict to_imag = im.data();
    for (std::size_t x = 0; x < shape.size(); ++x) {
      to_real[x] += weight * shape[x] * (a[x] * c[x] + b[x] * d[x]);
      to_imag[x] += weight * shape[x] * (b[x] * c[x] - a[x] * d[x]);
    }
  }

  Field real;
  Field imag;
  double weight;
};

}  // namespace

std::shared_ptr<CutOperator> cut_sum(std::shared_ptr<CutOperator> rest,
                                     std::shared_ptr<const CutTheta> theta,
                                     const std::vector<PhaseFactor>& phase_factors,
                                     const std::vector<FieldMode>& modes,
                                     const GridField& diagonal) {
  const PhaseTimer timer(Phase::compression);
  const PairLattice& lattice = theta->entries.lattice();
  if (!rest) rest = std::make_shared<CutOperator>(theta, PairMatrix::recycled(lattice), 0);
  std::vector<Outer> phases;
  std::vector<Outer> projectors;
  phases.reserve(phase_factors.size());
  projectors.reserve(modes.size());
  for (const PhaseFactor& factor : phase_factors) {
    phases.emplace_back(lattice.surroundings(), factor.real, factor.imag, factor.weight);
  }
  for (const FieldMode& mode : modes) {
    projectors.emplace_back(lattice.surroundings(), mode.real, mode.imag, mode.weight);
  }
  PairMatrix& g = rest->g;
  const double weight = rest->weight;
  const Field ones(lattice.length(), 1);
  Field real = ones;
  Field imag = ones;
  Field old = ones;
  Field fresh = ones;
  lattice.for_each_line([&](const PairLattice::Line& line) {
    if (line.slot == 0) return;
    g.real.read(line.at, real);
    g.imag.read(line.at, imag);
    rest->theta->entries.read(line.at, old);
    theta->entries.read(line.at, fresh);
    for (std::size_t x = 0; x < real.size(); ++x) real[x] = weight * (real[x] + old[x]) - fresh[x];
    scale(imag, weight);
    for (const Outer& phase : phases) phase.add_to(line, fresh, real, imag);
    for (const Outer& projector : projectors) projector.add_to(line, ones, real, imag);
    g.real.write(line.at, real);
    g.imag.write(line.at, imag);
  });
  g.real.set(0, plus(diagonal, -1, theta->diagonal));
  g.real.fill_ghosts();
  g.imag.fill_ghosts();
  rest->theta = std::move(theta);
  rest->weight = 1;
  return rest;
}

double outer_weight(const CutOperator& rho) {
  const PairLattice& lattice = rho.g.real.lattice();
  const PhaseTimer timer(Phase::compression);
  std::array<double, 2> sums{};  // of the outer part and of the whole
  Field real(lattice.length());
  Field imag = real;
  Field theta = real;
  lattice.for_each_line([&](const PairLattice::Line& line) {
    rho.g.real.read(line.at, real);
    rho.g.imag.read(line.at, imag);
    rho.theta->entries.read(line.at, theta);
    const double of_imag = dot(imag, imag);
    if (lattice.offsets().radius(line.slot) > 0.5) sums[0] += dot(real, real) + of_imag;
    add(real, 1, theta);
    sums[1] += (line.slot == 0 ? 0.5 : 1) * (dot(real, real) + of_imag);
  });
  lattice.partition().comm().sum(sums);
  return std::sqrt(sums[0] / sums[1]);
}

}  // namespace qlbgk::cut
