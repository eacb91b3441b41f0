#pragma once

#include <optional>
#include <string>
#include <vector>

#include "app/command.hpp"
#include "app/memory.hpp"
#include "qlbgk/io/case.hpp"
#include "qlbgk/schemes/plan.hpp"

namespace qlbgk::inline app {

/// A case that has passed every check that needs no computation.
struct Setup {
  Case input;
  Problem problem;
  Plan plan;
  std::vector<std::string> of_fields{};  ///< warnings, located
  /// Those of the grid at the ends of the sweep, located, so that one grid can serve all of it.
  std::vector<std::string> of_sweep{};
  /// Estimates that only the set-up without MPI makes. The subbands are those of a valley.
  double checkpoint_bytes = 0;
  double subbands = 0;

  /// Those of the case, the plan, the sweep and the layout, located in the case file.
  [[nodiscard]] std::vector<std::string> warnings(int ranks) const;
};

/// Reads the case, also at the ends of its sweep. Not collective.
Case read_case(const CaseArguments& arguments);

/// The same from rank 0's file. Collective. Refuses field files that differ between the ranks.
Case read_case(const CaseArguments& arguments, const Communicator& comm);

/// Plans a run from one process, which holds no whole field and needs no MPI. Throws a located
/// InputError, also if parallel.domains does not suit the `ranks`.
Setup set_up(const Case& input, std::optional<int> ranks);

/// Collective. Sets the case up on every rank, and refuses a run that cannot fit in their memory.
Setup set_up(const Case& input, const Communicator& comm);
Setup set_up(const CaseArguments& arguments, const Communicator& comm);
/// The same where so many ranks share this one's node, of `comm` or not.
Setup set_up(const Case& input, const Communicator& comm, int neighbours);

/// Lines on the grid, the physics and the time steps.
std::vector<std::string> describe_problem(const Case& input, const Problem& problem);
/// Lines on the method, the modes, the memory, the layout and the time of a step or a state.
std::vector<std::string> describe_plan(const Plan& plan, const Case& input, int ranks);

}  // namespace qlbgk::inline app
