#include "app/setup.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <set>
#include <span>
#include <sstream>
#include <utility>

#include "app/quantities.hpp"
#include "app/warning_kind.hpp"
#include "case/field_review.hpp"
#include "case/sweep_place.hpp"
#include "model/resolution.hpp"
#include "output/spectrum_series.hpp"
#include "parallel/together.hpp"
#include "qlbgk/parallel/error.hpp"
#include "simulation/planning.hpp"
#include "simulation/saved_size.hpp"
#include "spectra/energies.hpp"
#include "storage/names.hpp"
#include "text/input_limits.hpp"
#include "text/text.hpp"

namespace qlbgk::inline app {
namespace {

/// Refuses a hopeless grid at once, since even planning takes time in proportion to it.
void require_room(const Case& input, int ranks, const MemoryLimit& limit) {
  const double least = least_bytes_per_rank(input.grid, ranks);
  if (least <= limit.per_rank) return;
  constexpr int most_ranks = 1 << 20;
  int more = ranks;
  while (more < most_ranks && least_bytes_per_rank(input.grid, more) > limit.per_rank) more *= 2;
  throw InputError(locate(
      input,
      fmt::format(
          "grid.cells: on {} this grid needs {} of memory per rank or more, and has {} ({}); {}",
          format_count(static_cast<std::size_t>(ranks), "rank"), format_bytes(least),
          format_bytes(limit.per_rank), limit.source,
          more < most_ranks
              ? fmt::format("`qlbgk check --ranks {}` tells whether that many would do", more)
              : "no number of ranks would do with so little each")));
}

Setup locating_errors(const Case& input, const std::function<Setup()>& work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError(locate(input, error.what()));
  }
}

void require_fit(const Case& input, const Plan& plan, int ranks, const MemoryLimit& limit) {
  if (const auto shortfall = memory_shortfall(plan, ranks, limit)) {
    throw InputError(locate(input, "grid.cells: " + *shortfall));
  }
}

void require_room_for_spectrum(const Setup& setup, const MemoryLimit& limit) {
  const double bytes = spectra::bytes_per_energy(setup.problem);
  if (!setup.input.spectrum || bytes <= limit.per_rank) return;
  throw InputError(
      fmt::format("spectrum: each energy needs {} on its rank, which has {} ({}); use [subbands], "
                  "fewer cells across the device, or fewer ranks on a node",
                  format_bytes(bytes), format_bytes(limit.per_rank), limit.source));
}

/// Each rank reads the field files for itself, and their checksums are among the settings.
void require_same_files(const Case& input, const Communicator& comm) {
  std::string settings(1, '\n');
  for (const auto& [key, value] : input.settings) settings += fmt::format("{} = {}\n", key, value);
  const std::string of_root = from_root(comm, [&] { return settings; });
  together(comm, [&] {
    for (const auto& [key, value] : input.settings) {
      if (of_root.find(fmt::format("\n{} = {}\n", key, value)) != std::string::npos) continue;
      throw InputError(locate(
          input, key + ": the ranks see different contents in its file; if that was just replaced, "
                       "wait a minute for every node to notice, or give it a new name"));
    }
  });
}

std::string text_of(const CaseArguments& arguments) {
  return arguments.text ? *arguments.text : read_bytes(arguments.path, input_limits::case_bytes);
}

/// A state of a sweep. Without sweep.outer, `outer` means nothing.
struct SweepEnd {
  double value;
  double outer;

