#pragma once

#include <chrono>

namespace qlbgk::bench {

/// Seconds per call of `work`, repeated for at least `least` seconds.
template <class Work>
double seconds_per_call(Work work, double least) {
  const auto start = std::chrono::steady_clock::now();
  for (double calls = 1;; ++calls) {
    work();
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
    if (spent.count() >= least) return spent.count() / calls;
  }
}

}  // namespace qlbgk::bench
