#include "nonlinear/self_consistency.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "nonlinear/anderson.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk::inline nonlinear {
namespace {

/// A round has stalled after so many evaluations without progress.
constexpr int patience = 6;
/// Beyond this fall of the error, a round's history is lost in rounding.
constexpr double deepest_drop = 1e-7;
constexpr int usual_limit = 120;
constexpr int last_limit = 600;

/// Anderson's iteration in rounds. A round ends when the potentials have moved too far for its
/// preconditioner, or when it stalls.
class Rounds {
 public:
  Rounds(const System& system, const Conditions& conditions, ImplicitEquation& equation,
         Bookmarks* bookmarks)
      : partition_(system.gas.partition),
        last_resort_(conditions.last_resort),
        equation_(equation),
        latest_(equation.latest()),
        anderson_(partition_.comm(), 2 * latest_.potentials.phi.owned(), "",
                  last_resort_ ? last_limit : usual_limit),
        limit_(anderson_.limit()),
        bookmarks_(bookmarks) {}

  void run() {
    if (bookmarks_ != nullptr && bookmarks_->latest) resume(*bookmarks_->latest);
    int& stalls = course_.stalls;
    double& record = course_.record;
    for (;;) {
      const bool first = anchor_.phi.absent();
      open_round();
      if (!first) move_bookmark();
      if (first && !std::isfinite(marked_error_)) marked_error_ = latest_.error;
      const int before = equation_.evaluations();
      if (!equation_.converged() && !equation_.steers_in_vain()) accelerate();
      if (equation_.converged()) {
        if (!equation_.release()) return set_bookmark();
        record = HUGE_VAL;
        continue;
      }
      if (equation_.steers_in_vain()) {
        equation_.stop_steering();
        anchor_ = {};
        continue;
      }
      if (equation_.evaluations() >= limit_ || equation_.evaluations() == before) equation_.fail();
      stalls = stalled() && best_error_ > record / 2 ? stalls + 1 : 0;
      record = std::min(record, best_error_);
      if (!equation_.freeze(stalled())) {
        if (stalls < 2) continue;
        if (!last_resort_) equation_.fail();
        drift();
      }
      stalls = 0;
      record = HUGE_VAL;
    }
  }

 private:
  void resume(const Bookmark& from) {
    equation_.resume(from.frozen, from.error, from.evaluations);
    course_ = from.course;
    marked_error_ = from.error;
    if (course_.stride > 0) drift();
  }

  void set_bookmark() {
    if (bookmarks_ == nullptr) return;
    marked_error_ = latest_.error;
    bookmarks_->latest = {latest_.potentials, latest_.error, equation_.evaluations(),
                          equation_.frozen(), course_};
  }

  void move_bookmark() {
    set_bookmark();
    if (bookmarks_ != nullptr) bookmarks_->moved();
  }

  /// Beyond the end of a branch the residual has a minimum, which holds Anderson's iteration. Plain
  /// steps go on through it as the device would, in growing strides, until they turn back.
  void drift() {
    const auto move = [&](double factor) {
      Potentials potentials = latest_.potentials;
      potentials.add(factor, latest_.step);
      equation_.evaluate(std::move(potentials));
      open_round();
    };
    open_round();
    GridField& heading = course_.heading;
    double& stride = course_.stride;
    if (stride == 0) {
      course_ = {0, HUGE_VAL, course_.damping, 4};
      move_bookmark();
    }
    while (equation_.evaluations() < limit_ && !equation_.converged()) {
      for (int settling = 0; settling < 4; ++settling) move(0.6);
      const GridField now = shift_of(latest_.step);
      if (!heading.absent() && !(sum_of(product(now, heading)) > 0)) break;
      heading = now;
      move(std::min(stride, 0.3 * equation_.stride() / extremes(heading).peak()));
      stride *= 2;
      move_bookmark();
    }
    stride = 0;
    heading = {};
  }

  void open_round() {
    equation_.linearise();
    weights_ = equation_.weights();
    const GridField last_move = anchor_.phi.absent()
                                    ? GridField()
                                    : plus(shift_of(latest_.potentials), -1, shift_of(anchor_));
    anchor_ = latest_.potentials;
    equation_.measure();
    equation_.aim();
    // Rounds of one long step each have no history, and could swing to and fro for ever.
    if (!last_move.absent()) {
      const GridField back = shift_of(latest_.step);
      const bool swings =
          sum_of(product(back, last_move)) < -0.8 * sum_of(product(last_move, last_move));
      double& damping = course_.damping;
      damping = swings ? std::max(damping / 2, 0.2) : std::min(1.5 * damping, 1.0);
    }
    first_error_ = best_error_ = latest_.error;
    since_best_ = 0;
  }

