// rho - theta within the coherence length. Its equation is marched to rest, from the last g.

#include <algorithm>
#include <cmath>
#include <optional>

#include "representation/columns/entropy.hpp"
#include "representation/cut/cut_operator.hpp"
#include "representation/cut/equation.hpp"
#include "representation/cut/precedents.hpp"

namespace qlbgk::cut {
namespace {

/// The error that an evaluation leaves in g's diagonal, as a part of its change.
constexpr double inner_accuracy = 0.03;

class Solver : public LyapunovSolver {
 public:
  Solver(const Block& block, const PairLattice& lattice, const Damping& damping, double epsilon)
      : block_(block),
        lattice_(lattice),
        collisions_(damping.collisions),
        rates_(damping.rates(block.kinetic)),
        epsilon_(epsilon),
        precedents_(block, lattice) {}

  void begin(const TimeDerivative& derivative) override {
    derivative_ = derivative;
    equation_.reset();
    external_ = {};
    currents_ = 0;
    if (derivative.history.empty() && g_) return precedents_.forget();
    g_.emplace(lattice_);
    std::shared_ptr<const CutOperator> latest = precedents_.last();
    if (!derivative.history.empty()) {
      const DensityOperator& rho = *derivative.history.front().rho;
      if (rho.stored != latest) precedents_.forget();
      latest = std::static_pointer_cast<const CutOperator>(rho.stored);
      trace_ = sum_of(rho.entries.diagonal);
    }
    if (latest) combine(*g_, 0, 1, latest->g);
  }

  void foresee(const GridField& external, GridField& phi, GridField& chemical) override {
    external_ = external;
    precedents_.foresee(phi, chemical, g_.value());
  }

  Evaluation evaluate(const GridField& potential, const GridField& chemical) override {
    Evaluation result = depart(potential, chemical);
    PairMatrix& g = g_.value();
    result.unsolved = equation().march(g, g.real.field(0), inner_accuracy, noise(), trace_);
    read_g(result);
    return result;
  }

  [[nodiscard]] bool steerable() const override { return true; }

  Evaluation depart(const GridField& potential, const GridField& chemical) override {
    Evaluation result;
    Theta& theta = result.theta;
    theta.potential = plus(potential, 1, chemical);
    // The trace sets theta's accuracy, so it must be about known.
    for (int attempt = 0; attempt < 8; ++attempt) {
      theta_ = nullptr;
      theta_ = cut_theta(block_, lattice_, theta.potential, 2 * trace_);
      const double ratio = norm1(theta_->diagonal) / trace_;
      trace_ *= std::isfinite(ratio) ? std::clamp(ratio, 1e-6, 1e6) : 1e6;
      if (ratio > 0.1 && ratio < 4) break;
    }
    theta.entries = {mapped(theta_->diagonal, [](double value) { return std::max(value, 0.0); }),
                     theta_->entries.bonds(false),
                     {}};
    theta.trace = sum_of(theta.density());
    theta.columns = lattice_.offsets().size();
    potential_ = potential;
    chemical_ = chemical;
    equation().set_potential(potential);
    equation().set_source(*theta_, chemical, epsilon_ * derivative_.sigma, derivative_.history);
    read_g(result);
    return result;
  }

  double march(double time, Evaluation& evaluation) override {
    const double squares = equation().march(g_.value(), time);
    read_g(evaluation);
    return squares;
  }

  void nudge(const Nudge& nudge) override { equation().nudge(*theta_, nudge, g_.value()); }

  DensityOperator finish(const Evaluation& last, GridField diagonal) override {
    equation_.reset();
    DensityOperator rho;
    rho.entries = last.entries(std::move(diagonal));
    rho.entropy_bound = rho.entropy = entropy_of(block_, last.theta);
    rho.spectrum = DensityOperator::Spectrum::equilibrium;
    auto stored = std::make_shared<CutOperator>(std::move(theta_), std::move(g_.value()), 1);
    precedents_.add(external_.absent() ? GridField() : plus(potential_, -1, external_), chemical_,
                    stored);
    rho.stored = std::move(stored);
    g_.reset();
    return rho;
  }

