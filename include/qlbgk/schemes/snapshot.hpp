#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "qlbgk/parallel/columns.hpp"

namespace qlbgk {

/// All that a Simulation remembers, as named values that do not depend on the rank count. Names
/// hold letters, digits, '_' and '.'. Arrays and matrices may be empty.
struct Snapshot {
  std::map<std::string, double> scalars;                           ///< the same on every rank
  std::map<std::string, std::vector<double>> arrays;               ///< the same on every rank
  std::map<std::string, std::shared_ptr<const Columns>> matrices;  ///< spread over the ranks
};

}  // namespace qlbgk
