#pragma once

#include "model/survey.hpp"

// What it costs to hold rho as a full matrix, on the grid or in subbands.

namespace qlbgk::inline representation {

struct MatrixCost {
  double seconds;  ///< of a step or a stationary state, on one core
  double bytes;
};

/// Of the self-consistent solver, in a step or a stationary state.
double evaluations(const Problem& problem);

/// Rank 0 bears all of it.
MatrixCost full_matrix_cost(const Problem& problem, const Survey& survey, double n);

/// The blocks of H. The costs above are those of one.
double count_blocks(const Problem& problem, const Survey& survey);

struct SubbandCost {
  double lines;
  double states;    ///< in all of them
  MatrixCost line;  ///< of one, on its rank
  MatrixCost grid;  ///< which the ranks divide
};
SubbandCost subband_cost(const Problem& problem, const Survey& survey);

}  // namespace qlbgk::inline representation
