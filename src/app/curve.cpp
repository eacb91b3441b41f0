#include "app/curve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "app/warning_kind.hpp"
#include "case/field_review.hpp"
#include "case/sweep_place.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk::inline app {
namespace {

std::string with_unit(const std::string& name, const std::string& unit) {
  return unit == "1" ? name : fmt::format("{} ({})", name, unit);
}

}  // namespace

StateTable::StateTable(const Case& input) : has_contacts_(!input.contacts.empty()) {
  for (const auto& sweep : {input.outer, input.sweep}) {
    if (sweep) titles_.push_back(with_unit(sweep->parameter, sweep->unit));
  }
  for (const std::string& name : input.contacts) {
    titles_.push_back(with_unit(name, input.units.contact_current.label));
  }
  titles_.insert(titles_.end(),
                 {with_unit("mass", input.units.mass.label), "evaluations", "seconds"});
}

std::vector<std::string> StateTable::heading() const {
  if (!has_contacts_) return {aligned(titles_)};
  return {"Each contact's column is the current that it injects.", aligned(titles_)};
}

std::string StateTable::row(const Case& here, double value, const Diagnostics& state) const {
  std::vector<std::string> cells;
  if (here.outer) cells.push_back(fmt::format("{:.6g}", here.outer->values.front()));
  if (here.sweep) cells.push_back(fmt::format("{:.6g}", value));
  for (const double current : state.currents) {
    cells.push_back(fmt::format("{:.5e}", current * here.units.contact_current.factor));
  }
  cells.insert(cells.end(),
               {fmt::format("{:.5e}", state.mass * here.units.mass.factor),
                std::to_string(state.evaluations), fmt::format("{:.2f}", state.step_seconds)});
  return aligned(cells);
}

std::string StateTable::aligned(const std::vector<std::string>& cells) const {
  std::string line;
  for (std::size_t i = 0; i < cells.size(); ++i) {
    line += fmt::format("{:>{}}", cells[i], std::max<std::size_t>(12, titles_.at(i).size()) + 2);
  }
  return line;
}

Curve::Curve(const Setup& setup, Recorder& recorder, Tally& tally, const Communicator& comm,
             Hooks hooks)
    : setup_(setup),
      input_(setup.input),
      recorder_(recorder),
      tally_(tally),
      comm_(comm),
      warn_(std::exchange(
          hooks.log, [this](const std::string& text) { warn_at(done(), locate(input_, text)); })),
      values_(input_.sweep ? input_.sweep->values : std::vector{0.0}),
      sweep_([this](double value) { return problem_at(value); }, comm,
             keeping_iterates(
                 std::move(hooks), recorder.iterate(), [this] { return next(); },
                 [this] {
                   if (last_ != nullptr) recorder_.save(*last_);
                 })) {
  for (const std::string& text : setup.warnings(comm.size())) warned_.insert(warning_kind(text));
}

std::string Curve::place(std::size_t index) const {
  if (!input_.sweep) return "the stationary state";
  return fmt::format("{}, value {} of {}", sweep_place(input_, values_[index]), index + 1, size());
}

Problem Curve::problem_at(double value) const {
  if (!input_.sweep) return setup_.problem;
  Problem problem = make_sampled_problem(case_at(input_, value), comm_);
  problem.solver.may_tighten = setup_.problem.solver.may_tighten;
  return problem;
}

void Curve::resume() {
  if (!recorder_.restart_point()) return;
  recorder_.open(identity());
  if (done() == 0 || done() == size()) return;
  const Snapshot snapshot = recorder_.read_restart();
  last_ = &sweep_.resume(values_[done() - 1], snapshot);
  comm_.barrier();  // rank 0's snapshot keeps the file's name alive
}

bool Curve::has_iterate() const {
  return done() < size() && recorder_.iterate().place() == next();
}

std::string Curve::advance() {
  const std::size_t index = done();
  try {
    return store(tally_.count([&]() -> const Simulation& { return sweep_.solve(values_[index]); }));
  } catch (const SolverError& error) {
    if (!input_.sweep) throw;
    throw SolverError(fmt::format("{} (at {})", error.what(), place(index)));
  }
}

std::string Curve::store(const Simulation& state) {
  const double value = values_[done()];
  last_ = nullptr;  // the sweep has dropped that state
  const Case here = input_.sweep ? case_at(input_, value) : input_;
  recorder_.record_state(state, here.units, value, identity());
  last_ = &state;
  std::vector<std::string> warnings = here.warnings;
  if (input_.sweep) std::ranges::copy(field_warnings(here), std::back_inserter(warnings));
  std::ranges::copy(watches_.state.observe(state, here, comm_), std::back_inserter(warnings));
  for (const std::string& text : state.plan().warnings) warnings.push_back(locate(here, text));
  if (const auto text = watches_.cut.observe(state, here)) warnings.push_back(*text);
  for (const std::string& warning : warnings) warn_at(done() - 1, warning);
  return StateTable(input_).row(here, value, state.diagnostics());
}

void Curve::warn_at(std::size_t index, const std::string& warning) {
  if (!warned_.insert(warning_kind(warning)).second) return;
  warn_(input_.sweep ? fmt::format("{} (at {})", warning, place(index)) : warning);
}

}  // namespace qlbgk::inline app