  Sensitivities sensitivities(const Evaluation& last, const GridField& weight,
                              const GridField& chemical,
                              const std::vector<Damping>& changes) override {
    const PairMatrix& y = adjoint(weight);
    const Field a = lattice_.surroundings().gather(chemical);
    std::vector<Field> rates;
    rates.reserve(changes.size() + 1);
    for (const Damping& change : changes) {
      rates.push_back(lattice_.surroundings().gather(change.rates(block_.kinetic)));
    }
    rates.push_back(lattice_.surroundings().gather(leaking_rates(block_, last.theta, collisions_)));
    Field sums(rates.size() + 2);  // then those of the cut and of the noise
    Field g_real(lattice_.length());
    Field g_imag = g_real;
    Field y_real = g_real;
    Field y_imag = g_real;
    const PairMatrix& g = g_.value();
    lattice_.for_each_line([&](const PairLattice::Line& line) {
      g.real.read(line.at, g_real);
      g.imag.read(line.at, g_imag);
      y.real.read(line.at, y_real);
      y.imag.read(line.at, y_imag);
      const double copies = line.slot == 0 ? 1 : 2;
      const double damping = damping_at(lattice_.offsets().radius(line.slot)) *
                             stationary_absorption * block_.temperature;
      for (std::size_t x = 0; x < lattice_.length(); ++x) {
        const std::size_t first = static_cast<std::size_t>(line.first) + x;
        const std::size_t second = static_cast<std::size_t>(line.second) + x;
        const double both = copies * (g_real[x] * y_real[x] - g_imag[x] * y_imag[x]);
        for (std::size_t k = 0; k < rates.size(); ++k) {
          sums[k] += both * (rates[k][first] + rates[k][second]) / 2;
        }
        sums[rates.size()] += both * damping;
        sums.back() += copies * std::pow(y_imag[x] * (a[first] - a[second]), 2);
      }
    });
    block_.comm.sum(sums);
    return {Field(sums.begin(), sums.end() - 3), sums[changes.size()],
            sums[rates.size()] / epsilon_, std::sqrt(sums.back()) / epsilon_};
  }

  [[nodiscard]] double noise() const override {
    return std::max(lattice_.single() ? 1e-7 : 1e-14, 1e-3 * block_.tolerance);
  }

 private:
  Equation& equation() {
    if (equation_) return *equation_;
    return equation_.emplace(block_, lattice_,
                             scaled(shifted(rates_, derivative_.sigma), epsilon_));
  }

  /// Y less the weight. It starts from that of the same current in the state before.
  const PairMatrix& adjoint(const GridField& weight) {
    const std::size_t index = std::min(currents_++, spare_matrices(block_, lattice_) / 2);
    if (index == adjoints_.size()) adjoints_.push_back({0, {}, PairMatrix(lattice_)});
    auto& [current, potential, y] = adjoints_[index];
    // The march watches all energies alike, and would miss a change at the top of a barrier.
    if (!potential.absent() &&
        (current != currents_ ||
         extremes(plus(potential, -1, potential_)).range() > block_.temperature)) {
      combine(y, 0, 0, g_.value());
    }
    current = currents_;
    potential = potential_;
    const auto lift = [&y = y, &weight](double sign) {
      y.real.set(0, plus(y.real.field(0), sign, weight));
      y.real.fill_ghosts();
    };
    lift(1);
    equation_.reset();
    equation().set_potential(potential_);
    equation().set_source(scaled(product(rates_, weight), epsilon_));
    equation().march(y, weight, 3 * inner_accuracy, 0, 0);
    equation_.reset();
    lift(-1);
    return y;
  }

  void read_g(Evaluation& evaluation) const {
    const PairMatrix& g = g_.value();
    evaluation.g = {g.real.field(0), g.real.bonds(false), g.imag.bonds(true)};
    balance(block_.kinetic, rates_, epsilon_, derivative_, evaluation);
  }

  const Block& block_;
  const PairLattice& lattice_;
  GridField collisions_;
  GridField rates_;
  double epsilon_;
  TimeDerivative derivative_;
  GridField potential_;  // V + phi of the last evaluation
  double trace_ = 1;     // of the latest theta
  std::shared_ptr<const CutTheta> theta_;
  std::optional<PairMatrix> g_;
  std::optional<Equation> equation_;
  Precedents precedents_;
  GridField external_;  // V, if `foresee` has told it
  GridField chemical_;  // of the last evaluation
  struct Adjoint {
    std::size_t current;
    GridField potential;
    PairMatrix y;
  };
  std::vector<Adjoint> adjoints_;
  std::size_t currents_ = 0;  // that this state has measured
};

}  // namespace

std::unique_ptr<LyapunovSolver> solver(const Block& block, const PairLattice& lattice,
                                       const Damping& damping, double epsilon) {
  return std::make_unique<Solver>(block, lattice, damping, epsilon);
}

}  // namespace qlbgk::cut
