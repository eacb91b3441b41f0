#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "qlbgk/schemes/problem.hpp"

namespace qlbgk {

/// What a run will do and need, estimated without running it.
struct Plan {
  Method method = Method::dense;  ///< never automatic, and independent of the rank count
  std::string reason;             ///< why this method, as a phrase for the log
  std::size_t modes = 0;          ///< columns of the equilibrium's factor
  double shared_bytes = 0;        ///< peak memory that divides among the ranks
  double replicated_bytes = 0;    ///< peak memory that every rank needs, libraries included
  std::vector<std::string> warnings;

  [[nodiscard]] double bytes_per_rank(int ranks) const {
    return replicated_bytes + shared_bytes / ranks;
  }
};

/// Validates the problem and plans its run, in time proportional to the grid. Not collective.
Plan make_plan(const Problem& problem);

/// Memory that every rank needs on this grid whatever the method: a bound to check before any
/// field is sampled.
double least_bytes_per_rank(const Grid& grid);

}  // namespace qlbgk
