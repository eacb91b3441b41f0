#include "representation/choice.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "grid/pair_offsets.hpp"
#include "linalg/eigen.hpp"
#include "model/device.hpp"
#include "model/samplers.hpp"
#include "qlbgk/parallel/error.hpp"
#include "representation/cut/storage.hpp"
#include "representation/full/storage.hpp"
#include "representation/modes/storage.hpp"
#include "representation/probing/storage.hpp"
#include "representation/subbands/count.hpp"
#include "representation/subbands/storage.hpp"
#include "representation/sum/storage.hpp"

namespace qlbgk::inline representation {

bool solves_for_g(const Problem& problem) {
  return problem.stationary ? problem.contacts.size() > 1 : problem.time.scheme == Scheme::implicit;
}

bool starts_biased(const Problem& problem) {
  const std::vector<double> voltages = voltages_at(problem, start_time(problem));
  const auto contacts = std::span(voltages).first(problem.contacts.size());
  const auto driven = [](const Problem::Contact& each) { return each.current.value_or(0) != 0; };
  return starts_steady(problem) && !contacts.empty() &&
         (min_of(contacts) < max_of(contacts) || std::ranges::any_of(problem.contacts, driven));
}

bool may_span(const Problem& problem) {
  // In time, the direct solver also gives rho's own entropy.
  return problem.stationary && solves_for_g(problem) && !problem.subbands &&
         !problem.solver.coherence_length && !problem.solver.needs_eigenmodes &&
         symmetric_eigen_fits(problem.grid.points(), 1);
}

Choice choose(const Problem& problem, const Survey& survey, Method method) {
  using Storage = Choice::Storage;
  const Problem::Solver& solver = problem.solver;
  if (problem.subbands) {
    return {Storage::subbands,        method,       solver.coherence_length.value_or(0),
            !problem.stationary,      std::nullopt, problem.subbands->count,
            problem.subbands->coupled};
  }
  if (solver.coherence_length) return {Storage::cut, method, *solver.coherence_length};
  if (may_span(problem) && method == Method::local) {
    return {Storage::cut, method, spanning_length(problem.grid), false};
  }
  if (solves_for_g(problem)) {
    return {Storage::full, method, 0, !problem.stationary || solver.needs_eigenmodes};
  }
  Choice choice{method == Method::local ? Storage::probing : Storage::modes, method};
  const Propagator usual =
      problem.time.scheme == Scheme::ap ? Propagator::crank_nicolson : Propagator::chebyshev;
  if (solver.propagator.value_or(usual) == Propagator::crank_nicolson) {
    choice.cayley_offset = survey.potential.least;
  }
  return choice;
}

Choice with_subbands(Choice choice, const Hamiltonian& hamiltonian, const Problem& problem,
                     const Survey& survey, const SubbandChoice& taken) {
  if (choice.storage != Choice::Storage::subbands) return choice;
  const bool suits = taken.counts.size() == hamiltonian.blocks().size();
  choice.subbands = suits ? taken : subbands::in_flat_bands(hamiltonian, problem, survey);
  return choice;
}

std::string costly_surprise(const Problem& problem, const Choice& choice) {
  constexpr std::size_t costly_rows = 500;
  if (!choice.subbands.coupled || choice.asked_coupled || !solves_for_g(problem)) return {};
  const std::size_t count = std::ranges::max(choice.subbands.counts);
  if (count * problem.grid.cells(0) < costly_rows) return {};
  return fmt::format(
      "subbands.coupled: the slices' states change along x, so up to {} subbands of a valley are "
      "coupled, and a state may take {} times the forecast. A smaller subbands.count, or "
      "coupled = false, is much faster, and draws a warning if it does not serve",
      count, count * count);
}

std::string other_solver(const Choice& choice) {
  if (choice.storage != Choice::Storage::cut || choice.keeps_matrix) return {};
  return R"(. solver.equilibrium = "dense" takes the direct solver, which is slower but surer)";
}

SubbandChoice subbands_of(const Snapshot& snapshot) {
  return subbands::restore_choice(snapshot);
}

void require_restorable(const Choice& choice, const Reader& reader) {
  const bool cut = reader.has("cut.diagonal") || reader.has("block1.cut.diagonal");
  if (cut == (choice.storage == Choice::Storage::cut && choice.keeps_matrix)) return;
  throw InputError("solver.coherence_length: cannot be added or removed in the course of a run");
}

std::unique_ptr<Representation> represent(const Hamiltonian& hamiltonian, const Choice& choice) {
  if (choice.storage == Choice::Storage::subbands) {
    return subbands::storage(hamiltonian,
                             {choice.subbands, choice.coherence_length, choice.keeps_matrix,
                              choice.asked_count == 0, !choice.asked_coupled});
  }
  std::vector<std::unique_ptr<Representation>> blocks;
  for (const Block& block : hamiltonian.blocks()) {
    auto own = choice.method == Method::local
                   ? probing::storage(block, choice.cayley_offset)
                   : modes::storage(block, choice.method, choice.cayley_offset);
    if (choice.storage == Choice::Storage::cut) {
      own = cut::storage(block, std::move(own), choice.coherence_length, choice.keeps_matrix);
    } else if (choice.storage == Choice::Storage::full) {
      const int owner = static_cast<int>(blocks.size()) % block.comm.size();
      own = full::storage(block, std::move(own), choice.keeps_matrix, owner);
    }
    blocks.push_back(std::move(own));
  }
  return hamiltonian.single() ? std::move(blocks.front())
                              : sum::storage(hamiltonian, std::move(blocks));
}

}  // namespace qlbgk::inline representation
