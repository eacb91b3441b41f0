#pragma once

#include <vector>

#include "app/converge.hpp"
#include "qlbgk/io/case.hpp"

namespace qlbgk {

struct Variant {
  Scheme scheme = Scheme::ap_positive;
  int order = 1;
};

/// The runs that share a reference. An epsilon of 0 is the limit, which `qdd` solves.
struct Group {
  double epsilon = 0;
  std::vector<Variant> variants;
};

/// What `qlbgk converge` runs: every variant of every group at every step. Times are scaled.
struct Study {
  std::vector<Group> groups;
  std::vector<double> steps;  ///< falling
  double reference_step = 0;
};

/// Checks the options and fills in their defaults from the case. Throws InputError.
Study plan_study(const ConvergeOptions& options, const Problem& problem, const Units& units);

/// The case under this variant and eps, with fixed steps.
Problem problem_of(Problem problem, Variant variant, double epsilon, double step);

}  // namespace qlbgk