  bool operator==(const SweepEnd&) const = default;
  [[nodiscard]] Case of(const Case& input) const {
    return input.outer ? case_at(input, value, outer) : case_at(input, value);
  }
};

/// The least and the greatest value of the sweep, in a family on the curves of the least and the
/// greatest outer value, but for the first state.
std::vector<SweepEnd> other_ends(const Case& input) {
  if (!input.stationary || !input.sweep) return {};
  const std::vector<double> outers = input.outer ? input.outer->values : std::vector{0.0};
  const auto [least, greatest] = std::ranges::minmax(input.sweep->values);
  std::vector<SweepEnd> ends;
  for (const double outer : std::set{std::ranges::min(outers), std::ranges::max(outers)}) {
    ends.insert(ends.end(), {{least, outer}, {greatest, outer}});
  }
  std::erase(ends, SweepEnd{input.sweep->values.front(), outers.front()});
  return ends;
}

/// A value that no key can take is mostly at one end of a sweep, and should not be found last.
Case parse_checked(const std::string& text, const CaseArguments& arguments) {
  Case input =
      parse_case(text, arguments.path, arguments.overrides, arguments.given, arguments.task);
  for (const SweepEnd& end : other_ends(input)) static_cast<void>(end.of(input));
  return input;
}

/// Collective, if it is given ranks.
std::vector<std::string> grid_warnings_of_sweep(const Case& input, const Communicator* comm) {
  std::vector<std::string> warnings;
  if (!input.sweep) return warnings;
  for (const SweepEnd& end : other_ends(input)) {
    try {
      const Case there = end.of(input);
      const Problem problem =
          comm != nullptr ? make_sampled_problem(there, *comm) : make_sampled_problem(there);
      for (const std::string& text : grid_warnings(problem, validated(problem, comm))) {
        warnings.push_back(
            fmt::format("{} (at {})", locate(there, text), sweep_place(there, end.value)));
      }
    } catch (const InputError&) {
      continue;  // the sweep reports that when it gets there, and keeps the states before
    }
  }
  return warnings;
}

/// The size of the grid in a warning's "[nx, ...] cells would do".
double offered_points(const std::string& warning) {
  std::istringstream counts(warning.substr(warning.rfind('[', warning.rfind("] cells")) + 1));
  double points = 1;
  for (double count = 0; counts >> count; counts.ignore()) points *= count;
  return points;
}

std::string describe_physics(const Case& input, const Problem& problem) {
  const Problem::Samplers& samplers = problem.samplers;
  if (input.units.physical) {
    const bool varies = samplers.beta || samplers.alpha || samplers.collisions;
    return input.units.summary + (!varies                    ? ""
                                  : problem.contacts.empty() ? ", at the lowest band edge"
                                                             : ", in the contacts");
  }
  const auto value = [](const FieldSampler& field, double number) {
    return field ? std::string("varies") : fmt::format("= {:.6g}", number);
  };
  const auto& physics = problem.physics;
  return fmt::format(
      "eps = {:.6g}, beta {}, T = {:.6g}{}", physics.epsilon, value(samplers.beta, physics.beta),
      physics.temperature,
      problem.poisson ? ", alpha " + value(samplers.alpha, problem.poisson->alpha) : "");
}

std::string describe_device(const Problem& problem) {
  const auto& physics = problem.physics;
  std::string text =
      fmt::format("{} statistics, {} free ax{}s, degeneracy {:.6g}",
                  physics.statistics == Statistics::boltzmann ? "Boltzmann" : "Fermi-Dirac",
                  physics.free_axes, physics.free_axes == 1 ? "i" : "e", physics.degeneracy);
  for (const auto& contact : problem.contacts) text += "; contact " + contact.name;
  for (const auto& gate : problem.gates) text += "; gate " + gate.name;
  return text;
}

std::string describe_values(const SweepValues& sweep) {
  return fmt::format("{} of {}, from {:g} to {:g}{}", format_count(sweep.values.size(), "value"),
                     sweep.parameter, sweep.values.front(), sweep.values.back(),
                     sweep.unit == "1" ? "" : " " + sweep.unit);
}

std::string describe_time(const Case& input, const Problem::Time& time) {
  if (input.stationary && input.sweep) return "sweep    " + describe_values(*input.sweep);
  const std::string end = format_time(time.end, input.units);
  if (input.stationary) return "time     the stationary state of t = " + end;
  const bool has_order = time.scheme == Scheme::ap_positive || time.scheme == Scheme::qdd;
  return fmt::format("time     {}{}, to t = {} in {} {}", name(time.scheme),
                     has_order ? fmt::format(" at order {}", time.order) : "", end,
                     time.tolerance
                         ? fmt::format("adaptive steps (tolerance {:g}) from", *time.tolerance)
                         : "steps of",
                     format_time(time.step, input.units));
}

}  // namespace

Case read_case(const CaseArguments& arguments) {
  return parse_checked(text_of(arguments), arguments);
}

