#pragma once

#include "app/allocation.hpp"
#include "app/command.hpp"

namespace qlbgk::inline app {

struct CheckOptions {
  CaseArguments input;
  std::optional<int> ranks;  ///< unset: those that suit the cluster, or else 1
  std::optional<Cluster> cluster;
};

/// `qlbgk check`. What it prints is a case file, with the findings as comments.
void check_case(const CheckOptions& options);

}  // namespace qlbgk::inline app
