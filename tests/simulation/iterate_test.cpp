// A search for a stationary state that is stopped at every gain, against one that is left alone.

#include <gtest/gtest.h>

#include <algorithm>
#include <optional>
#include <set>

#include "qlbgk/io/case.hpp"
#include "qlbgk/parallel/error.hpp"
#include "qlbgk/schemes/sweep.hpp"
#include "support/runs.hpp"

namespace qlbgk::test {
namespace {

/// The iterate with whole fields, as a file would keep it.
Snapshot detached(const Snapshot& iterate, const Box& box, const Grid& grid) {
  Snapshot whole{iterate.scalars, iterate.arrays, {}};
  for (const auto& [name, stack] : iterate.fields) {
    Field& values = whole.arrays[name] = Field(grid.points());
    const Field own = box.points() > 0 ? stack.read(0, box) : Field();
    for (std::size_t i = 0; i < own.size(); ++i) values[grid.index(box, i)] = own[i];
    Communicator().sum(values);
  }
  return whole;
}

/// The last state of a case's sweep, whose search is stopped at each gain and begun again.
class Chain {
 public:
  Chain(const std::string& name, const Overrides& overrides)
      : input_(read_case(QLBGK_SOURCE_DIR "/tests/cases/" + name + ".toml", overrides)),
        values_(input_.sweep.value().values) {
    Sweep unbroken = sweep({});
    for (std::size_t k = 0; k + 1 < values_.size(); ++k) {
      before_ = unbroken.solve(values_[k]).snapshot();
    }
    const Simulation& last = unbroken.solve(values_.back());
    density_ = last.frame().density;
    diagnostics_ = last.diagnostics();
    tolerance_ = last.problem().solver.tolerance;
  }

  /// Both end within the tolerance by an estimate of the density's error, and a current is a small
  /// difference. So a hundred tolerances are allowed.
  void expect_the_unbroken_state() { expect_within(100 * tolerance_, 100 * tolerance_); }

  void expect_within(double of_density, double of_current) {
    Hooks hooks;
    hooks.saved_iterate = [&] { return iterate_; };
    hooks.iterate_gained = [&](const Snapshot& iterate, const Box& box) {
      iterate_ = detached(iterate, box, input_.grid);
      for (const auto& [name, value] : iterate.scalars) {
        if (value != 0) seen_.insert(name.substr(name.find('.', 6) + 1));
      }
      throw Interrupted();
    };
    // An evaluation makes at most three gains: it halves the error, and ends a round or a solve.

    for (std::size_t jobs = 1; jobs <= 3 * diagnostics_.evaluations; ++jobs) {
      try {
        Sweep job = sweep(hooks);
        if (before_) job.resume(values_[values_.size() - 2], *before_);
        expect_same(job.solve(values_.back()), of_density, of_current);
        EXPECT_GT(jobs, 3U);
        return;
      } catch (const Interrupted&) {
        continue;
      }
    }
    FAIL() << "the search does not end";
  }

  /// Whether some iterate has had this scalar, and not as 0.
  [[nodiscard]] bool saw(const std::string& scalar) const { return seen_.contains(scalar); }
  /// How many solves of the last iterate have this array.
  [[nodiscard]] std::size_t count(const std::string& array) const {
    return static_cast<std::size_t>(std::ranges::count_if(
        iterate_.arrays, [&](const auto& entry) { return entry.first.ends_with("." + array); }));
  }
  [[nodiscard]] const Snapshot& iterate() const { return iterate_; }

 private:
  [[nodiscard]] Sweep sweep(const Hooks& hooks) const {
    return Sweep([this](double value) { return make_problem(case_at(input_, value)); },
                 Communicator(), hooks);
  }

  void expect_same(const Simulation& found, double of_density, double of_current) const {
    EXPECT_LT(relative_error(found.frame().density, density_), of_density);
    const Diagnostics& own = found.diagnostics();
    if (own.currents.empty()) return;
    EXPECT_LT(relative_error(own.currents, diagnostics_.currents), of_current);
    EXPECT_LT(relative_error(own.voltages, diagnostics_.voltages), of_current);
  }

  Case input_;
  std::vector<double> values_;
  std::optional<Snapshot> before_;
  Field density_;
  Diagnostics diagnostics_;
  double tolerance_;
  Snapshot iterate_;
  std::set<std::string> seen_;
};

Overrides swept(const std::string& values, Overrides more = {}) {
  more.insert(more.begin(), "sweep={parameter = 'bias', values = " + values + "}");
  return more;
}

TEST(Iterates, TheBiasIsRaisedAcrossStops) {
  Chain chain("diode-1d", swept("[10]", {"grid.cells=24"}));
  chain.expect_the_unbroken_state();
  EXPECT_GT(chain.count("label"), 2U);
}

TEST(Iterates, TheCutMatricesOfValleysAreRegained) {
  Chain("strip-2d", swept("[0.03, 0.05]", {"solver.coherence_length=16", "grid.cells=[24, 1]"}))
      .expect_the_unbroken_state();
}

TEST(Iterates, ACircuitIsSettledAcrossStops) {
  Chain chain("diode-1d", swept("[1, 2]", {"grid.cells=24", "contacts.drain.resistance=20"}));
  chain.expect_the_unbroken_state();
  EXPECT_GT(chain.count("label"), 3U);
}

TEST(Iterates, SubbandsAreAddedAsAStripWidens) {
  Chain chain("strip-2d",
              swept("[3, 0]", {"grid.boundary=['neumann', 'dirichlet']", "grid.cells=[12, 6]",
                               "grid.lower=[-12, -3]", "grid.upper=[12, 3]",
                               "subbands={coupled = false}", "contacts.drain.voltage=0.02",
                               "physics.potential=0.05*exp(-(x/2)^2) + bias*(abs(y) > 1)"}));
  chain.expect_the_unbroken_state();
  EXPECT_GT(chain.count("larger.counts"), 0U);
}

TEST(Iterates, FrozenCellsStayFrozen) {
  Chain chain("oxide-2d", swept("[8]", {"contacts.drain.voltage=bias"}));
  chain.expect_the_unbroken_state();
  EXPECT_TRUE(chain.saw("frozen.whole_barrier"));
}

TEST(Iterates, TheToleranceIsTightenedAcrossStops) {
  Chain chain("diode-1d", swept("[0.001]", {"grid.cells=24", "solver.tolerance=1e-3"}));
  // The tightening is to keep the solver's error under 1% of so small a current.
  chain.expect_within(100 * 1e-6, 0.01);
  EXPECT_DOUBLE_EQ(chain.iterate().scalars.at("solve.2.tolerance"), 1e-6);
}

TEST(Iterates, ADeviceIsCooledAcrossStops) {
  Chain chain("gaas-gas-1d", swept("[20]", {"material.temperature=bias", "grid.cells=100",
                                            "layers[3].thickness=10", "solver.equilibrium=dense"}));
  chain.expect_the_unbroken_state();
  EXPECT_GT(chain.count("label"), 1U);
}

TEST(IteratesSlow, ABranchIsLeftByShorterStepsAndADrift) {
  Chain chain("bistable-1d", swept("[0.48, 0.5]"));
  chain.expect_the_unbroken_state();
  EXPECT_TRUE(chain.saw("failed"));
  EXPECT_TRUE(chain.saw("stride"));
}

}  // namespace
}  // namespace qlbgk::test
