#pragma once

#include <array>
#include <map>
#include <vector>

#include "hamiltonian/chebyshev.hpp"
#include "hamiltonian/stencil.hpp"
#include "kernels/batch_kernel.hpp"

namespace qlbgk::inline hamiltonian {

/// The semi-axes of an ellipsoid, in cells.
using SemiAxes = std::array<double, 3>;

/// The cells round a column's site on which each term of Clenshaw's recurrence matters. The terms
/// spread from the site at a finite speed, and only those that can still return to a wanted entry
/// count. That speed is measured along each axis of the free lattice, with the lightest mass and
/// the potential at the series' lower end, where a term spreads furthest.
class LightCone {
 public:
  /// For a series on [0, span], and the entries within `wanted` of the site. What is left out of a
  /// term is below `negligible`, even when summed over a plane.
  LightCone(const Stencil& kinetic, double span, const Series& series, const SemiAxes& wanted,
            double negligible);

  /// The cells that some of these degrees need, for the sites of a box. Round a periodic axis the
  /// box may run on past the last cell. The runs live until the next call.
  const std::vector<kernel::BatchRun>& runs(const Box& sites, Range degrees);
  /// About how far the cells of a degree lie from the site, on average.
  [[nodiscard]] double mean_radius(std::size_t axis) const;

 private:
  /// The cells inside both ellipsoids: that which the term has reached, and that from which it
  /// returns.
  using Section = std::array<SemiAxes, 2>;
  /// A section's greatest distance along x, by those along z and y.
  using Widths = std::vector<std::vector<int>>;

  const Widths& widths(Range degrees);

  Grid grid_;
  std::vector<Section> sections_;
  std::map<Section, Widths> widths_;
  const Widths* last_widths_ = nullptr;
  Box last_sites_;
  std::vector<kernel::BatchRun> runs_;
};

}  // namespace qlbgk::inline hamiltonian
