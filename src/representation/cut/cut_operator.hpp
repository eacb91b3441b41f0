#pragma once

#include <memory>
#include <vector>

#include "representation/cut/pair_lattice.hpp"
#include "representation/representation.hpp"

namespace qlbgk::cut {

/// An equilibrium within the coherence length.
struct CutTheta {
  GridField potential;  ///< W
  GridField diagonal;   ///< in double precision
  PairField entries;
};

/// rho within the coherence length, as weight (theta + g). Only g is cut and absorbed, so a state
/// at rest stays exactly at rest. Ghosts are filled.
struct CutOperator : Stored {
  CutOperator(std::shared_ptr<const CutTheta> equilibrium, PairMatrix rest, double factor)
      : theta(std::move(equilibrium)), g(std::move(rest)), weight(factor) {}

  std::shared_ptr<const CutTheta> theta;
  PairMatrix g;
  double weight;
};

// All of these are collective.

/// theta for W as it is. `trace` is about theta's, or more. A `rough` one has more rounding. That
/// serves a flight, which takes its density from elsewhere, but is too noisy for a solver.
std::shared_ptr<const CutTheta> cut_theta(const Block& block, const PairLattice& lattice,
                                          const GridField& potential, double trace,
                                          bool rough = false);

/// `rest`, which may be null, plus the phase factor of theta and these modes. It is given this
/// diagonal, which is its own but for rounding. Nothing else may hold `rest`.
std::shared_ptr<CutOperator> cut_sum(std::shared_ptr<CutOperator> rest,
                                     std::shared_ptr<const CutTheta> theta,
                                     const std::vector<PhaseFactor>& phase_factors,
                                     const std::vector<FieldMode>& modes,
                                     const GridField& diagonal);

/// The Frobenius norm of g beyond half the coherence length, over that of rho.
double outer_weight(const CutOperator& rho);

/// The flight of rho, whose diagonal is given. Of the samples it gives the diagonal alone.
Propagated propagate_cut(const Block& block, const CutOperator& rho, const GridField& diagonal,
                         const Flight& flight);

/// Marches the equation of g to rest, from the last g. The block and the lattice must outlive it.
std::unique_ptr<LyapunovSolver> solver(const Block& block, const PairLattice& lattice,
                                       const Damping& damping, double epsilon);

}  // namespace qlbgk::cut
