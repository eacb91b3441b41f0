#pragma once

#include <set>
#include <string>
#include <vector>

#include "app/job.hpp"
#include "qlbgk/schemes/sweep.hpp"

namespace qlbgk::inline app {

/// The log's table of stationary states: a row for each.
class StateTable {
 public:
  explicit StateTable(const Case& input);

  [[nodiscard]] std::vector<std::string> heading() const;
  /// `here` is the case at the sweep's `value`.
  [[nodiscard]] std::string row(const Case& here, double value, const Diagnostics& state) const;

 private:
  [[nodiscard]] std::string aligned(const std::vector<std::string>& cells) const;

  bool has_contacts_;
  std::vector<std::string> titles_;
};

/// Finds and records the stationary states along one sweep, or the one state of a case that has
/// none. Whatever does work is collective.
class Curve {
 public:
  /// `hooks.log` gets each kind of warning once, with its place, but for those of the setup.
  Curve(const Setup& setup, Recorder& recorder, Tally& tally, const Communicator& comm,
        Hooks hooks);
  Curve(const Curve&) = delete;
  Curve& operator=(const Curve&) = delete;

  [[nodiscard]] std::size_t done() const { return recorder_.frames(); }
  [[nodiscard]] std::size_t size() const { return values_.size(); }
  /// The last state that was stored, if it is at hand.
  [[nodiscard]] const Simulation* last() const { return last_; }
  /// "bias = 0.2, value 11 of 21"
  [[nodiscard]] std::string place(std::size_t index) const;

  /// Takes up the recorder's restart point, if it has one.
  void resume();
  /// Whether an earlier job has left an iterate of the next state.
  [[nodiscard]] bool has_iterate() const;
  /// Finds and records the next state, and returns its row of the StateTable.
  std::string advance();

 private:
  [[nodiscard]] IterateFile::Place next() const { return {done(), values_[done()]}; }
  [[nodiscard]] Problem problem_at(double value) const;
  std::string store(const Simulation& state);
  void warn_at(std::size_t index, const std::string& warning);

  const Setup& setup_;
  const Case& input_;
  Recorder& recorder_;
  Tally& tally_;
  const Communicator& comm_;
  Warn warn_;
  std::vector<double> values_;
  Sweep sweep_;
  const Simulation* last_ = nullptr;  ///< the sweep owns it
  Watches watches_;
  std::set<std::string> warned_;
};

}  // namespace qlbgk::inline app
