#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "output/recorder.hpp"

namespace qlbgk::inline output {

/// The files of a family of curves. Each curve is recorded as a sweep of its own, a *part*, in the
/// folder OUTPUT.curves, under its outer value. The results are joined from the parts, and from the
/// whole curves that earlier results hold.
class FamilyFiles {
 public:
  /// Collective. Locks the output, and checks what a restart continues. Earlier results stay until
  /// the first `join`. Throws InputError as a Recorder does.
  FamilyFiles(const std::filesystem::path& output, Case input, Existing existing,
              const Communicator& comm, const Warn& warn);

  /// The output for the Recorder of one curve.
  [[nodiscard]] std::filesystem::path part(double outer) const;
  /// The output for the IterateFile of a state that all the groups find together.
  [[nodiscard]] std::filesystem::path common_part() const { return folder_ / "common"; }
  /// Collective. The states that each curve has stored.
  [[nodiscard]] std::vector<std::size_t> count() const;
  /// Collective. A file that holds states of this family, if there is one.
  [[nodiscard]] std::optional<std::filesystem::path> some_results() const;
  /// Whether the results say that they are complete, and hold every curve.
  [[nodiscard]] bool finished() const { return finished_; }

  /// For rank 0 alone, while the parts may grow. Writes the results and their index, if there is a
  /// state. The status "finished" removes the parts.
  void join(const std::string& status, Results::Attributes attributes);

 private:
  void start_afresh() const;
  void examine_results();
  void examine_parts() const;
  void require_listed(double outer, const std::filesystem::path& file) const;
  [[nodiscard]] bool has_part(double outer) const;
  [[nodiscard]] bool has_iterates() const;

  std::filesystem::path path_;
  std::filesystem::path folder_;
  Case input_;
  Communicator comm_;
  bool finished_ = false;
  // On rank 0:
  std::optional<OutputLock> lock_;
  RunMark run_;
  std::map<double, Range> whole_;  ///< by outer value, the frames of curves that have no part
};

}  // namespace qlbgk::inline output
