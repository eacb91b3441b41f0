#pragma once

#include "model/survey.hpp"
#include "qlbgk/schemes/plan.hpp"

namespace qlbgk::inline simulation {

/// About how large the checkpoint of a problem's last state is. Not collective.
double saved_bytes(const Problem& problem, const Survey& survey, const Plan& plan);
/// About how many subbands a block has, or 0 without [subbands]. Not collective.
double subbands_expected(const Problem& problem, const Survey& survey);

}  // namespace qlbgk::inline simulation
