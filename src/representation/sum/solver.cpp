// The blocks' equations are independent at given A and phi.

#include <algorithm>
#include <array>
#include <cmath>

#include "parallel/together.hpp"
#include "representation/sum/parts.hpp"

namespace qlbgk::sum {
namespace {

class Solver : public LyapunovSolver {
 public:
  Solver(const Hamiltonian& hamiltonian, std::vector<std::unique_ptr<LyapunovSolver>> blocks)
      : hamiltonian_(hamiltonian), blocks_(std::move(blocks)) {}

  void begin(const TimeDerivative& derivative) override {
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      TimeDerivative own = derivative;
      for (TimeDerivative::Term& term : own.history) term.rho = &parts_of(*term.rho)[b];
      blocks_[b]->begin(own);
    }
  }

  /// Each block extrapolates its own g, and the first the potentials.
  void foresee(const GridField& external, GridField& phi, GridField& chemical) override {
    for (std::size_t b = blocks_.size() - 1; b > 0; --b) {
      std::array copies = {phi, chemical};
      blocks_[b]->foresee(potential_of(b, external), copies[0], copies[1]);
    }
    blocks_[0]->foresee(potential_of(0, external), phi, chemical);
  }

  Evaluation evaluate(const GridField& potential, const GridField& chemical) override {
    std::vector<std::function<void()>> jobs;
    jobs.reserve(blocks_.size());
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      jobs.push_back(blocks_[b]->prepare(potential_of(b, potential), chemical));
    }
    together(potential.comm(), [&] {
      for (const auto& job : jobs) job();
    });
    return join(potential, chemical, &LyapunovSolver::evaluate);
  }

  [[nodiscard]] bool steerable() const override { return blocks_.front()->steerable(); }

  Evaluation depart(const GridField& potential, const GridField& chemical) override {
    return join(potential, chemical, &LyapunovSolver::depart);
  }

  double march(double time, Evaluation& evaluation) override {
    double squares = 0;
    for (std::size_t b = 0; b < blocks_.size(); ++b) squares += blocks_[b]->march(time, last_[b]);
    add_up(evaluation);
    return squares;
  }

  void nudge(const Nudge& nudge) override {
    for (const auto& block : blocks_) block->nudge(nudge);
  }

  Sensitivities sensitivities(const Evaluation& /*last*/, const GridField& weight,
                              const GridField& chemical,
                              const std::vector<Damping>& changes) override {
    Sensitivities all{Field(changes.size())};
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      const Sensitivities own = blocks_[b]->sensitivities(last_[b], weight, chemical, changes);
      add(all.to_damping, 1, own.to_damping);
      all.to_leak += own.to_leak;
      all.to_cut += own.to_cut;
      all.to_noise = std::max(all.to_noise, own.to_noise);
    }
    return all;
  }

  /// The blocks share a change of the diagonal as they share theta's density.
  DensityOperator finish(const Evaluation& last, GridField diagonal) override {
    const GridField& density = last.theta.density();
    const GridField change =
        quotient(plus(std::move(diagonal), -1, plus(density, 1, last.g.diagonal)), density);
    std::vector<DensityOperator> parts;
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      const Evaluation& own = last_[b];
      parts.push_back(blocks_[b]->finish(
          own, plus(product(shifted(change, 1), own.theta.density()), 1, own.g.diagonal)));
    }
    last_.clear();
    return joined(hamiltonian_, std::move(parts));
  }

  [[nodiscard]] double noise() const override { return blocks_.front()->noise(); }

 private:
  Evaluation join(const GridField& potential, const GridField& chemical,
                  Evaluation (LyapunovSolver::*method)(const GridField&, const GridField&)) {
    Evaluation result;
    std::vector<Theta> thetas;
    last_.clear();
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      last_.push_back((*blocks_[b].*method)(potential_of(b, potential), chemical));
      thetas.push_back(last_[b].theta);
      result.unsolved += last_[b].unsolved;
    }
    result.theta = joined(hamiltonian_, plus(potential, 1, chemical), std::move(thetas));
    add_up(result);
    return result;
  }

  /// The blocks' g and gain.
  void add_up(Evaluation& result) const {
    result.g = {};
    result.gain = GridField(hamiltonian_.mean().partition);
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      result.g.add(hamiltonian_.on_mean(b, last_[b].g));
      add(result.gain, 1, last_[b].gain);
    }
  }

  [[nodiscard]] GridField potential_of(std::size_t b, const GridField& shared) const {
    return shifted(plus(shared, 1, hamiltonian_.blocks()[b].offset), hamiltonian_.lift(b));
  }

  const Hamiltonian& hamiltonian_;
  std::vector<std::unique_ptr<LyapunovSolver>> blocks_;
  std::vector<Evaluation> last_;
};

}  // namespace

std::unique_ptr<LyapunovSolver> solver(const Hamiltonian& hamiltonian,
                                       std::vector<std::unique_ptr<LyapunovSolver>> blocks) {
  return std::make_unique<Solver>(hamiltonian, std::move(blocks));
}

}  // namespace qlbgk::sum
