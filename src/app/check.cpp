#include "app/check.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <optional>
#include <thread>

#include "app/job_forecast.hpp"
#include "app/log.hpp"
#include "app/quantities.hpp"
#include "qlbgk/parallel/error.hpp"
#include "simulation/size_limits.hpp"

namespace qlbgk::inline app {

namespace {

/// The most ranks that a node like this one is taken to hold.
int cores() {
  return static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
}

void print(const std::vector<std::string>& lines) {
  for (const auto& line : lines) fmt::print("# {}\n", line);
}

std::string time_shortfall(const Setup& setup, const Timing& timing, double limit) {
  return fmt::format(
      "--time-limit: a {} takes about {}, and a job is stopped {} before its {} are over, {}; take "
      "more ranks, or a longer limit",
      setup.input.stationary ? "state" : "step", format_duration(timing.each),
      format_duration(warning_seconds), format_duration(limit),
      Work(setup).resumable ? "perhaps before it has got back to the iterate of the job before"
                            : "which drops the one under way");
}

/// The findings, and then the warnings. `node` is the memory of a rank that has one to itself.
void report(const Setup& setup, const CheckOptions& options, const MemoryLimit& node) {
  const auto& cluster = options.cluster;
  std::optional<Allocation> chosen;
  std::optional<Allocation> fewest;
  if (cluster && options.ranks) {
    chosen = allocate(setup, *options.ranks, *cluster);
  } else if (const auto advice = cluster ? recommend(setup, *cluster) : std::nullopt) {
    chosen = advice->fastest;
    fewest = advice->fewest;
  }
  const int all = options.ranks.value_or(cluster ? fewest_ranks(setup.problem) : 1);
  const Timing timing =
      chosen ? chosen->timing
             : Timing(setup,
                      groups_of(setup, all, cluster ? node : memory_limit(std::min(all, cores()))));
  const int ranks = timing.groups.smallest();  // that work on one state

  const Case& input = setup.input;
  print(describe_problem(input, setup.problem));
  print(describe_plan(setup.plan, input, ranks));
  if (input.stationary && input.outer) {
    const std::vector lacking(input.outer->values.size(), input.sweep.value().values.size());
    print({describe_groups(timing.groups, setup.plan, lacking)});
  }
  print(describe_job(setup, timing));
  if (cluster && chosen)
    print(describe_allocation(setup, options.input, *cluster, *chosen, fewest));
  std::fflush(stdout);

  const Log log;
  for (const auto& warning : setup.warnings(ranks)) log.warn(warning);
  if (const auto shortfall = chosen ? std::nullopt : memory_shortfall(setup.plan, ranks, node)) {
    log.warn(fmt::format("with nodes like {}, {}", cluster ? "those" : "this one", *shortfall));
  } else if (cluster && !chosen) {
    log.warn("--node-memory: has no room for a rank together with MPI's buffers");
  }
  if (cluster && !gains_in_time(setup, timing, *cluster)) {
    log.warn(time_shortfall(setup, timing, cluster->time_limit.value_or(0)));
  }
  require_countable(setup.problem, setup.plan, ranks);
}

}  // namespace

// Lack of memory is only a warning, since the run may be meant for larger nodes than this one.
void check_case(const CheckOptions& options) {
  const auto& cluster = options.cluster;
  const MemoryLimit node = cluster ? limit_on(*cluster, 1) : memory_limit(1);
  const Case input = read_case(options.input);
  const std::optional<int> ranks = cluster ? options.ranks : options.ranks.value_or(1);
  const double least = least_bytes_per_rank(input.grid, ranks.value_or(most_recommended));
  std::optional<Setup> setup;
  if (least <= node.per_rank) setup = set_up(input, ranks);
  fmt::print("{}\n", input.resolved);
  if (!setup) {
    std::fflush(stdout);
    const Log log;
    for (const auto& warning : input.warnings) log.warn(warning);
    log.warn(locate(
        input,
        fmt::format(
            "grid.cells: every rank needs {} of memory or more for this grid, "
            "which is not to be had here ({}), so the fields and the method were not checked",
            format_bytes(least), node.source)));
    return;
  }
  try {
    report(*setup, options, node);
  } catch (const InputError& error) {
    throw InputError(locate(input, error.what()));
  }
}

}  // namespace qlbgk::inline app
