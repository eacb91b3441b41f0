#pragma once

#include <algorithm>
#include <functional>

// When a march of g has come to rest. Times are over eps, so a sweep lasts about 2/top.

namespace qlbgk::inline representation {

/// The time in which a march's error falls by e, at this least eps (sigma + Gamma): that of a
/// collision, or of a flight over a dozen thermal lengths if that is shorter.
inline double decay_time(double rate, double temperature) {
  return std::min(1 / rate, 12 / temperature);
}

/// By how much the error falls from one stretch of a march to the next, from their paces.
inline double decay_of(double pace, double earlier) {
  return pace < 0.97 * earlier ? pace / earlier : 0.97;
}

/// What a stretch of a march has done. The norms of g's diagonal are L1 norms.
struct Stretch {
  double pace;    ///< the root of the summed squares of all its steps
  double move;    ///< of the diagonal, in this stretch
  double change;  ///< of the diagonal, since the start
  double noise;   ///< an error of the diagonal that is lost in theta's
};

/// Marches stretch after stretch, each of half a `decay_time`, until the diagonal's error is
/// `accuracy` of its change, or lost in the noise. An error under `bearable` is not worth a long
/// wait. Returns the error if it gives up, and otherwise 0.
double march_to_rest(const std::function<Stretch()>& stretch, double accuracy, double bearable);

}  // namespace qlbgk::inline representation
