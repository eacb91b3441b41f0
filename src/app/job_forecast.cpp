#include "app/job_forecast.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "app/quantities.hpp"
#include "output/results_layout.hpp"

namespace qlbgk::inline app {
namespace {

/// In a state, about.
constexpr double evaluations = 10;
/// The fields of an iterate after a few solves, and as many in its successor.
constexpr double iterate_fields = 50;

std::string counted(double count, std::string_view noun) {
  return fmt::format("{:.0f} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string describe_timing(const Timing& timing) {
  std::string time = "about " + format_duration(timing.seconds);
  if (timing.groups.ranks == 1) return time;
  return fmt::format("{} at {:.0f}% parallel efficiency", time, 100 * timing.efficiency);
}

std::string describe_total(const Setup& setup, const Timing& timing) {
  const Case& input = setup.input;
  const Work work(setup);
  const double count = static_cast<double>(work.curves) * work.length;
  std::string line = fmt::format("total    {}, for {}", describe_timing(timing),
                                 counted(count, input.stationary ? "state" : "step"));
  if (!input.stationary && setup.problem.time.tolerance) line += ", if they stay as the first";
  if (input.ac) line += "; [ac] adds to it";
  if (input.spectrum) line += "; [spectrum] adds to it";
  return line;
}

std::string describe_disk(const Setup& setup, const Groups& groups) {
  const Case& input = setup.input;
  const Problem::Time& time = setup.problem.time;
  const Work work(setup);
  const auto curves = static_cast<double>(work.curves);
  ResultsExtents extents{work.length, work.length, setup.subbands};
  if (!input.stationary) {
    const double multiples = std::ceil(time.end / input.output_interval * (1 - 1e-11));
    extents.frames = 1 + (time.tolerance ? multiples : std::min(multiples, work.length));
    extents.rows = std::max(work.length + 1, extents.frames);
  }
  const double part = results_bytes(input, extents);
  const double kept = std::min(extents.rows, 2.0);
  const double iterate =
      work.resumable ? iterate_fields * sizeof(double) * static_cast<double>(input.grid.points())
                     : 0;
  // Each running group has a spare copy of its results, and a checkpoint on its way.
  double most = curves * (part + kept * setup.checkpoint_bytes) +
                groups.count * (part + setup.checkpoint_bytes + iterate);
  const double results =
      results_bytes(input, {curves * extents.frames, curves * extents.rows, extents.subbands});
  if (input.stationary && input.outer) most += 2 * results;  // as joined last time, and now
  return fmt::format("disk     about {} of results, and {} a checkpoint; up to {} while it runs",
                     format_bytes(results), format_bytes(setup.checkpoint_bytes),
                     format_bytes(most));
}

/// A word for bash, on one line.
std::string shell_word(const std::string& word) {
  const auto plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("_-+=.,/:@%").find(static_cast<char>(c)) != std::string_view::npos;
  };
  const auto control = [](unsigned char c) { return c < ' ' || c == 0x7f; };
  if (!word.empty() && std::ranges::all_of(word, plain)) return word;
  std::string text = "'";
  for (const char c : word) {
    if (control(static_cast<unsigned char>(c))) {
      text += fmt::format("'$'\\x{:02x}''", static_cast<int>(c));
    } else {
      text += c == '\'' ? std::string("'\\''") : std::string(1, c);
    }
  }
  return text + "'";
}

/// Twice the forecast, and as long for the start as for the stop.
double minutes_to_ask(const Timing& timing, double limit) {
  const double wanted = std::ceil(2 * (timing.seconds + warning_seconds) / 60);
  return std::min(wanted, limit / 60);
}

std::string submit_line(const Setup& setup, const CaseArguments& arguments, const Cluster& cluster,
                        const Allocation& chosen) {
  std::string line = fmt::format("submit   jobs/submit --nodes={} --ntasks-per-node={}",
                                 chosen.nodes, chosen.per_node);
  if (chosen.ranks() % chosen.nodes != 0) line += fmt::format(" --ntasks={}", chosen.ranks());
  if (chosen.whole) line += " --exclusive";
  if (cluster.time_limit) {
    const double minutes = minutes_to_ask(chosen.timing, *cluster.time_limit);
    line +=
        fmt::format(" --time={:.0f}:{:02.0f}:00", std::floor(minutes / 60), std::fmod(minutes, 60));
  }
  line += setup.input.stationary ? " steady " : " production ";
  line += shell_word(arguments.path.string());
  for (const std::string& change : arguments.overrides) line += " --set " + shell_word(change);
  return line;
}

std::string describe_nodes(const Allocation& allocation) {
  return fmt::format("{} on {}", counted(allocation.ranks(), "rank"),
                     counted(allocation.nodes, "node"));
}

}  // namespace

std::vector<std::string> describe_job(const Setup& setup, const Timing& timing) {
  std::vector lines{describe_total(setup, timing), describe_disk(setup, timing.groups)};
  if (Work(setup).resumable) {
    lines.push_back(fmt::format("iterate  about {} an evaluation; a stop keeps a state's iterate",
                                format_duration(timing.each / evaluations)));
  }
  return lines;
}

std::string describe_choice(const Allocation& allocation) {
  return fmt::format("{} would take {}", describe_nodes(allocation),
                     describe_timing(allocation.timing));
}

std::vector<std::string> describe_allocation(const Setup& setup, const CaseArguments& arguments,
                                             const Cluster& cluster, const Allocation& chosen,
                                             const std::optional<Recommendation>& advice) {
  std::vector lines{fmt::format("nodes    {} of {} and {:.4g} GiB", describe_nodes(chosen),
                                counted(cluster.cores, "core"), cluster.memory / (1 << 30))};
  if (advice && advice->fewest.nodes < chosen.nodes) {
    lines.push_back("fewest   " + describe_choice(advice->fewest));
  }
  if (advice && advice->fuller) lines.push_back("faster   " + describe_choice(*advice->fuller));
  if (cluster.time_limit && gains_in_time(setup, chosen.timing, cluster)) {
    const double room = *cluster.time_limit - warning_seconds;
    if (const double parts = std::ceil(chosen.timing.seconds / room); parts > 1) {
      lines.push_back(fmt::format("requeues at least {:.0f}, under a time limit of {}", parts - 1,
                                  format_duration(*cluster.time_limit)));
    }
  }
  lines.push_back(submit_line(setup, arguments, cluster, chosen));
  return lines;
}

}  // namespace qlbgk::inline app
