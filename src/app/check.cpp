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
  if (limit <= warning_seconds) {
    return fmt::format(
        "--time-limit: {} leaves no time to compute, as a job is stopped {} before its limit; take "
        "a longer one, or lower warning_seconds in jobs/site.sh",
        format_duration(limit), format_duration(warning_seconds));
  }
  return fmt::format(
      "--time-limit: a {} takes about {}, and a job is stopped {} before its {} are over, {}; take "
      "more ranks, or a longer limit",
      setup.input.stationary ? "state" : "step", format_duration(timing.each),
      format_duration(warning_seconds), format_duration(limit),
      Work(setup).resumable ? "perhaps before it has got back to the iterate of the job before"
                            : "which drops the one under way");
}

/// The plan's own choice, on any number of nodes.
std::optional<Allocation> free_choice(const Setup& setup, Cluster cluster) {
  cluster.nodes.reset();
  const auto advice = recommend(setup, cluster);
  return advice ? std::optional(advice->fastest) : std::nullopt;
}

std::string node_shortfall(const Setup& setup, const Groups& groups, const Cluster& cluster) {
  const auto other = free_choice(setup, cluster);
  return fmt::format(
      "--node-memory: {} of {:.0f} MiB cannot hold {} of about {} each, plus {:.0f} MiB for MPI's "
      "buffers; {}",
      cluster.nodes ? format_count(static_cast<std::size_t>(*cluster.nodes), "node") : "nodes",
      cluster.memory / (1 << 20), format_count(static_cast<std::size_t>(groups.ranks), "rank"),
      format_bytes(setup.plan.bytes_per_rank(groups.smallest())), buffer_bytes / (1 << 20),
      other ? describe_choice(*other)
            : "no number of ranks would do (a bare number counts MiB, and 256G counts GiB)");
}

/// Nothing if the ranks are well used, or if no fewer would serve.
std::optional<std::string> waste(const Setup& setup, const Allocation& chosen,
                                 const Cluster& cluster) {
  if (chosen.timing.efficiency >= wasteful_efficiency) return std::nullopt;
  const auto other = free_choice(setup, cluster);
  if (!other || other->ranks() >= chosen.ranks()) return std::nullopt;
  return fmt::format("{} ranks have a parallel efficiency of only {:.0f}%; {}", chosen.ranks(),
                     100 * chosen.timing.efficiency, describe_choice(*other));
}

/// The findings, and then the warnings. `node` is the memory of a rank that has one to itself.
void report(const Setup& setup, const CheckOptions& options, const MemoryLimit& node) {
  const auto& cluster = options.cluster;
  std::optional<Allocation> chosen;
  std::optional<Recommendation> advice;
  if (cluster && options.ranks) {
    chosen = allocate(setup, *options.ranks, *cluster);
  } else if (cluster) {
    advice = recommend(setup, *cluster);
    if (advice) chosen = advice->fastest;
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
    print(describe_allocation(setup, options.input, *cluster, *chosen, advice));
  std::fflush(stdout);

  const Log log;
  for (const auto& warning : setup.warnings(ranks)) log.warn(warning);
  if (!cluster) {
    if (const auto shortfall = memory_shortfall(setup.plan, ranks, node)) {
      log.warn("with nodes like this one, " + *shortfall);
    }
  } else if (!chosen) {
    log.warn(node_shortfall(setup, timing.groups, *cluster));
  } else if (const auto wasted = waste(setup, *chosen, *cluster)) {
    log.warn(*wasted);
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
