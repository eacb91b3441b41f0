#pragma once

#include <span>
#include <string>
#include <vector>

#include "qlbgk/schemes/simulation.hpp"

namespace qlbgk::test {

using Overrides = std::vector<std::string>;

/// A case of tests/cases, with overrides as --set takes them.
Problem load(const std::string& name, const Overrides& overrides = {}, const Overrides& more = {});
/// A case given as text.
Problem parse(const std::string& text, const Overrides& overrides = {});

/// A density at time.end, from an independent dense solver.
struct Reference {
  bool exact;  ///< of the equation itself, rather than of the scheme at the case's step
  Overrides set;
  Field density;

  [[nodiscard]] bool has(const std::string& setting) const;
  [[nodiscard]] std::string label() const;
};
std::vector<Reference> references(const std::string& name);

/// Runs to the end.
Frame final_frame(Problem problem);

/// |a - b|/|b| in the L1 norm.
double relative_error(std::span<const double> a, std::span<const double> b);

}  // namespace qlbgk::test
