#pragma once

#include <memory>

#include "representation/cut/cut_operator.hpp"
#include "representation/cut/liouvillian.hpp"
#include "representation/march.hpp"

namespace qlbgk::cut {

/// rate g - L g = right, at one H. All methods are collective.
class Equation {
 public:
  /// `rates` is eps (sigma + Gamma). The right side is zero at first.
  Equation(const Block& block, const PairLattice& lattice, GridField rates);

  void set_potential(const GridField& potential);
  /// right = rate (history - theta) + i [A, theta], where `rate` is eps sigma.
  void set_source(const CutTheta& theta, const GridField& chemical, double rate,
                  const std::vector<TimeDerivative::Term>& history);
  /// A diagonal right side, and nothing else.
  void set_source(const GridField& diagonal);
  /// Applies it to g, and to the source of a stationary state.
  void nudge(const CutTheta& theta, const Nudge& nudge, PairMatrix& g);

  /// Returns the sum of the squared steps.
  double march(PairMatrix& g, double time);
  /// As `march_to_rest` does. The diagonal's change counts from `start`. `noise` is that of
  /// theta's entries, relative to its `trace`.
  double march(PairMatrix& g, const GridField& start, double accuracy, double noise, double trace);

 private:
  const Block& block_;
  const PairLattice& lattice_;
  GridField rates_;
  std::unique_ptr<Liouvillian> liouvillian_;
  PairMatrix right_;
};

}  // namespace qlbgk::cut
