#include "output/iterate_file.hpp"

#include <fmt/format.h>

#include "parallel/together.hpp"
#include "qlbgk/parallel/error.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "storage/files.hpp"

namespace qlbgk::inline output {

IterateFile::IterateFile(const std::filesystem::path& results, const Case& input,
                         const Communicator& comm)
    : path_(with_suffix(results, extension)), input_(input), comm_(comm) {}

void IterateFile::examine(const Warn& warn) {
  std::error_code unreadable;
  if (!comm_.any(comm_.is_root() && std::filesystem::exists(path_, unreadable))) return;
  CheckpointHeader header;
  try {
    header = read_checkpoint_header(path_, comm_, iterate_format);
  } catch (const CollectiveError& error) {
    return warn(fmt::format("cannot use {}: {}; the state that was under way is begun again",
                            path_.string(), error.what()));
  }
  on_root(comm_, [&] { require_same_settings(header.mark.fixed_settings, input_, path_); });
  stored_ = {header.mark.frames, header.time};
}

Snapshot IterateFile::read(const Place& place) const {
  if (stored_ != place) return {};
  const PhaseTimer timer(Phase::checkpoint);
  return read_snapshot(path_, input_.grid, comm_);
}

void IterateFile::hold(const Place& place, const Snapshot& iterate, const Box& box) {
  held_ = {place, iterate, box};
}

bool IterateFile::due() const {
  const std::chrono::duration<double> age = Clock::now() - saved_;
  return comm_.any(age.count() >= input_.checkpoint_seconds);
}

void IterateFile::save() {
  if (!held_) return;
  const PhaseTimer timer(Phase::checkpoint);
  const auto& [place, iterate, box] = *held_;
  // It depends on the case alone, so it serves any run of that.
  const CheckpointHeader header{{"any", fixed_settings(input_), place.frame, place.frame},
                                place.value};
  write_snapshot(path_, iterate_format, header, iterate, {input_.grid, box, comm_}, comm_);
  stored_ = place;
  held_.reset();
  gained_ = true;
  saved_ = Clock::now();
}

void IterateFile::discard_before(std::size_t frame) {
  saved_ = Clock::now();
  if (held_ && held_->place.frame < frame) held_.reset();
  if (stored_ && stored_->frame >= frame) return;
  if (comm_.is_root()) storage::discard(path_);
  stored_.reset();
  gained_ = false;
}

void IterateFile::discard() {
  held_.reset();
  if (stored_) discard_before(stored_->frame + 1);
}

}  // namespace qlbgk::inline output
