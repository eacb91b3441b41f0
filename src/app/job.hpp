#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "app/cut_watch.hpp"
#include "app/log.hpp"
#include "app/run.hpp"
#include "app/setup.hpp"
#include "app/state_watch.hpp"
#include "app/tally.hpp"

namespace qlbgk::inline app {

// The parts of a job that Python's sessions use too, whose caller takes the steps.

/// Places the solver's errors in the case file.
void locating_failures(const Case& input, const std::function<void()>& work);
/// The program's version and commit, for the results.
Results::Attributes identity();
/// Throws InputError if the run ends before the time that `output` has reached.
void require_end_after(double reached, const Setup& setup, std::string_view output);
/// From the recorder's restart point, if there are both. Collective.
Simulation first_state(Problem problem, const Recorder* recorder, const Communicator& comm,
                       const Hooks& hooks);
/// Adds to the hooks, so that a stationary search starts from the file's iterate, and saves its own
/// there when that is due. `place` tells which state is sought, and `before_saving` may checkpoint
/// the one before. Each gain is told to the hooks' own `iterate_gained` too.
Hooks keeping_iterates(
    Hooks hooks, IterateFile& file, const std::function<IterateFile::Place()>& place,
    const std::function<void()>& before_saving = [] {});
/// Checkpoints `last`, unless it is null, and closes the results with this status and the job's
/// costs. Collective.
void close_results(Recorder& recorder, const Simulation* last, const std::string& status,
                   Tally& tally, const Communicator& comm);

/// What looks at each new state.
struct Watches {
  CutWatch cut;
  StateWatch state;

  /// Their warnings. Collective.
  std::vector<std::string> observe(const Simulation& simulation, const Case& input,
                                   const Communicator& comm);
};

/// A job's case, and the tally that began before it was read.
struct Order {
  /// Collective.
  Order(const RunOptions& options, Task task, const Communicator& comm);

  Tally tally;
  Case input;
};

/// What `run` and `steady` share: a case that is set up, the log, the reasons to stop, and the ways
/// to end. All that can stop or end it is collective.
class Job {
 public:
  virtual ~Job() = default;
  /// Returns `finished` or `stopped`, and throws on failure.
  ExitStatus run();

 protected:
  /// For the log.
  struct Words {
    std::string_view whole;     ///< what the results hold: "run"
    std::string_view step;      ///< its unit of work: "step"
    std::string_view progress;  ///< what the first of those means: "it completed a step"
    std::string_view remedy;    ///< for a job that gets none done, beside more time
  };

  Job(const RunOptions& options, const Order& order, const Words& words, const Communicator& comm);

  /// The first lines of the log, for a state on so many `ranks`. `more` precedes the warnings.
  void introduce(bool with_plan, int ranks, const std::vector<std::string>& more = {}) const;
  /// The wall time interrupts the solver only once the job has a state, or has gained on the way to
  /// one: before that, the next job would be no better off.
  [[nodiscard]] Hooks hooks();
  [[nodiscard]] std::optional<std::string> stop_reason() const;
  ExitStatus finish();
  ExitStatus stop(const std::string& reason);
  /// Saves the states so far, so that a restart with other settings can go on from them.
  void save_after_failure();

  void warn(const std::string& text) const;
  void info(const std::vector<std::string>& lines) const;

  const RunOptions& options_;
  const Communicator& comm_;
  Tally tally_;
  Log log_;
  Setup setup_;
  std::filesystem::path output_;

 private:
  /// All of the job, which ends in `finish` or `stop` unless it is complete already.
  virtual ExitStatus work() = 0;
  [[nodiscard]] virtual std::size_t frames() const = 0;
  /// Whether it took up the work of an earlier job.
  [[nodiscard]] virtual bool continues() const = 0;
  /// Whether there is a state that a later job could go on from. Not collective.
  [[nodiscard]] virtual bool has_state() const = 0;
  virtual void close_output(const std::string& status) = 0;
  /// At a stop. Returns whether the next job starts nearer to a state under way than this one did.
  virtual bool save_iterate() = 0;
  /// How far the results have come: "step 3, t = 0.1".
  [[nodiscard]] virtual std::string reached() const = 0;
  /// The lines of the summary before the costs.
  [[nodiscard]] virtual std::vector<std::string> summary(const std::string& outcome) const = 0;

  [[nodiscard]] bool caller_stops() const;
  void close(const std::string& status, const std::string& outcome);
  /// Throws under --require-progress.
  void require_progress(std::string_view missed, std::string_view remedy) const;

  Words words_;
  bool has_gained_ = false;  // whether this rank has had a part in a new iterate
};

/// A job whose ranks all work on one state at a time, and store it through one Recorder.
class RecordedJob : public Job {
 protected:
  RecordedJob(const RunOptions& options, const Order& order, const Words& words,
              const Communicator& comm);

  /// Does `work`, and saves the states so far if the solver or the case lets it down. The iterate
  /// of a search that has failed is given up.
  void attempt(const std::function<void()>& work);

  Recorder recorder_;

 private:
  /// The last state that was stored, if it is at hand.
  [[nodiscard]] virtual const Simulation* last() const = 0;

  [[nodiscard]] std::size_t frames() const override { return recorder_.frames(); }
  [[nodiscard]] bool continues() const override { return recorder_.restart_point().has_value(); }
  [[nodiscard]] bool has_state() const override { return last() != nullptr; }
  void close_output(const std::string& status) override;
  bool save_iterate() override;
};

}  // namespace qlbgk::inline app
