#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>

#include "output/iterate_file.hpp"
#include "output/restart.hpp"
#include "output/results.hpp"
#include "output/spectrum_series.hpp"
#include "storage/lock.hpp"

namespace qlbgk::inline output {

/// What to do about an earlier output.
enum class Existing { refuse, overwrite, restart };

/// Whether a step from `before` to `after` reaches a further multiple of `interval`.
bool reaches_multiple(double before, double after, double interval);

/// Not collective. Checks the output's name, takes its `lock`, and removes the working files that
/// killed jobs left.
void claim_output(const std::filesystem::path& output, const Case& input, Existing existing,
                  const Warn& warn, std::optional<OutputLock>& lock);
/// Throws InputError if an earlier output is at `path`.
void require_absent(const std::filesystem::path& path);

/// Keeps the results, the index and the checkpoints of a run consistent with one another. Every
/// method that does work is collective, and fails with a CollectiveError.
class Recorder {
 public:
  /// Locks the output and examines what is there. Nothing is replaced before `begin`.
  Recorder(const std::filesystem::path& output, Case input, Existing existing,
           const Communicator& comm, const Warn& warn);
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;

  [[nodiscard]] const std::optional<RestartPoint>& restart_point() const { return restart_; }
  /// The state at the restart point, which must exist. See read_snapshot.
  [[nodiscard]] Snapshot read_restart() const;
  /// The frames so far.
  [[nodiscard]] std::size_t frames() const { return results_ ? results_->mark().frames : 0; }

  /// Starts the results at the simulation's state: the initial one, or the restart point.
  void begin(const Simulation& simulation, Results::Attributes attributes);
  /// Call after each step. Stores its diagnostics, and a frame or a checkpoint when one is due.
  void record(const Simulation& simulation);
  /// For stationary states, in place of `begin`: continues the results at the restart point.
  void open(Results::Attributes attributes);
  /// Stores a stationary state as a frame, and checkpoints it when that is due or cheap. `units`
  /// are the case's at this value of its sweep. Without a restart point, the first call starts the
  /// results with these attributes.
  void record_state(const Simulation& simulation, const Units& units, double sweep_value,
                    const Results::Attributes& attributes);
  /// From now on, `record_state` always checkpoints.
  void checkpoint_every_state() { every_state_ = true; }
  /// That of the next frame's stationary state. A checkpoint of that state discards it.
  [[nodiscard]] IterateFile& iterate() { return iterate_; }
  /// Checkpoints the state, unless it has a checkpoint.
  void save(const Simulation& simulation);
  /// Sets the results' status and further attributes. Call `save` first.
  void end(const std::string& status, Results::Attributes attributes);

 private:
  using Clock = std::chrono::steady_clock;

  void add_frame(const Simulation& simulation, const Units& units, double sweep_value = 0);
  void discard_old_checkpoints();
  [[nodiscard]] StripeGather gather_from(const Simulation& simulation) const;

  std::filesystem::path path_;
  CheckpointPaths checkpoints_;
  Case input_;
  Communicator comm_;
  std::optional<OutputLock> lock_;  // on rank 0; outlives results_
  IterateFile iterate_;
  std::optional<Results> results_;
  std::optional<RestartPoint> restart_;
  SpectrumTaker spectra_;
  double time_ = 0;            ///< of the last state that was recorded
  bool checkpointed_ = false;  ///< whether that state has a checkpoint
  bool every_state_ = false;
  Clock::time_point last_checkpoint_;
  Clock::duration checkpoint_cost_{};
};

}  // namespace qlbgk::inline output
