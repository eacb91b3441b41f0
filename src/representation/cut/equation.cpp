#include "representation/cut/equation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "qlbgk/parallel/profile.hpp"

namespace qlbgk::cut {

Equation::Equation(const Block& block, const PairLattice& lattice, GridField rates)
    : block_(block), lattice_(lattice), rates_(std::move(rates)), right_(lattice) {}

void Equation::set_potential(const GridField& potential) {
  liouvillian_ = make_liouvillian(lattice_, block_.kinetic, potential,
                                  stationary_absorption * block_.temperature, rates_);
}

void Equation::set_source(const CutTheta& theta, const GridField& chemical, double rate,
                          const std::vector<TimeDerivative::Term>& history) {
  const PhaseTimer timer(Phase::flight);
  const Field drive = lattice_.surroundings().gather(chemical);
  Field real(lattice_.length());
  Field imag = real;
  Field values = real;
  lattice_.for_each_line([&](const PairLattice::Line& line) {
    theta.entries.read(line.at, values);
    const double* first = drive.data() + line.first;
    const double* second = drive.data() + line.second;
    for (std::size_t x = 0; x < values.size(); ++x) {
      real[x] = -rate * values[x];
      imag[x] = (first[x] - second[x]) * values[x];
    }
    for (const auto& [weight, rho] : history) {
      const CutOperator& cut = *stored_as<CutOperator>(rho->stored);
      for (const PairField* field : {&cut.theta->entries, &cut.g.real, &cut.g.imag}) {
        field->read(line.at, values);
        add(field == &cut.g.imag ? imag : real, rate * weight, values);
      }
    }
    // Untouched, the pages of a real part that is zero take no memory.
    if (rate > 0) right_.real.write(line.at, real);
    right_.imag.write(line.at, imag);
  });
  if (rate == 0) return;
  GridField diagonal = scaled(theta.diagonal, -1);
  for (const auto& [weight, rho] : history) add(diagonal, weight, rho->entries.diagonal);
  right_.real.set(0, scaled(diagonal, rate));
}

void Equation::set_source(const GridField& diagonal) {
  right_.real.set(0, diagonal);
}

void Equation::nudge(const CutTheta& theta, const Nudge& nudge, PairMatrix& g) {
  const PhaseTimer timer(Phase::flight);
  const auto apply = [&]<class Real>(const Real* entries) {
    const auto around = [&](const GridField& field) {
      const Field values = lattice_.surroundings().gather(field);
      return std::vector<Real>(values.begin(), values.end());
    };
    // A's differences must not be rounded to A's own last digit.
    const Field drive = lattice_.surroundings().gather(nudge.chemical);
    const std::vector<Real> filling = around(scaled(nudge.filling, 0.5));
    const std::vector<Real> push = around(nudge.push);
    const std::vector<Real> lives = around(scaled(nudge.lives, 0.5));
    const auto length = static_cast<std::ptrdiff_t>(lattice_.length());
    lattice_.for_each_line([&](const PairLattice::Line& line) {
      const Real* own = entries + line.at;
      const auto combine = [&](PairField& field, auto value) {
        Real* __restrict to = field.data<Real>() + line.at;
        for (std::ptrdiff_t x = 0; x < length; ++x) {
          to[x] = value(to[x], own[x], static_cast<std::size_t>(line.first + x),
                        static_cast<std::size_t>(line.second + x));
        }
      };
      combine(g.real, [&](Real old, Real entry, std::size_t i, std::size_t j) {
        return old + entry * (filling[i] + filling[j]);
      });
      combine(g.imag, [&](Real old, Real entry, std::size_t i, std::size_t j) {
        return old + entry * (push[i] - push[j]) * (lives[i] + lives[j]);
      });
      combine(right_.imag, [&](Real, Real entry, std::size_t i, std::size_t j) {
        return entry * static_cast<Real>(drive[i] - drive[j]);
      });
    });
  };
  lattice_.single() ? apply(theta.entries.data<float>()) : apply(theta.entries.data<double>());
  g.real.fill_ghosts();
  g.imag.fill_ghosts();
}

double Equation::march(PairMatrix& g, double time) {
  const PhaseTimer timer(Phase::flight);
  const auto sweeps = static_cast<int>(std::ceil(time * block_.kinetic.top() / 2));
  double squares = 0;
  for (int sweep = 0; sweep < sweeps; ++sweep) squares += liouvillian_->relax(g, right_);
  block_.comm.poll();
  return block_.comm.sum(squares);
}

double Equation::march(PairMatrix& g, const GridField& start, double accuracy, double noise,
                       double trace) {
  const double time = decay_time(min_of(rates_), block_.temperature) / 2 + 2 / block_.kinetic.top();
  GridField now = g.real.field(0);
  const auto stretch = [&] {
    const double pace = std::sqrt(march(g, time));
    const GridField last = std::exchange(now, g.real.field(0));
    return Stretch{pace, distance1(now, last), distance1(now, start),
                   noise * std::min(trace, 100 * norm1(now))};
  };
  return march_to_rest(stretch, accuracy, 100 * noise * trace);
}

}  // namespace qlbgk::cut
