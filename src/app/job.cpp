#include "app/job.hpp"

#include <fmt/format.h>

#include <utility>

#include "app/quantities.hpp"
#include "app/stop.hpp"
#include "app/version.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk::inline app {
namespace {

CaseArguments for_task(CaseArguments arguments, Task task) {
  arguments.task = task;
  return arguments;
}

}  // namespace

void locating_failures(const Case& input, const std::function<void()>& work) {
  try {
    work();
  } catch (const InputError& error) {
    throw InputError(locate(input, error.what()));
  } catch (const SolverError& error) {
    throw SolverError(locate(input, error.what()));
  }
}

Results::Attributes identity() {
  return {{"version", program_version}, {"commit", program_commit}};
}

void require_end_after(double reached, const Setup& setup, std::string_view output) {
  const double end = setup.problem.time.end;
  if (end >= reached * (1 - 1e-12)) return;  // the rounding of units
  const Units& units = setup.input.units;
  throw InputError(fmt::format("time.end: is {}, but {} has reached t = {} already",
                               format_time(end, units), output, format_time(reached, units)));
}

Simulation first_state(Problem problem, const Recorder* recorder, const Communicator& comm,
                       const Hooks& hooks) {
  if (recorder == nullptr || !recorder->restart_point()) {
    return Simulation(std::move(problem), comm, hooks);
  }
  const Snapshot snapshot = recorder->read_restart();
  Simulation restored(std::move(problem), snapshot, comm, hooks);
  comm.barrier();  // rank 0's snapshot keeps the file's name alive
  return restored;
}

Hooks keeping_iterates(Hooks hooks, IterateFile& file,
                       const std::function<IterateFile::Place()>& place,
                       const std::function<void()>& before_saving) {
  hooks.saved_iterate = [&file, place] { return file.read(place()); };
  hooks.iterate_gained = [&file, place, before_saving, tell = hooks.iterate_gained](
                             const Snapshot& iterate, const Box& box) {
    file.hold(place(), iterate, box);
    if (tell) tell(iterate, box);
    if (!file.due()) return;
    before_saving();
    file.save();
  };
  return hooks;
}

void close_results(Recorder& recorder, const Simulation* last, const std::string& status,
                   Tally& tally, const Communicator& comm) {
  if (last != nullptr) recorder.save(*last);
  tally.read_clocks(comm);
  recorder.end(status, tally.attributes());
}

std::vector<std::string> Watches::observe(const Simulation& simulation, const Case& input,
                                          const Communicator& comm) {
  std::vector<std::string> warnings;
  if (const auto text = cut.observe(simulation, input)) warnings.push_back(*text);
  for (const auto& text : state.observe(simulation, input, comm)) warnings.push_back(text);
  return warnings;
}

Order::Order(const RunOptions& options, Task task, const Communicator& comm)
    : tally(options.start_seconds), input(read_case(for_task(options.input, task), comm)) {}

Job::Job(const RunOptions& options, const Order& order, const Words& words,
         const Communicator& comm)
    : options_(options),
      comm_(comm),
      tally_(order.tally),
      log_(comm, options.quiet),
      setup_(set_up(order.input, comm)),
      output_(options.output.value_or(options.input.path.filename().replace_extension(".h5"))),
      words_(words) {
  tally_.end_planning();
}

ExitStatus Job::run() {
  ExitStatus status{};
  locating_failures(setup_.input, [&] {
    try {
      status = work();
    } catch (const Interrupted&) {
      status = stop(stop_reason().value_or("a signal"));
    }
  });
  return status;
}

void Job::introduce(bool with_plan, int ranks, const std::vector<std::string>& more) const {
  log_.info(fmt::format("qlbgk {}: {} -> {}", program_version, options_.input.path.string(),
                        output_.string()));
  info(describe_problem(setup_.input, setup_.problem));
  if (with_plan) info(describe_plan(setup_.plan, setup_.input, ranks));
  info(more);
  for (const auto& warning : setup_.warnings(ranks)) warn(warning);
}

Hooks Job::hooks() {
  return {
      [this](const std::string& text) { warn(locate(setup_.input, text)); },
      [this] {
        return caller_stops() ||
               stop_requested(has_state() || has_gained_ ? options_.max_wall_time : std::nullopt);
      },
      [this](const Snapshot&, const Box&) { has_gained_ = true; }};
}

bool Job::caller_stops() const {
  return options_.stop_requested && options_.stop_requested();
}

std::optional<std::string> Job::stop_reason() const {
  if (options_.stop_requested && comm_.any(caller_stops())) return "the caller";
  return agree_to_stop(options_.max_wall_time, comm_);
}

ExitStatus Job::finish() {
  close("finished", "Finished");
  return ExitStatus::finished;
}

ExitStatus Job::stop(const std::string& reason) {
  if (frames() > 0) close("stopped", "Stopped by " + reason);
  if (save_iterate()) {
    if (frames() == 0)
      log_.info(fmt::format("Stopped by {} on the way to the first state", reason));
    log_.info(frames() > 0
                  ? "A checkpoint and the next state's iterate are saved; continue with --restart."
                  : "Its iterate is saved; continue with --restart.");
    return ExitStatus::stopped;
  }
  if (frames() == 0) {
    warn(
        fmt::format("stopped by {} before the first state was ready; nothing was written", reason));
    require_progress("its first state was ready", "more ranks");
    return ExitStatus::stopped;
  }
  log_.info("A checkpoint is saved; continue with --restart.");
  if (tally_.steps() == 0) {
    warn(fmt::format("this job was stopped before {}", words_.progress));
    // The initial state of a new run is progress.
    if (continues()) require_progress(words_.progress, words_.remedy);
  }
  return ExitStatus::stopped;
}

void Job::close(const std::string& status, const std::string& outcome) {
  close_output(status);
  info(summary(outcome));
  info(tally_.lines(words_.step));
  log_.info(fmt::format("output      {}, {}", output_.string(), format_count(frames(), "frame")));
}

void Job::save_after_failure() {
  if (frames() == 0) return;
  try {
    close_output("failed");
    log_.info(fmt::format("{} and its checkpoint hold the {} up to {}", output_.string(),
                          words_.whole, reached()));
  } catch (const CollectiveError& error) {
    warn(error.what());
  }
}

void Job::require_progress(std::string_view missed, std::string_view remedy) const {
  if (!options_.require_progress) return;
  throw CollectiveError(
      fmt::format("no progress: this job was stopped after {}, before {}, and the next would be "
                  "too; give it a longer time limit or {}",
                  format_duration(wall_seconds()), missed, remedy));
}

void Job::warn(const std::string& text) const {
  options_.warn ? options_.warn(text) : log_.warn(text);
}

void Job::info(const std::vector<std::string>& lines) const {
  for (const auto& line : lines) log_.info(line);
}

RecordedJob::RecordedJob(const RunOptions& options, const Order& order, const Words& words,
                         const Communicator& comm)
    : Job(options, order, words, comm),
      recorder_(output_, setup_.input, options.existing, comm,
                [this](const std::string& text) { warn(text); }) {}

// After any other error, the recorder itself may have failed.
void RecordedJob::attempt(const std::function<void()>& work) {
  try {
    work();
  } catch (const InputError&) {
    save_after_failure();
    throw;
  } catch (const SolverError&) {
    recorder_.iterate().discard();
    save_after_failure();
    throw;
  }
}

bool RecordedJob::save_iterate() {
  recorder_.iterate().save();
  return recorder_.iterate().gained();
}

void RecordedJob::close_output(const std::string& status) {
  close_results(recorder_, last(), status, tally_, comm_);
}

}  // namespace qlbgk::inline app
