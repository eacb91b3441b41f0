#include "app/run.hpp"

#include <fmt/format.h>

#include <utility>

#include "app/job.hpp"
#include "app/progress.hpp"
#include "app/quantities.hpp"
#include "app/stop.hpp"

namespace qlbgk::inline app {
namespace {

/// A run from its start or its checkpoint, to its end or a stop.
class Run : public RecordedJob {
 public:
  Run(const RunOptions& options, const Communicator& comm)
      : RecordedJob(options, Order(options, Task::run, comm),
                    {"run", "step", "it completed a step", "more ranks, or shorten time.step"},
                    comm) {}

 private:
  ExitStatus work() override { return start() ? advance() : ExitStatus::finished; }

  /// Builds the state and opens the output. Returns false if the run is complete already.
  bool start() {
    const auto& restart = recorder_.restart_point();
    if (restart) require_end_after(restart->header.time, setup_, output_.string());
    if (restart && restart->finished && !ends_after(restart->header.time)) {
      log_.info(fmt::format("{} is complete already, at t = {}; a later time.end would extend it",
                            output_.string(), time(restart->header.time)));
      return false;
    }
    introduce(!restart, comm_.size());
    if (setup_.input.sweep) {
      warn(locate(setup_.input, "sweep: is not used by `qlbgk run`; `qlbgk steady` follows it"));
    }

    if (!restart && recorder_.iterate().place())
      log_.info("Continuing from the initial state's iterate");
    const Hooks keeping =
        keeping_iterates(hooks(), recorder_.iterate(), [] { return IterateFile::Place(); });
    attempt(
        [&] { simulation_ = first_state(std::move(setup_.problem), &recorder_, comm_, keeping); });
    if (restart) {
      info(describe_plan(simulation_->plan(), setup_.input, comm_.size()));
      log_.info("Continuing from " + reached());
    }
    initial_mass_ = restart ? restart->initial_mass : state().mass;
    recorder_.begin(*simulation_, identity());
    watch();
    return true;
  }

  ExitStatus advance() {
    const std::size_t width = terminal_width();
    Progress progress(simulation_->problem().time.end, setup_.input.units, width, wall_seconds());
    while (!simulation_->finished()) {
      if (const auto reason = stop_reason()) return stop(*reason);
      attempt([&] { tally_.step(*simulation_); });
      recorder_.record(*simulation_);
      watch();
      if (const auto text = progress.update(state(), wall_seconds())) {
        width > 0 ? log_.status(*text) : log_.info(*text);
      }
    }
    return finish();
  }

  void watch() {
    for (const auto& text : watches_.observe(*simulation_, setup_.input, comm_)) warn(text);
  }

  [[nodiscard]] const Simulation* last() const override {
    return simulation_ ? &*simulation_ : nullptr;
  }

  [[nodiscard]] std::string reached() const override {
    return fmt::format("step {}, t = {}", state().steps, time(state().time));
  }

  [[nodiscard]] std::vector<std::string> summary(const std::string& outcome) const override {
    const Case& input = setup_.input;
    std::vector lines{
        outcome + " at " + reached(),
        fmt::format("mass {}  {:.1e} (relative, since t = 0)",
                    input.contacts.empty() ? "drift" : "gain ", state().mass / initial_mass_ - 1)};
    const Unit& unit = input.units.contact_current;
    for (std::size_t i = 0; i < input.contacts.size(); ++i) {
      lines.push_back(fmt::format("current     {:.6g}{} from {}",
                                  unit.factor * state().currents.at(i),
                                  input.units.physical ? " " + unit.label : "", input.contacts[i]));
    }
    return lines;
  }

  /// Times that differ only by the rounding of units are the same.
  [[nodiscard]] bool ends_after(double earlier) const {
    return setup_.problem.time.end > earlier * (1 + 1e-12);
  }

  [[nodiscard]] const Diagnostics& state() const { return simulation_->diagnostics(); }
  [[nodiscard]] std::string time(double scaled) const {
    return format_time(scaled, setup_.input.units);
  }

  std::optional<Simulation> simulation_;
  Watches watches_;
  double initial_mass_ = 0;
};

}  // namespace

ExitStatus run_case(const RunOptions& options, const Communicator& comm) {
  return Run(options, comm).run();
}

}  // namespace qlbgk::inline app
