#include "output/restart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <random>
#include <sstream>

#include "parallel/together.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk::inline output {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view steady_line = "command = steady\n";

/// Gives every rank what rank 0 has found, but for the settings, which it has checked.
void broadcast(StoredResults& stored, const Communicator& comm) {
  std::array numbers = {static_cast<double>(stored.end.frames),
                        static_cast<double>(stored.end.rows), stored.checkpointed ? 1.0 : 0.0,
                        stored.finished ? 1.0 : 0.0, stored.initial_mass};
  comm.broadcast(numbers);
  comm.broadcast(stored.end.run_id);
  const auto [frames, rows, checkpointed, finished, initial_mass] = numbers;
  stored = {
      {stored.end.run_id, {}, static_cast<std::size_t>(frames), static_cast<std::size_t>(rows)},
      checkpointed != 0,
      finished != 0,
      initial_mass};
}

}  // namespace

std::string fixed_settings(const Case& input) {
  // The counts of modes and levels are extents of datasets that exist already.
  std::string lines = fmt::format("output.modes = {}\n", input.output_modes);
  if (input.output_levels > 0) lines += fmt::format("output.levels = {}\n", input.output_levels);
  if (input.stationary) lines += steady_line;
  for (auto [key, value] : input.settings) {
    if (may_change_on_restart(key) && !(input.stationary && key == "time.end")) continue;
    std::replace(value.begin(), value.end(), '\n', ' ');
    lines += fmt::format("{} = {}\n", key, value);
  }
  return lines;
}

void require_same_settings(const std::string& stored, const Case& input, const fs::path& results) {
  if (input.stationary != (stored.find(steady_line) != std::string::npos)) {
    throw InputError(fmt::format("cannot continue {}: `qlbgk {}` wrote it; {}", results.string(),
                                 input.stationary ? "run" : "steady", way_out));
  }
  struct Values {
    std::string before = "unset";
    std::string now = "unset";
  };
  std::map<std::string, Values> keys;
  const auto collect = [&](const std::string& text, std::string Values::*side) {
    std::istringstream lines(text);
    for (std::string line; std::getline(lines, line);) {
      const auto equals = line.find(" = ");
      if (equals != std::string::npos) keys[line.substr(0, equals)].*side = line.substr(equals + 3);
    }
  };
  collect(stored, &Values::before);
  collect(fixed_settings(input), &Values::now);

  std::string message;
  std::string others;
  for (const auto& [key, values] : keys) {
    if (values.before == values.now) continue;
    if (message.empty()) {
      message = fmt::format("{}: cannot change on --restart: it is {} here, but {} in {}", key,
                            values.now, values.before, results.string());
    } else {
      others += (others.empty() ? "" : ", ") + key;
    }
  }
  if (message.empty()) return;
  if (!others.empty()) message += fmt::format(" (also changed: {})", others);
  throw InputError(locate(input, fmt::format("{}; restore it, {}", message, way_out)));
}

RunMark new_run(const Case& input) {
  std::random_device random;
  return {fmt::format("{:08x}{:08x}", random(), random()), fixed_settings(input)};
}

StoredResults inspect_to_continue(const fs::path& results, const Case& input) {
  StoredResults stored;
  try {
    stored = inspect_results(results);
  } catch (const std::runtime_error& error) {
    throw InputError(
        fmt::format("cannot continue {}: {}; {}", results.string(), error.what(), way_out));
  }
  require_same_settings(stored.end.fixed_settings, input, results);
  return stored;
}

void require_same_start(std::span<const double> done, const Case& input, const fs::path& results) {
  if (!input.sweep) return;
  const std::vector<double>& values = input.sweep->values;
  const auto [stored, given] = std::ranges::mismatch(done, values);
  if (stored == done.end()) return;
  throw InputError(locate(
      input, fmt::format("sweep: value {} is {} here, but {} in {}; on --restart only the values "
                         "that are not yet done may change; restore it, {}",
                         stored - done.begin() + 1,
                         given == values.end() ? "missing" : fmt::format("{}", *given), *stored,
                         results.string(), way_out)));
}

std::optional<RestartPoint> find_restart_point(const fs::path& results, const Case& input,
                                               const Communicator& comm, const Warn& warn) {
  const auto exists = [&](const fs::path& path) {
    std::error_code unreadable;
    return comm.any(comm.is_root() && fs::exists(path, unreadable));
  };
  const CheckpointPaths paths(results);
  if (!exists(results)) {
    if (!exists(paths.latest) && !exists(paths.previous)) return std::nullopt;
    throw InputError(
        fmt::format("cannot continue {}: it is missing, though its checkpoint is "
                    "there; put it back, {}",
                    results.string(), way_out));
  }
  StoredResults stored;
  on_root(comm, [&] {
    stored = inspect_to_continue(results, input);
    require_same_start(stored.sweep_values, input, results);
  });
  broadcast(stored, comm);

  std::string faults;
  for (const auto& path : {paths.latest, paths.previous}) {
    if (!exists(path)) continue;
    try {
      const auto header = read_checkpoint_header(path, comm);
      if (header.mark.run_id != stored.end.run_id) {
        if (!stored.checkpointed) continue;  // left over from the run that this one replaced
        throw CollectiveError("it belongs to another run");
      }
      if (header.mark.rows > stored.end.rows) throw CollectiveError("it is ahead of the results");
      if (!faults.empty()) warn(fmt::format("{}falling back to the previous checkpoint", faults));
      return RestartPoint{path, header, stored.finished && header.mark.rows == stored.end.rows,
                          stored.initial_mass / input.units.mass.factor};
    } catch (const CollectiveError& error) {
      faults += fmt::format("cannot use {}: {}; ", path.string(), error.what());
    }
  }
  if (!faults.empty()) {
    throw CollectiveError(fmt::format("{}{} is untouched; {}", faults, results.string(), way_out));
  }
  if (stored.checkpointed) {
    throw InputError(
        fmt::format("cannot continue {}: its checkpoint {} is missing; put it back, {}",
                    results.string(), paths.latest.string(), way_out));
  }
  return std::nullopt;
}

}  // namespace qlbgk::inline output
