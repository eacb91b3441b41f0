#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "representation/cut/cut_operator.hpp"

namespace qlbgk::cut {

/// to = keep to + factor from, ghosts included.
void combine(PairMatrix& to, double keep, double factor, const PairMatrix& from);
/// How many matrices a rank may keep only to save time. Collective.
std::size_t spare_matrices(const Block& block, const PairLattice& lattice);

/// The last few solutions along a sweep, or in time, from which the next is extrapolated. A caller
/// guesses A and phi on the line through the last two, and that tells how far it has gone on. All
/// methods are collective.
class Precedents {
 public:
  Precedents(const Block& block, const PairLattice& lattice);

  /// The operator of the last solution, while anything else holds it.
  [[nodiscard]] std::shared_ptr<const CutOperator> last() const { return last_.lock(); }
  void forget();
  /// Raises such a guess to a parabola or a cubic, as far as the terms shrink fast. `g`, which is
  /// that of `last`, follows the same curve.
  void foresee(GridField& phi, GridField& chemical, PairMatrix& g);
  /// The solution of that guess. Without phi, it serves only as `last`.
  void add(GridField phi, GridField chemical, const std::shared_ptr<const CutOperator>& rho);

 private:
  struct Solution {
    double place;
    GridField phi;
    GridField chemical;
    std::optional<PairMatrix> g;  // none for the last
  };
  /// Lagrange's weights at `place_`, of the last `count` solutions.
  [[nodiscard]] Field weights(std::size_t count) const;

  const Block& block_;
  const PairLattice& lattice_;
  std::size_t most_;                // solutions
  std::deque<Solution> solutions_;  // the last comes first
  double place_ = 0;                // of the next
  std::weak_ptr<const CutOperator> last_;
};

}  // namespace qlbgk::cut
