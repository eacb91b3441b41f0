#pragma once

#include <cstddef>
#include <filesystem>
#include <string>

#include "qlbgk/parallel/communicator.hpp"
#include "qlbgk/schemes/snapshot.hpp"
#include "storage/formats.hpp"
#include "storage/stripes.hpp"

/// Every function here is collective, and fails with a CollectiveError. Only rank 0 looks up the
/// paths that it is given; the ranks share a file under a fresh name.
namespace qlbgk::inline output {

/// A point in one run's results. It ties a checkpoint to its results file and to its case.
struct RunMark {
  std::string run_id;
  std::string fixed_settings;  ///< a line "key = value" for each key that a restart cannot change
  std::size_t frames = 0;
  std::size_t rows = 0;  ///< of the diagnostics
};

struct CheckpointHeader {
  RunMark mark;
  double time = 0;
};

/// The checkpoints of one results file.
struct CheckpointPaths {
  explicit CheckpointPaths(const std::filesystem::path& results);

  std::filesystem::path latest;
  std::filesystem::path previous;
};

/// Writes a new file, checks and syncs it, and renames it to `path`, which becomes `previous` if
/// that is given. A failure leaves those two as they were. Only rank 0's header counts. The
/// snapshot's fields are read on the gather's box.
void write_snapshot(const std::filesystem::path& path, const hdf5::Format& format,
                    const CheckpointHeader& header, const Snapshot& snapshot,
                    const StripeGather& gather, const Communicator& comm,
                    const std::filesystem::path& previous = {});
/// The same for a checkpoint.
inline void write_checkpoint(const CheckpointPaths& paths, const CheckpointHeader& header,
                             const Snapshot& snapshot, const StripeGather& gather,
                             const Communicator& comm) {
  write_snapshot(paths.latest, checkpoint_format, header, snapshot, gather, comm, paths.previous);
}

/// Checks the whole file for damage first. The message of a failure is only the cause.
CheckpointHeader read_checkpoint_header(const std::filesystem::path& path, const Communicator& comm,
                                        const hdf5::Format& format = checkpoint_format);

/// For a file whose header was read. It may come from any number of ranks. Its fields stay in the
/// file, which they keep open, so rank 0 must keep them until every rank has read its part.
Snapshot read_snapshot(const std::filesystem::path& path, const Grid& grid,
                       const Communicator& comm);

}  // namespace qlbgk::inline output
