#pragma once

#include <cstddef>

#include "qlbgk/parallel/profile.hpp"

namespace qlbgk {

/// Counts and times the collective in its scope.
class Traffic {
 public:
  explicit Traffic(std::size_t bytes) {
    Profile& totals = profile();
    totals.collectives += 1;
    totals.bytes += static_cast<double>(bytes);
  }

 private:
  PhaseTimer timer_{Phase::communication};
};

}  // namespace qlbgk
