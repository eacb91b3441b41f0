#include "app/steady.hpp"

#include <fmt/format.h>

#include <utility>

#include "app/curve.hpp"
#include "app/family.hpp"

namespace qlbgk::inline app {
namespace {

/// The stationary states of a case, from the first or from a checkpoint, to the last or a stop.
class Steady : public RecordedJob {
 public:
  Steady(const RunOptions& options, const Order& order, const Communicator& comm)
      : RecordedJob(options, order, {"sweep", "state", "it found a state", "more ranks"}, comm),
        swept_(setup_.input.sweep.has_value()),
        curve_(setup_, recorder_, tally_, comm,
               {[this](const std::string& text) { warn(text); }, hooks().stop_requested,
                hooks().iterate_gained}) {}

 private:
  ExitStatus work() override {
    const auto& restart = recorder_.restart_point();
    if (restart && restart->finished && restart->header.mark.frames == curve_.size()) {
      log_.info(fmt::format("{} is complete already{}", output_.string(),
                            swept_ ? "; further values would extend its sweep" : ""));
      return ExitStatus::finished;
    }
    introduce(true, comm_.size());
    curve_.resume();
    if (last() != nullptr) log_.info("Continuing from " + reached());
    if (curve_.has_iterate())
      log_.info("Continuing from the iterate of " + curve_.place(curve_.done()));
    info(StateTable(setup_.input).heading());
    report_progress();
    while (curve_.done() < curve_.size()) {
      if (const auto reason = curve_.done() > 0 ? stop_reason() : std::nullopt) {
        return stop(*reason);
      }
      attempt([&] { log_.info(curve_.advance()); });
      report_progress();
    }
    return finish();
  }

  [[nodiscard]] const Simulation* last() const override { return curve_.last(); }
  [[nodiscard]] std::string reached() const override { return curve_.place(curve_.done() - 1); }
  [[nodiscard]] std::vector<std::string> summary(const std::string& outcome) const override {
    return {swept_ ? outcome + " at " + reached() : outcome};
  }

  void report_progress() const {
    if (options_.progress) options_.progress(curve_.done(), curve_.size());
  }

  bool swept_;
  Curve curve_;
};

}  // namespace

ExitStatus run_steady(const RunOptions& options, const Communicator& comm) {
  const Order order(options, Task::steady, comm);
  return order.input.outer ? run_family(options, order, comm) : Steady(options, order, comm).run();
}

}  // namespace qlbgk::inline app
