#pragma once

#include <chrono>
#include <filesystem>
#include <optional>

#include "output/restart.hpp"

namespace qlbgk::inline output {

/// The iterate of a stationary state that is under way, in the file OUTPUT.iterate. All that reads
/// or writes is collective, and fails with a CollectiveError.
class IterateFile {
 public:
  /// Which state an iterate is of.
  struct Place {
    std::size_t frame = 0;
    double value = 0;  ///< of the sweep

    bool operator==(const Place&) const = default;
  };

  static constexpr const char* extension = ".iterate";

  /// The case must outlive it.
  IterateFile(const std::filesystem::path& results, const Case& input, const Communicator& comm);

  /// For a restart. A damaged file is passed over with a warning. Throws InputError if the settings
  /// are not the case's.
  void examine(const Warn& warn);
  /// That of the iterate in the file, once this job has examined or written it.
  [[nodiscard]] const std::optional<Place>& place() const { return stored_; }
  /// Empty unless the file has that state's.
  [[nodiscard]] Snapshot read(const Place& place) const;

  /// Holds an iterate, whose fields can be read on this rank's box, until it is saved or replaced.
  void hold(const Place& place, const Snapshot& iterate, const Box& box);
  /// Whether checkpoint.seconds have passed since this was made, saved or discarded.
  [[nodiscard]] bool due() const;
  /// Writes the iterate that is held, unless it is written.
  void save();
  /// Whether this job has written an iterate that is still of use.
  [[nodiscard]] bool gained() const { return gained_; }
  /// Gives up the iterate of any state before this frame, and whatever another run has left.
  void discard_before(std::size_t frame);
  /// Gives up this run's iterate.
  void discard();

 private:
  using Clock = std::chrono::steady_clock;
  struct Held {
    Place place;
    Snapshot iterate;
    Box box;
  };

  std::filesystem::path path_;
  const Case& input_;
  Communicator comm_;
  std::optional<Place> stored_;
  std::optional<Held> held_;
  bool gained_ = false;
  Clock::time_point saved_ = Clock::now();
};

}  // namespace qlbgk::inline output
