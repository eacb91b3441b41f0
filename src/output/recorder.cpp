#include "output/recorder.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "output/signal_series.hpp"
#include "parallel/together.hpp"
#include "qlbgk/parallel/error.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "storage/files.hpp"
#include "storage/names.hpp"

namespace qlbgk::inline output {
namespace {

namespace fs = std::filesystem;

/// The ranks of a job whose mpirun was killed live on for a second or two.
constexpr double seconds_to_wait_for_lock = 4;

/// Removes what killed jobs left, also under the fixed names that version 0.1.0 gave its files.
void clear_up(const fs::path& results, const CheckpointPaths& checkpoints) {
  const auto index = Xdmf::beside(results);
  discard_working_files({results, index, checkpoints.latest, checkpoints.previous,
                         with_suffix(results, IterateFile::extension)});
  for (const auto& buffered : {results, index}) {
    for (const char* suffix : {".spare", ".swap"}) discard(with_suffix(buffered, suffix));
  }
  discard(with_suffix(checkpoints.latest, ".partial"));
}

void require_usable(const fs::path& output, const Case& input) {
  const auto refuse = [&](std::string_view cause) {
    throw InputError(fmt::format("cannot write the output to {}: {}", output.string(), cause));
  };
  const auto name = output.filename().string();
  const auto folder = output.has_parent_path() ? output.parent_path() : ".";
  std::error_code unrelated;
  if (output.empty()) throw InputError("--output: the name is empty");
  if (fs::is_directory(output)) refuse("it is a folder; --output takes a file's name");
  if (!fs::is_directory(folder)) refuse(fmt::format("there is no folder {}", folder.string()));
  if (fs::exists(output) && !fs::is_regular_file(output)) refuse("it is not a regular file");
  if (fs::equivalent(output, input.path, unrelated)) refuse("it is the case file");
  if (std::any_of(name.begin(), name.end(), [](unsigned char c) { return c < ' '; })) {
    refuse("its name has a control character, which the XDMF file cannot hold");
  }
}

}  // namespace

bool reaches_multiple(double before, double after, double interval) {
  // 3 x 0.1 must count as reaching 0.3, whichever way either was rounded.
  const auto multiples = [&](double time) { return std::floor(time / interval * (1 + 1e-11)); };
  return after - before >= interval || multiples(after) > multiples(before);
}

void claim_output(const fs::path& output, const Case& input, Existing existing, const Warn& warn,
                  std::optional<OutputLock>& lock) {
  attempt("write", output, [&] {
    require_usable(output, input);
    lock.emplace(output, existing == Existing::restart ? seconds_to_wait_for_lock : 0);
    if (const auto warning = lock->warning()) warn(*warning);
    if (existing == Existing::refuse) {
      require_absent(output);
      require_absent(with_suffix(output, IterateFile::extension));
    }
    clear_up(output, CheckpointPaths(output));
  });
}

void require_absent(const fs::path& path) {
  if (!fs::exists(path)) return;
  throw InputError(
      fmt::format("{} exists; add --restart to continue it or --overwrite to replace it, or choose "
                  "another --output",
                  path.string()));
}

Recorder::Recorder(const fs::path& output, Case input, Existing existing, const Communicator& comm,
                   const Warn& warn)
    : path_(from_root(comm, [&] { return follow_links(output).string(); })),
      checkpoints_(path_),
      input_(std::move(input)),
      comm_(comm),
      iterate_(path_, input_, comm) {
  on_root(comm_, [&] { claim_output(path_, input_, existing, warn, lock_); });
  if (existing != Existing::restart) return;
  const PhaseTimer timer(Phase::checkpoint);
  iterate_.examine(warn);
  // Results beside the iterate of a first state are those that its run is to replace.
  if (iterate_.place() && iterate_.place()->frame == 0) return;
  restart_ = find_restart_point(path_, input_, comm_, warn);
  if (!restart_) iterate_.discard();  // the states that led to it are gone
}

Snapshot Recorder::read_restart() const {
  const PhaseTimer timer(Phase::checkpoint);
  return read_snapshot(restart_.value().checkpoint, input_.grid, comm_);
}

void Recorder::open(Results::Attributes attributes) {
  const PhaseTimer timer(Phase::output);
  attributes["ranks"] = static_cast<std::size_t>(comm_.size());
  on_root(comm_, [&] {
    // An unusable latest checkpoint must not displace the sound one at the next rotation.
    if (restart_ && restart_->checkpoint != checkpoints_.latest) {
      fs::rename(restart_->checkpoint, checkpoints_.latest);
    }
  });
  if (restart_) restart_->checkpoint = checkpoints_.latest;
  if (restart_ && input_.spectrum) spectra_.resume(path_, input_, comm_);
  results_.emplace(path_, input_, restart_ ? restart_->header.mark : new_run(input_), comm_);
  results_->set(attributes);
  checkpointed_ = restart_.has_value();
  last_checkpoint_ = Clock::now();
}

void Recorder::begin(const Simulation& simulation, Results::Attributes attributes) {
  const PhaseTimer timer(Phase::output);
  attributes["method"] = std::string(name(simulation.plan().method));
  time_ = simulation.diagnostics().time;
  open(std::move(attributes));
  if (!restart_) results_->add(simulation.diagnostics());
  // A restart may move time.end back to the checkpoint, which need not have a frame.
  const bool lacks_frame =
      !restart_ ||
      (simulation.finished() && comm_.any(comm_.is_root() && results_->last_frame_time() <
                                                                 time_ * input_.units.time.factor));
  if (lacks_frame) add_frame(simulation, input_.units);
  checkpointed_ = !lacks_frame;
  results_->publish();
  if (!restart_) discard_old_checkpoints();
  last_checkpoint_ = Clock::now();
}

void Recorder::discard_old_checkpoints() {
  if (!iterate_.place()) iterate_.discard_before(frames());
  if (!comm_.is_root()) return;
  discard(checkpoints_.previous);
  discard(checkpoints_.latest);
}

void Recorder::record_state(const Simulation& simulation, const Units& units, double sweep_value,
                            const Results::Attributes& attributes) {
  constexpr int rest_per_cost = 50;
  const PhaseTimer timer(Phase::output);
  const bool first = frames() == 0;
  if (!results_) open(attributes);
  Diagnostics state = simulation.diagnostics();
  if (stores_sweep(input_)) state.time = static_cast<double>(frames());
  time_ = state.time;
  checkpointed_ = false;
  results_->use(units);
  convert_signals(input_, units);
  results_->set({{"method", std::string(name(simulation.plan().method))}});
  add_frame(simulation, units, sweep_value);  // first, as it may be interrupted
  results_->add(state);
  if (first) {
    results_->publish();
    discard_old_checkpoints();
  }
  const std::chrono::duration<double> age = Clock::now() - last_checkpoint_;
  const bool due = every_state_ || age.count() >= input_.checkpoint_seconds ||
                   age > rest_per_cost * checkpoint_cost_;
  if (comm_.any(due)) return save(simulation);
  if (results_->due()) results_->publish();
}

void Recorder::record(const Simulation& simulation) {
  const PhaseTimer timer(Phase::output);
  const double before = std::exchange(time_, simulation.diagnostics().time);
  checkpointed_ = false;
  results_->add(simulation.diagnostics());
  if (simulation.finished() || reaches_multiple(before, time_, input_.output_interval)) {
    add_frame(simulation, input_.units);
  }
  const std::chrono::duration<double> age = Clock::now() - last_checkpoint_;
  if (comm_.any(age.count() >= input_.checkpoint_seconds)) return save(simulation);
  if (results_->due()) results_->publish();
}

void Recorder::save(const Simulation& simulation) {
  if (checkpointed_) return;
  const PhaseTimer timer(Phase::checkpoint);
  {
    const PhaseTimer inner(Phase::output);
    results_->publish();  // so that no checkpoint is ever ahead of the results
  }
  const auto began = Clock::now();
  const Snapshot snapshot = simulation.local_snapshot();
  write_checkpoint(checkpoints_, {results_->mark(), time_}, snapshot, gather_from(simulation),
                   comm_);
  results_->set({{"checkpointed", std::size_t{1}}});
  checkpointed_ = true;
  iterate_.discard_before(frames());
  last_checkpoint_ = Clock::now();
  checkpoint_cost_ = last_checkpoint_ - began;
}

void Recorder::end(const std::string& status, Results::Attributes attributes) {
  const PhaseTimer timer(Phase::output);
  attributes["status"] = status;
  results_->set(attributes);
  results_->publish();
}

void Recorder::add_frame(const Simulation& simulation, const Units& units, double sweep_value) {
  const auto eigenmodes =
      input_.output_modes > 0 ? simulation.eigenmodes(input_.output_modes) : Eigenmodes{};
  Frame frame = simulation.local_frame();
  frame.time = time_;
  FrameExtras extras{{}, sweep_value};
  if (input_.output_levels > 0) extras.levels = simulation.levels(input_.output_levels);
  if (input_.ac) extras.signals = simulation.admittance(*input_.ac);
  if (input_.spectrum) extras.spectrum = spectra_.take(simulation, input_, units, comm_);
  results_->add(std::move(frame), eigenmodes, gather_from(simulation), std::move(extras));
}

StripeGather Recorder::gather_from(const Simulation& simulation) const {
  return {input_.grid, simulation.local_box(), comm_};
}

}  // namespace qlbgk::inline output