  /// The change of W, weighted to where there are particles.
  [[nodiscard]] GridField shift_of(const Potentials& move) const {
    return product(plus(move.chemical, 1, move.phi), weights_);
  }

  /// Anderson's iteration sees the move from its first iterate, with A's weights.
  [[nodiscard]] Potentials move_of(const Field& values) const {
    Potentials move{GridField(partition_), GridField(partition_)};
    for (std::size_t i = 0; i < weights_.owned(); ++i) {
      move.chemical[i] = values[2 * i] / weights_[i];
      move.phi[i] = values[2 * i + 1];
    }
    return move;
  }

  void accelerate() {
    Potentials origin;
    bool opening = true;  // the first evaluation is of the latest iterate, which is known
    const auto step = [&](const Field& x) {
      if (!std::exchange(opening, false)) {
        Potentials potentials = origin;
        potentials.add(1, move_of(x));
        equation_.evaluate(std::move(potentials));
        equation_.measure();
        if (bookmarks_ != nullptr && partition_.comm().any(latest_.error < marked_error_ / 2)) {
          move_bookmark();
        }
        equation_.aim();
      }
      Field values(x.size());
      for (std::size_t i = 0; i < weights_.owned(); ++i) {
        values[2 * i] = course_.damping * latest_.step.chemical[i] * weights_[i];
        values[2 * i + 1] = course_.damping * latest_.step.phi[i];
      }
      return values;
    };
    // No extrapolation goes further than the stride or than the plain step.
    const auto share = [&](const Field& move) {
      return std::max(equation_.stride(), latest_.step.peak()) / move_of(move).peak();
    };
    // While Newton's own steps gain, a memory of earlier ones only holds them back.
    for (bool again = true; std::exchange(again, false);) {
      origin = latest_.potentials;
      opening = true;
      const auto ends = [&](int steps) {
        return steps > 0 && (equation_.converged() || round_is_over() ||
                             (again = latest_.newton && since_best_ < 2));
      };
      anderson_.run({step, ends, share});
    }
  }

  [[nodiscard]] bool stalled() const { return since_best_ >= patience; }

  bool round_is_over() {
    const double error = latest_.error;
    since_best_ = error < best_error_ ? 0 : since_best_ + 1;
    best_error_ = std::min(best_error_, error);
    if (equation_.steers_in_vain() || equation_.would_freeze()) return true;
    // The density has changed by about this factor, where there is any.
    Potentials move = latest_.potentials;
    move.add(-1, anchor_);
    double moved = extremes(shift_of(move)).peak();
    if (const GridField& response = latest_.local.by_phi; !response.absent()) {
      const double faint = 1e-2 * max_of(response) + 1e-300;
      const GridField weights =
          mapped(response, [&](double r) { return std::sqrt(r / (r + faint)); });
      moved = std::max(moved, extremes(product(move.phi, weights)).peak());
    }
    return partition_.comm().any(moved > 0.9 * equation_.stride() || stalled() ||
                                 error < deepest_drop * first_error_ ||
                                 equation_.evaluations() >= limit_);
  }

  const Partition& partition_;
  bool last_resort_;
  ImplicitEquation& equation_;
  const Iterate& latest_;
  Anderson anderson_;
  int limit_;
  Bookmarks* bookmarks_;
  double marked_error_ = HUGE_VAL;  // at the latest of them, or at the start
  Bookmark::Course course_;
  // Those of the round:
  Potentials anchor_;
  GridField weights_;
  double first_error_ = 0;
  double best_error_ = 0;
  int since_best_ = 0;
};

}  // namespace

State solve_self_consistently(System& system, LyapunovSolver& lyapunov,
                              const Conditions& conditions, Potentials guess,
                              const GridField& density, Bookmarks* bookmarks) {
  const PhaseTimer timer(Phase::minimiser);
  if (bookmarks != nullptr && bookmarks->latest) guess = bookmarks->latest->potentials;
  ImplicitEquation equation(system, lyapunov, conditions, std::move(guess), density);
  Rounds(system, conditions, equation, bookmarks).run();
  return equation.conclude();
}

Potentials potentials_of(const GridField& chemical, const GridField& phi) {
  return {chemical, phi.absent() ? GridField(chemical.partition()) : phi};
}

}  // namespace qlbgk::inline nonlinear
