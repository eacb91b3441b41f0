#include "parallel/loops.hpp"

#include <algorithm>
#include <optional>
#include <vector>

#include "parallel/lookout.hpp"
#include "parallel/node_counters.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk {
namespace {

/// In point updates, which take about a nanosecond. Setting up the counters takes a few 1e5.
constexpr double least_dealt_share = 2e7;

/// The last third of a share. That evens out ranks whose speeds differ by a factor of two.
Range tail_of(Range share) {
  return {share.end - (share.size() + 1) / 3, share.end};
}

/// Batches that shrink to single columns, so that the ranks finish together.
std::vector<Range> tapering(Range columns, std::size_t largest) {
  std::vector<Range> batches;
  for (std::size_t at = columns.begin; at < columns.end; at = batches.back().end) {
    batches.push_back({at, at + std::clamp<std::size_t>((columns.end - at) / 4, 1, largest)});
  }
  return batches;
}

/// This and the two below return false once a stop is agreed.
bool run_batch(const Pass& pass, Range batch, Lookout& lookout) {
  for (std::size_t column = batch.begin; column < batch.end; ++column) {
    if (lookout.stopped(pass.cost)) return false;
    pass.visit(column);
  }
  pass.close_batch();
  return true;
}

bool run_own(const Pass& pass, Range columns, Lookout& lookout) {
  for (std::size_t at = columns.begin; at < columns.end; at += pass.batch_size) {
    if (!run_batch(pass, {at, std::min(at + pass.batch_size, columns.end)}, lookout)) return false;
  }
  return true;
}

bool run_dealt(const Communicator& comm, const Pass& pass, NodeCounters& counters,
               Lookout& lookout) {
  const Range mine = comm.share(pass.count);
  if (!run_own(pass, {mine.begin, tail_of(mine).begin}, lookout)) return false;
  pass.start_dealing();
  for (const NodeCounters::Counter& counter : counters.all()) {
    const auto batches =
        tapering(tail_of(share(pass.count, counter.rank, comm.size())), pass.batch_size);
    for (std::size_t k = counter.take(); k < batches.size(); k = counter.take()) {
      if (!run_batch(pass, batches[k], lookout)) return false;
    }
  }
  return true;
}

void run(const Communicator& comm, const Pass& pass, bool dealt) {
  bool stopped = false;
  {
    std::optional<NodeCounters> counters;
    if (dealt) counters.emplace(comm);
    Lookout lookout(comm);
    const bool whole = counters ? run_dealt(comm, pass, *counters, lookout)
                                : run_own(pass, comm.share(pass.count), lookout);
    stopped = !whole || lookout.stopped_by_the_end();
  }
  if (stopped) throw Interrupted();
}

}  // namespace

void for_each_owned(const Communicator& comm, const Pass& pass) {
  run(comm, pass, false);
}

void for_each_dealt(const Communicator& comm, const Pass& pass) {
  const std::size_t each = pass.count / static_cast<std::size_t>(comm.size());
  const bool pays = static_cast<double>(each) * pass.cost >= least_dealt_share;
  run(comm, pass, comm.size() > 1 && each >= 2 && comm.any(pays));
}

}  // namespace qlbgk
