#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "representation/cut/panels.hpp"

namespace qlbgk::cut {

/// The number of a step along an axis, among all the steps of a stencil.
inline std::size_t step_number(const Grid& grid, std::size_t axis, std::ptrdiff_t step) {
  const auto middle = static_cast<std::ptrdiff_t>((2 * axis + 1) * grid.radius());
  return static_cast<std::size_t>(middle + step - (step > 0 ? 1 : 0));
}

/// A visit of all owned panels, for their neighbours along some of the axes. Its lists are packed
/// in the order in which they are read.
struct Pass {
  /// How a neighbour's lines match the panel's. Family 0 is `folded`: the transposes of its lines
  /// stand for the negative offsets.
  enum class Match : std::uint8_t { straight, transposed, folded };
  struct Link {
    std::uint32_t line;   ///< the neighbour's first
    std::uint32_t reach;  ///< its greatest offset along x
    std::uint8_t step;    ///< by its number
    std::uint8_t moving;  ///< 0 for the first row, and 1 for the second
    Match match;
  };
  struct Visit {
    std::uint32_t line;
    std::uint32_t family;
    std::array<std::uint32_t, 2> rows;  ///< among those of the window
    std::size_t links;                  ///< where its own begin
    std::size_t missed;
  };

  bool along_x;
  std::vector<Visit> visits{};  ///< with one more, which ends the lists
  std::vector<Link> links{};    ///< to the widest neighbour first
  /// The first lines of the panels that a visit reads and that are no longer in the cache.
  std::vector<std::uint32_t> missed{};

  [[nodiscard]] std::size_t size() const { return visits.size() - 1; }
  /// Fetches the lists of the visits after this one. Among so many panels, the processor does not
  /// notice that they are read in order. Unless it is inlined, GCC drops it as having no effect.
  [[gnu::always_inline]] void prefetch(std::size_t visit) const {
    const auto later = [&](std::size_t by) { return &visits[std::min(visit + by, size())]; };
    __builtin_prefetch(later(6));
    __builtin_prefetch(missed.data() + later(3)->missed);
    constexpr std::size_t per_cache_line = 64 / sizeof(Link);
    for (std::size_t k = later(2)->links; k < later(3)->links; k += per_cache_line) {
      __builtin_prefetch(&links[k]);
    }
  }
};

/// The ways to take a commutator.
struct Passes {
  /// `window` holds both rows of every panel, and the cache so many lines. `splits` overrides
  /// the choice below.
  Passes(const Grid& grid, const PairOffsets& offsets, const Panels& panels, const Window& window,
         std::size_t cached, std::optional<bool> splits);

  Pass whole;
  /// In 3D, no cache holds a panel's neighbours along both y and z until their next use, but those
  /// along one axis it does. So these two take z, and then x and y. Empty where that does not pay.
  std::vector<Pass> split;
};

}  // namespace qlbgk::cut
