#include "representation/march.hpp"

namespace qlbgk::inline representation {

double march_to_rest(const std::function<Stretch()>& stretch, double accuracy, double bearable) {
  constexpr int most_stretches = 200;
  double earlier = 0;
  for (int count = 0;; ++count) {
    const auto [pace, move, change, noise] = stretch();
    const double ratio = decay_of(pace, earlier);
    const double left = move * ratio / (1 - ratio);
    const double allowed = std::max(accuracy * change, noise);
    if (!(pace > 0) || (count > 0 && left <= allowed)) return 0;
    // Steps that no longer shrink are mostly rounding errors.
    if (count == most_stretches || (count > 2 && pace >= earlier)) return left;
    // What only rare collisions damp is not worth the wait, once it is well within the tolerance.
    if (count >= most_stretches / 20 && left <= bearable) return left;
    earlier = pace;
  }
}

}  // namespace qlbgk::inline representation
