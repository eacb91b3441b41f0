#pragma once

#include <optional>

#include "app/groups.hpp"
#include "app/setup.hpp"

/// How long a whole job takes on so many ranks, and on which nodes. Nothing here is collective.
namespace qlbgk::inline app {

/// What a case has to compute.
struct Work {
  explicit Work(const Setup& setup);

  std::size_t curves = 1;
  double length = 1;  ///< the states of a curve, or the steps of time.step in a run
  /// Whether a stop keeps the iterate of a state.
  bool resumable = false;
};

/// The forecast of a whole job, without the network's share.
struct Timing {
  /// Throws InputError if parallel.domains does not suit the groups.
  Timing(const Setup& setup, const Groups& chosen);

  Groups groups;
  double each;        ///< the seconds of a step or a state
  double seconds;     ///< of the busiest group
  double efficiency;  ///< against the fewest ranks that parallel.domains allows
};

struct Cluster {
  int cores = 1;                       ///< of a node
  double memory = 0;                   ///< of a node
  std::optional<double> time_limit{};  ///< of a job, in seconds
  std::optional<int> nodes{};          ///< that the job must have
};

/// Ranks on the nodes that were asked for, or else on the fewest that hold them.
struct Allocation {
  int nodes;
  int per_node;  ///< the most ranks on one
  bool whole;    ///< whether it needs the nodes to itself
  Timing timing;

  [[nodiscard]] int ranks() const { return timing.groups.ranks; }
};

/// The efficiency below which no more ranks are recommended.
inline constexpr double least_efficiency = 0.7;
/// The efficiency below which a count that was asked for is warned of.
inline constexpr double wasteful_efficiency = 0.25;
/// What MPI's buffers may add to a rank, as in jobs/request.sh.
inline constexpr double buffer_bytes = 256 << 20;
/// The most ranks that are recommended.
inline constexpr int most_recommended = 1 << 16;
/// The seconds before the time limit at which a job stops, as in jobs/site.sh.
inline constexpr double warning_seconds = 300;

/// Those that parallel.domains allows.
int fewest_ranks(const Problem& problem);
/// The groups of a family, or else one.
Groups groups_of(const Setup& setup, int ranks, const MemoryLimit& limit);
/// What each of so many ranks on a node has.
MemoryLimit limit_on(const Cluster& cluster, int per_node);
/// Whether a job gains before the time limit stops it: by a step, or by half of a state.
bool gains_in_time(const Setup& setup, const Timing& timing, const Cluster& cluster);

/// Nothing if the memory is short. Throws InputError if the case or the nodes rule out that count.
std::optional<Allocation> allocate(const Setup& setup, int ranks, const Cluster& cluster);

struct Recommendation {
  Allocation fewest;   ///< nodes
  Allocation fastest;  ///< that is worth its ranks
  /// On more cores of the same nodes, whatever the efficiency, if that is much faster.
  std::optional<Allocation> fuller;
};
/// Nothing if no count fits.
std::optional<Recommendation> recommend(const Setup& setup, const Cluster& cluster);

}  // namespace qlbgk::inline app