std::vector<std::string> Setup::warnings(int ranks) const {
  auto all = input.warnings;
  all.insert(all.end(), of_fields.begin(), of_fields.end());
  for (const auto& warning : plan.warnings) all.push_back(locate(input, warning));
  for (const std::string& warning : of_sweep) {
    const auto same = std::ranges::find(all, warning_kind(warning), warning_kind);
    if (same == all.end()) {
      all.push_back(warning);
    } else if (offered_points(warning) > offered_points(*same)) {
      *same = warning;
    }
  }
  for (const auto& warning : plan.forecast(ranks).warnings) all.push_back(locate(input, warning));
  return all;
}

Setup set_up(const Case& input, std::optional<int> ranks) {
  return locating_errors(input, [&] {
    Setup setup{input, make_sampled_problem(input), {}};
    const Survey survey = validated(setup.problem, nullptr);
    setup.plan = plan_for(setup.problem, survey, setup.problem.solver.equilibrium);
    if (ranks) setup.plan.forecast(*ranks);  // checks parallel.domains
    setup.checkpoint_bytes = saved_bytes(setup.problem, survey, setup.plan);
    setup.subbands = subbands_expected(setup.problem, survey);
    setup.of_fields = field_warnings(input);
    require_states_in_range(input, nullptr);
    setup.of_sweep = grid_warnings_of_sweep(input, nullptr);
    return setup;
  });
}

Case read_case(const CaseArguments& arguments, const Communicator& comm) {
  refresh_names_beside(arguments.path);  // field files mostly lie there too
  const std::string text = from_root(comm, [&] { return text_of(arguments); });
  Case input;
  together(comm, [&] { input = parse_checked(text, arguments); });
  require_same_files(input, comm);
  return input;
}

Setup set_up(const CaseArguments& arguments, const Communicator& comm) {
  return set_up(read_case(arguments, comm), comm);
}

Setup set_up(const Case& input, const Communicator& comm) {
  return set_up(input, comm, ranks_on_node(comm));
}

Setup set_up(const Case& input, const Communicator& comm, int neighbours) {
  MemoryLimit limit;
  together(comm, [&] {
    limit = memory_limit(neighbours);
    require_room(input, comm.size(), limit);
  });
  return locating_errors(input, [&] {
    Setup setup{input, make_sampled_problem(input, comm), {}};
    setup.plan = make_plan(setup.problem, comm);
    together(comm, [&] { require_fit(input, setup.plan, comm.size(), limit); });
    setup.problem.solver.may_tighten = !comm.any(!room_to_tighten(setup.plan, comm.size(), limit));
    setup.of_fields = field_warnings(input);
    together(comm, [&] { require_room_for_spectrum(setup, limit); });
    require_states_in_range(input, &comm);
    setup.of_sweep = grid_warnings_of_sweep(input, &comm);
    return setup;
  });
}

std::vector<std::string> describe_problem(const Case& input, const Problem& problem) {
  std::string cells;
  for (const Axis& axis : problem.grid.axes) {
    cells += fmt::format("{}{}", cells.empty() ? "" : " x ", axis.cells);
  }
  std::vector lines{fmt::format("grid     {} cells, order {}", cells, problem.grid.order),
                    "physics  " + describe_physics(input, problem)};
  if (input.settings.contains("physics.statistics")) {
    lines.push_back("device   " + describe_device(problem));
  }
  lines.push_back(describe_time(input, problem.time));
  if (input.stationary && input.outer) lines.push_back("curves   " + describe_values(*input.outer));
  return lines;
}

std::vector<std::string> describe_plan(const Plan& plan, const Case& input, int ranks) {
  const Forecast forecast = plan.forecast(ranks);
  const auto& domains = forecast.layout.domains;
  const int groups = forecast.layout.groups;
  return {
      fmt::format("method   {}: {}", name(plan.method), plan.reason),
      fmt::format("modes    about {}", plan.modes),
      fmt::format("memory   about {} per rank on {}", format_bytes(forecast.bytes_per_rank),
                  format_count(static_cast<std::size_t>(ranks), "rank")),
      fmt::format("layout   {} subdomain{}, {}",
                  fmt::join(std::span(domains).first(input.grid.dimension()), " x "),
                  ranks > groups ? "s" : "",
                  format_count(static_cast<std::size_t>(groups), "column group")),
      fmt::format("{:<9}about {} with a core for each rank, plus the network's share",
                  input.stationary ? "state" : "step", format_duration(forecast.seconds_per_step))};
}

}  // namespace qlbgk::inline app
