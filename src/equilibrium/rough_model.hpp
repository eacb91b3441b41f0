#pragma once

#include "equilibrium/balance.hpp"
#include "equilibrium/theta.hpp"
#include "parallel/petsc.hpp"

namespace qlbgk {

/// Steps for densities with sharp edges or moving fronts. There W has walls many orders above T,
/// and a linear step in W turns a wall into a well. This solves the density-gradient model for
/// l = ln(n'/n) instead, by Newton's method on sparse matrices, and moves W as the model does.
/// Vectors count on this rank's slab only. All methods are collective.
class RoughModel {
 public:
  RoughModel(const Setting& setting, const Slab& slab, const Balance& balance);

  /// W - step meets the balance in the model, where J has this gradient at theta.
  [[nodiscard]] Field first_step(const Theta& theta, const Field& gradient);
  /// The same for the linearised model.
  [[nodiscard]] Field solve(const Theta& theta, const Field& x);

 private:
  [[nodiscard]] Field step(const Theta& theta, Field gradient, bool linear);
  void choose_solver();
  void calibrate(const Theta& theta);
  /// W(l), but for terms without l. Leaves its derivative in slope_.
  Field potential_at(const Field& log_ratio);
  [[nodiscard]] Field times(Mat matrix, const Field& x) const;
  /// Solves (n' - Q'' slope) x = right.
  Field newton(const Field& log_ratio, const Field& right);

  const Setting& setting_;
  const Slab& slab_;
  const Balance& balance_;
  Slab parts_;  // who holds the matrices' rows
  bool working_;
  Kinetic kinetic_;
  Field density_;
  Field scale_;   // below 1 where theta's wall is lower than the model's
  Field hidden_;  // by how much it is higher: a longer hop, or a density under its floor
  MatHandle stiffness_;
  MatHandle slope_;
  MatHandle jacobian_;
  KspHandle solver_;
  VecHandle in_;
  VecHandle out_;
};

/// Whether the model's LU factorisations take no more than a few seconds. Otherwise they are
/// incomplete.
bool is_small(const Grid& grid);

/// Whether theta has walls too steep for the grid, which the smooth model cannot follow.
bool is_rough(const Setting& setting, const Theta& theta);

}  // namespace qlbgk
