#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "output/checkpoint.hpp"
#include "output/results.hpp"
#include "qlbgk/io/case.hpp"

namespace qlbgk::inline output {

using Warn = std::function<void(const std::string&)>;

/// How a refusal to continue ends.
inline constexpr std::string_view way_out =
    "start again with --overwrite, or choose another --output";

/// As in RunMark.
std::string fixed_settings(const Case& input);
/// Throws InputError unless the case has the fixed settings that are `stored` in `results`.
void require_same_settings(const std::string& stored, const Case& input,
                           const std::filesystem::path& results);
/// The start of a run that no earlier file belongs to.
RunMark new_run(const Case& input);

/// Not collective. Throws InputError if the file is damaged, or if its settings are not the case's.
StoredResults inspect_to_continue(const std::filesystem::path& results, const Case& input);
/// Throws InputError unless the case's sweep begins with the values that are `done` in `results`.
void require_same_start(std::span<const double> done, const Case& input,
                        const std::filesystem::path& results);

struct RestartPoint {
  std::filesystem::path checkpoint;
  CheckpointHeader header;
  bool finished = false;  ///< the results end at this checkpoint, and say that they are complete
  double initial_mass = 0;
};

/// Collective, and changes no file. Returns the newest sound checkpoint of `results`, or nothing
/// when starting afresh loses nothing: there are no results, or their job died before its first
/// checkpoint. Throws InputError when the case or the files do not belong together, and
/// CollectiveError when every checkpoint is damaged.
std::optional<RestartPoint> find_restart_point(const std::filesystem::path& results,
                                               const Case& input, const Communicator& comm,
                                               const Warn& warn);

}  // namespace qlbgk::inline output
