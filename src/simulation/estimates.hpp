#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>

#include "representation/cut_cost.hpp"
#include "representation/matrix_costs.hpp"
#include "simulation/layout.hpp"
#include "simulation/planning.hpp"

namespace qlbgk::inline simulation {

/// The time and memory of one equilibrium method.
struct Estimate {
  Method method;
  double columns;
  double seconds;       // of a step on one core
  double shared_bytes;  // of fields and columns, which all ranks divide
  double patch_bytes;   // of work on a column, which subdomains divide
  double replicated_bytes;
  double matrix_bytes = 0;   // of square matrices, which ranks divide once they are block-cyclic
  double order = 0;          // of the largest
  double compressed = 0;     // the modes that a step compresses
  MatrixCost on_root{0, 0};  // of a job on full matrices, which one rank does
  MatrixCost on_slices{0, 0};
  double jobs = 1;
  std::shared_ptr<const CutCost> cut{};  // of each job

  /// What the parts of the grid divide.
  [[nodiscard]] MatrixCost on_parts(const Grid& grid, std::array<int, 3> pieces) const {
    // A slice has ghosts too.
    const double share =
        cut ? jobs : patch_points(grid, pieces, {2, 2, 2}) / static_cast<double>(grid.points());
    const MatrixCost each = cut ? cut->on(pieces) : on_slices;
    return {share * each.seconds, share * each.bytes};
  }

  [[nodiscard]] double all_seconds(const Grid& grid) const {
    return seconds + jobs * on_root.seconds + on_parts(grid, {1, 1, 1}).seconds;
  }

  void add_matrices(double count, double rows) {
    matrix_bytes += 8 * count * rows * rows;
    order = std::max(order, rows);
  }
};

/// The estimates of all methods, for a rho that is cut at `length`, or not at all.
std::array<Estimate, 3> estimates(const Problem& problem, const Survey& survey,
                                  std::optional<double> length, Cells& buffer);

/// The layout that an estimate takes on so many ranks, and what it then costs each.
Forecast forecast_for(const Grid& grid, const Problem::Parallel& parallel, const Estimate& estimate,
                      Cells buffer, int ranks);

}  // namespace qlbgk::inline simulation
