#pragma once

#include <string>
#include <vector>

#include "app/allocation.hpp"

/// The lines of `qlbgk check` on a whole job.
namespace qlbgk::inline app {

/// On what a stop keeps, the whole time, the efficiency and the disk space.
std::vector<std::string> describe_job(const Setup& setup, const Timing& timing);
/// On the nodes, and the command that asks for them. `advice` is set if the choice was the plan's.
std::vector<std::string> describe_allocation(const Setup& setup, const CaseArguments& arguments,
                                             const Cluster& cluster, const Allocation& chosen,
                                             const std::optional<Recommendation>& advice);
/// "64 ranks on 1 node would take about ...".
std::string describe_choice(const Allocation& allocation);

}  // namespace qlbgk::inline app
