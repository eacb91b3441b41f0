#include "app/allocation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "model/samplers.hpp"
#include "qlbgk/parallel/error.hpp"
#include "simulation/size_limits.hpp"

namespace qlbgk::inline app {
namespace {

/// Times a rank's forecast memory: room for the forecast's error, and for a tighter tolerance.
constexpr double room_for_error = 1.25;
constexpr double room_for_tightening = 2;
/// A forecast leaves out the network and the start, so it says little of shorter times than these.
constexpr double shortest_step = 0.05;
constexpr double shortest_job = 60;
/// More ranks must save this share of the time.
constexpr double least_gain = 0.1;
/// A count that is not worth its ranks is still shown if it saves this share.
constexpr double large_gain = 0.25;

int divided_up(int count, int divisor) {
  return (count - 1) / divisor + 1;
}

/// With so many times its forecast for each rank.
std::optional<Allocation> allocate_with(double room, const Setup& setup, int ranks,
                                        const Cluster& cluster) {
  if (cluster.nodes &&
      (ranks < *cluster.nodes || divided_up(ranks, *cluster.nodes) > cluster.cores)) {
    throw InputError(fmt::format("--nodes: {} would hold from {} to {:.0f} ranks, and not {}",
                                 *cluster.nodes, *cluster.nodes,
                                 1.0 * *cluster.nodes * cluster.cores, ranks));
  }
  // Groups that are left to the plan are only as small as the memory allows.
  const int together = setup.input.curves > 0 ? groups_of(setup, ranks, {}).smallest() : ranks;
  const double bytes = setup.plan.bytes_per_rank(together);
  const double most = std::floor(cluster.memory / (room * bytes + buffer_bytes));
  if (most < 1) return std::nullopt;
  const int nodes = cluster.nodes.value_or(
      divided_up(ranks, static_cast<int>(std::min<double>(most, cluster.cores))));
  const int per_node = divided_up(ranks, nodes);
  if (per_node > most) return std::nullopt;
  const Timing timing(setup, groups_of(setup, ranks, limit_on(cluster, per_node)));
  require_countable(setup.problem, setup.plan, timing.groups.smallest());
  const double asked = room_for_tightening * setup.plan.bytes_per_rank(timing.groups.smallest());
  const bool whole = nodes > 1 || per_node == cluster.cores ||
                     per_node * (asked + buffer_bytes) > cluster.memory / 2;
  return Allocation{nodes, per_node, whole, timing};
}

/// A count with large prime factors cuts a grid badly. So these are 1, 2, 3, 4, 6, 8, 12, ... times
/// a rank or all the cores of a node (of each, if they are given), or a rank a curve or subdomain.
std::set<int> counts_to_try(const Setup& setup, const Cluster& cluster) {
  const double domains = fewest_ranks(setup.problem);
  const double curves = domains * static_cast<double>(Work(setup).curves);
  std::set<int> counts;
  const double nodes = cluster.nodes.value_or(1);
  for (const double unit : {nodes, nodes * cluster.cores, domains, curves}) {
    for (int doublings = 0; std::ldexp(unit, doublings) <= most_recommended; ++doublings) {
      const auto count = static_cast<int>(std::ldexp(unit, doublings));
      counts.insert(count);
      if (3 * count <= most_recommended) counts.insert(3 * count);
    }
  }
  return counts;
}

std::vector<double> rooms_for(const Setup& setup) {
  if (!Work(setup).resumable) return {room_for_error, 1};
  return {room_for_tightening, room_for_error, 1};
}

/// From the first of some allocations, by rising rank count, to the last that is worth its ranks.
Allocation fastest_of(const std::vector<Allocation>& all) {
  Allocation best = all.front();
  for (const Allocation& each : all) {
    const Timing& timing = each.timing;
    const bool apart = timing.groups.count == timing.groups.ranks;  // so they send nothing
    const bool paid_for = best.whole && each.nodes <= best.nodes;
    if ((paid_for || timing.efficiency >= least_efficiency) &&
        (apart || timing.each >= shortest_step) && best.timing.seconds > shortest_job &&
        timing.seconds < (1 - least_gain) * best.timing.seconds) {
      best = each;
    }
  }
  return best;
}

std::optional<Allocation> fuller_than(const Allocation& chosen,
                                      const std::vector<Allocation>& all) {
  const Allocation* best = &chosen;
  for (const Allocation& each : all) {
    if (each.nodes <= chosen.nodes && each.timing.seconds < (1 - least_gain) * best->timing.seconds)
      best = &each;
  }
  const double saved = chosen.timing.seconds - best->timing.seconds;
  if (saved < std::max(large_gain * chosen.timing.seconds, shortest_job / 2)) return std::nullopt;
  return *best;
}

}  // namespace

Work::Work(const Setup& setup) {
  const Case& input = setup.input;
  const Problem::Time& time = setup.problem.time;
  if (!input.stationary) {
    const double step = std::min(time.step, time.max_step.value_or(HUGE_VAL));
    length = std::ceil(time.end / step * (1 - 1e-12));
    return;
  }
  if (input.sweep) length = static_cast<double>(input.sweep->values.size());
  if (input.outer) curves = input.outer->values.size();
  resumable = has_electrodes(setup.problem);
}

Timing::Timing(const Setup& setup, const Groups& chosen)
    : groups(chosen), each(setup.plan.forecast(chosen.smallest()).seconds_per_step) {
  const Work work(setup);
  const auto curves = static_cast<double>(work.curves);
  const double turns = std::ceil(curves / groups.count);
  seconds = turns * work.length * each;
  const int base = fewest_ranks(setup.problem);
  const double core_seconds = base * setup.plan.forecast(base).seconds_per_step;
  efficiency = curves * core_seconds / (groups.ranks * turns * each);
}

int fewest_ranks(const Problem& problem) {
  if (!problem.parallel.domains || problem.subbands) return 1;
  const auto [x, y, z] = *problem.parallel.domains;
  return static_cast<int>(std::min(1.0 * x * y * z, 1e9));
}

Groups groups_of(const Setup& setup, int ranks, const MemoryLimit& limit) {
  if (!setup.input.stationary || !setup.input.outer) return {ranks, 1};
  return choose_groups(setup.input, setup.plan, Work(setup).curves, ranks, limit);
}

MemoryLimit limit_on(const Cluster& cluster, int per_node) {
  return {cluster.memory / per_node, cluster.memory, "--node-memory"};
}

bool gains_in_time(const Setup& setup, const Timing& timing, const Cluster& cluster) {
  const double needed = Work(setup).resumable ? timing.each / 2 : timing.each;
  return !cluster.time_limit || needed <= *cluster.time_limit - warning_seconds;
}

std::optional<Allocation> allocate(const Setup& setup, int ranks, const Cluster& cluster) {
  for (const double room : rooms_for(setup)) {
    if (auto found = allocate_with(room, setup, ranks, cluster)) return found;
  }
  return std::nullopt;
}

std::optional<Recommendation> recommend(const Setup& setup, const Cluster& cluster) {
  std::vector<Allocation> all;
  for (const double room : rooms_for(setup)) {
    for (const int ranks : counts_to_try(setup, cluster)) {
      try {
        if (auto found = allocate_with(room, setup, ranks, cluster)) all.push_back(*found);
      } catch (const InputError&) {
        continue;  // parallel.domains, the nodes or the libraries' integers rule it out
      }
    }
    if (!all.empty()) break;
  }
  if (all.empty()) return std::nullopt;
  const auto late = [&](const Allocation& each) {
    return !gains_in_time(setup, each.timing, cluster);
  };
  if (!std::ranges::all_of(all, late)) std::erase_if(all, late);
  const int nodes = std::ranges::min(all, {}, &Allocation::nodes).nodes;
  all.erase(all.begin(), std::ranges::find(all, nodes, &Allocation::nodes));
  const Allocation fastest = fastest_of(all);
  const auto fuller = fuller_than(fastest, all);
  std::erase_if(all, [&](const Allocation& each) { return each.nodes > nodes; });
  return Recommendation{fastest_of(all), fastest, fuller};
}

}  // namespace qlbgk::inline app
