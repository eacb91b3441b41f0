#pragma once

#include <array>

#include "grid/pair_offsets.hpp"
#include "hamiltonian/probing.hpp"
#include "representation/matrix_costs.hpp"

namespace qlbgk::inline representation {

/// What a step or a stationary state costs one block of a rho that is cut at a coherence length. It
/// leaves out the minimisation of `ap-positive`.
class CutCost {
 public:
  using Pieces = std::array<int, 3>;

  CutCost(const Problem& problem, const Survey& survey, const Stencil& kinetic, double length);

  /// To the fullest rank, if the grid is cut into so many parts along each axis.
  [[nodiscard]] MatrixCost on(Pieces pieces) const;
  /// The seconds that rank would take, with those for its ghosts to arrive.
  [[nodiscard]] double seconds_with_traffic(Pieces pieces) const;

 private:
  /// What the fullest rank holds of one field.
  struct Load {
    double panels = 0;
    double lines = 0;
    double vectors = 0;      // that a commutator computes
    double stride = 0;       // the vectors of a line in memory
    double ghost_lines = 0;  // of other ranks' panels
    double line_ends = 0;    // that are sent
  };
  [[nodiscard]] Load load_on(Pieces pieces) const;
  [[nodiscard]] double theta_seconds(Pieces pieces, const Load& load) const;

  Grid grid_;
  std::vector<PairOffsets::Family> families_;
  double lanes_;        // of a vector
  double per_vector_;   // seconds in a commutator
  bool crowded_;        // whether that takes its neighbours along y and z in one pass
  double commutators_;  // of both parts
  double thetas_;
  Spacing range_{};                // of theta
  std::array<double, 3> reach_{};  // of its entries that are kept
  double per_cone_point_;          // seconds
  double fields_;
  double fields_with_ghosts_;
};

}  // namespace qlbgk::inline representation
