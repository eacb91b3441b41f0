#include "stationary/trail.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "grid/surroundings.hpp"
#include "parallel/not_converged.hpp"

namespace qlbgk::stationary {
namespace {

std::string prefix_of_solve(std::size_t index) {
  return fmt::format("solve.{}.", index);
}

/// What tells a solve from any other that could come in its place, but for the tolerance.
Field label_of(const System& system, const Conditions& conditions) {
  const SubbandChoice& subbands = system.choice.subbands;
  Field label{system.gas.temperature};
  for (const bool flag : {conditions.rough, conditions.trial, subbands.coupled}) {
    label.push_back(flag ? 1 : 0);
  }
  label.insert(label.end(), subbands.counts.begin(), subbands.counts.end());
  for (const double voltage : conditions.voltages) label.push_back(voltage / label[0]);
  return label;
}

/// Other ranks round their sums otherwise.
bool same_label(const Field& one, const Field& other) {
  return std::ranges::equal(
      one, other, [](double a, double b) { return std::abs(a - b) <= 1e-11 * (1 + std::abs(a)); });
}

/// Calls scalar(name, number or flag) and field(name, field, optional).
template <class AnyBookmark, class Scalar, class AnyField>
void for_each_member(AnyBookmark& bookmark, Scalar scalar, AnyField field) {
  scalar("error", bookmark.error);
  scalar("evaluations", bookmark.evaluations);
  scalar("stalls", bookmark.course.stalls);
  scalar("record", bookmark.course.record);
  scalar("damping", bookmark.course.damping);
  scalar("stride", bookmark.course.stride);
  scalar("frozen.whole_barrier", bookmark.frozen.whole_barrier);
  scalar("frozen.released", bookmark.frozen.released);
  field("chemical", bookmark.potentials.chemical, false);
  field("phi", bookmark.potentials.phi, false);
  field("heading", bookmark.course.heading, true);
  field("frozen.guess", bookmark.frozen.guess, false);
  field("frozen.cells", bookmark.frozen.cells, true);
}

Bookmark bookmark_in(const Reader& reader) {
  Bookmark bookmark;
  for_each_member(
      bookmark,
      [&]<class Value>(const char* name, Value& value) {
        value = std::is_integral_v<Value> ? static_cast<Value>(reader.count(name))
                                          : static_cast<Value>(reader.scalar(name));
      },
      [&](const char* name, GridField& values, bool optional) {
        if (!optional || reader.has(name)) values = reader.field(name);
      });
  return bookmark;
}

/// All that the search reads of a state, as long as that only leads to another.
State recalled_state(const System& system, const Conditions& conditions, const Reader& reader) {
  auto recalled = std::make_shared<Recalled>();
  recalled->conditions = conditions;
  recalled->end = bookmark_in(reader);
  if (reader.has("larger.counts")) {
    const Field& counts = reader.array("larger.counts");
    recalled->larger = {{counts.begin(), counts.end()}, reader.scalar("larger.coupled") != 0};
  }
  State state;
  state.time = conditions.time;
  state.voltages = conditions.voltages;
  state.last.chemical = recalled->end.potentials.chemical;
  if (system.field.poisson) state.phi = recalled->end.potentials.phi;
  state.last.theta.entries.diagonal = reader.field("density");
  state.currents = reader.array("currents");
  reader.expect(state.currents.size() == system.problem.contacts.size(), "currents");
  const Field& errors = reader.array("current_errors");
  constexpr std::size_t causes = MeasuredCurrent().errors.size();
  reader.expect(errors.empty() || errors.size() == causes * state.currents.size(),
                "current_errors");
  for (std::size_t k = 0; k < errors.size() / causes; ++k) {
    state.measured.push_back({state.currents[k]});
    std::copy_n(&errors[causes * k], causes, state.measured[k].errors.begin());
  }
  state.rho.stored = std::move(recalled);
  return state;
}

}  // namespace

Trail::Trail(const Hooks& hooks) : gained_(hooks.iterate_gained) {
  if (hooks.saved_iterate) saved_ = hooks.saved_iterate();
}

State Trail::next(const System& system, const Conditions& conditions,
                  const std::function<State(Bookmarks*)>& solve) {
  if (!gained_ && saved_.scalars.empty()) return solve(nullptr);
  adopt(system);
  const std::size_t index = solves_++;
  const std::string prefix = prefix_of_solve(index);
  const Reader reader{saved_, domain_->partition, prefix};
  const Field label = label_of(system, conditions);
  const double tolerance = system.problem.solver.tolerance;
  Bookmarks bookmarks;
  if (reader.has("label") && same_label(reader.array("label"), label)) {
    const bool as_fine = conditions.rough || reader.scalar("tolerance") == tolerance;
    if (as_fine && reader.has("density")) return recalled_state(system, conditions, reader);
    if (as_fine && reader.has("failed")) {
      throw NotConverged("the self-consistent iteration failed before the restart");
    }
    if (reader.has("chemical")) bookmarks.latest = bookmark_in(reader);
    if (bookmarks.latest && !as_fine) bookmarks.latest->evaluations = 0;
  }

  // What the trail has of this solve stays until there is something better.
  const auto begin_entry = [&] {
    forget(index);
    saved_.arrays[prefix + "label"] = label;
    saved_.scalars[prefix + "tolerance"] = tolerance;
  };
  bookmarks.moved = [&] {
    begin_entry();
    keep(prefix, bookmarks.latest.value());
    announce();
  };
  try {
    State state = solve(&bookmarks);
    begin_entry();
    keep(prefix, bookmarks.latest.value());
    keep(prefix, system, state);
    announce();
    return state;
  } catch (const NotConverged&) {
    begin_entry();
    saved_.scalars[prefix + "failed"] = 1;
    announce();
    throw;
  }
}

void Trail::adopt(const System& system) {
  if (domain_ == system.domain) return;
  const std::shared_ptr<const Domain> before = std::exchange(domain_, system.domain);
  if (saved_.fields.empty()) return;
  const Snapshot old = saved_;
  const Reader reader{old, (before ? before : domain_)->partition};
  for (const auto& [name, stack] : old.fields) {
    GridField field = reader.field(name);
    keep(name, before ? repartitioned(field, domain_->partition) : std::move(field));
  }
  system.gas.comm.barrier();  // rank 0's snapshot keeps the name of its file alive
}

void Trail::forget(std::size_t first) {
  for (std::size_t index = first;; ++index) {
    const auto its_own = [prefix = prefix_of_solve(index)](const auto& entry) {
      return entry.first.starts_with(prefix);
    };
    std::erase_if(saved_.scalars, its_own);
    std::erase_if(saved_.fields, its_own);
    if (std::erase_if(saved_.arrays, its_own) == 0) return;
  }
}

void Trail::keep(const std::string& name, GridField field) {
  if (field.absent()) return;
  const auto copy = std::make_shared<const GridField>(std::move(field));
  Writer{saved_, copy, domain_->partition.owned()}.field(name, *copy);
}

void Trail::keep(const std::string& prefix, const Bookmark& bookmark) {
  for_each_member(
      bookmark,
      [&](const char* name, auto value) {
        saved_.scalars[prefix + name] = static_cast<double>(value);
      },
      [&](const char* name, const GridField& values, bool) { keep(prefix + name, values); });
}

void Trail::keep(const std::string& prefix, const System& system, const State& state) {
  keep(prefix + "density", state.last.theta.density());
  saved_.arrays[prefix + "currents"] = state.currents;
  Field& errors = saved_.arrays[prefix + "current_errors"];
  for (const MeasuredCurrent& current : state.measured) {
    errors.insert(errors.end(), current.errors.begin(), current.errors.end());
  }
  if (!state.rho.stored) return;
  if (const auto larger = system.representation->review(state.rho).larger) {
    saved_.arrays[prefix + "larger.counts"].assign(larger->counts.begin(), larger->counts.end());
    saved_.scalars[prefix + "larger.coupled"] = larger->coupled ? 1 : 0;
  }
}

void Trail::announce() const {
  if (gained_) gained_(saved_, domain_->partition.owned());
}

}  // namespace qlbgk::stationary
