#pragma once

#include <span>

#include "qlbgk/parallel/communicator.hpp"

namespace qlbgk {

/// Sums high + low over the ranks in 106 bits, and rounds the result once, into `high`. So it does
/// not depend on which rank holds which terms, unless they cancel to about a rounding of their
/// size. An empty `low`, on all ranks, gives the plain sum. Collective.
void exact_sum(const Communicator& comm, std::span<double> high, std::span<const double> low);

}  // namespace qlbgk
