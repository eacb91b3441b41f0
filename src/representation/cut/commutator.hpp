#pragma once

#include <array>
#include <map>
#include <vector>

#include "hamiltonian/stencil.hpp"
#include "kernels/pair_kernel.hpp"
#include "representation/cut/pair_lattice.hpp"

namespace qlbgk::cut {

/// The tables from which the kernel takes [H, g] and the cut's damping, for H = K + potential.
/// Construction and `store` are collective.
template <class Real>
class Commutator {
 public:
  Commutator(const PairLattice& lattice, const Stencil& kinetic, const GridField& potential,
             double absorption);

  /// Bounds [H, g] without H's diagonal, relative to g.
  [[nodiscard]] Real hopping() const { return hopping_; }
  /// Appends a field's surroundings to the coefficients, and returns where.
  std::ptrdiff_t store(const GridField& field);
  /// The panel of a visit, but for the fields. It holds until the next call.
  kernel::PairPanel<Real>& describe(const Pass& pass, std::size_t number);

 private:
  using Index = std::ptrdiff_t;
  using Term = kernel::PairTerm<Real>;
  using Plain = kernel::PlainTerm<Real>;

  /// H(x, x + step) for one step.
  struct Hop {
    std::array<Index, 2> weights;  // of it and of its negative, among the coefficients
    /// By the moving row and the match: a neighbour in the panel's own place, for a hop of 1.
    std::array<std::array<Term, 3>, 2> patterns;
    Real uniform;  // where nothing varies
  };
  /// The neighbours along x of a panel's lines.
  struct Along {
    std::vector<std::vector<Term>> terms;
    std::vector<std::vector<Plain>> plain;
    std::vector<kernel::PairTerms<Real>> lists;
  };
  struct Family {
    std::vector<double> damping;
    const Along* along;
  };

  /// Its `elements` may be absent if they are all `uniform`.
  void add_hop(const GridField& elements, double uniform);
  /// Sets a term's weights on one side, for this size of its hop.
  static void weigh(Term& term, std::size_t side, const Hop& hop, Real size, bool transposed);
  const Along& along(std::size_t family);
  [[nodiscard]] Term pattern(const Hop& hop, int moving, Pass::Match match) const;

  const PairLattice& lattice_;
  Real hopping_;
  bool varies_along_;
  std::vector<Real> coefficients_;  // H's diagonal comes first
  std::vector<Hop> hops_;
  /// For each row of the surroundings, each hop if it is the same all along it, and otherwise NaN.
  std::vector<Real> row_hops_;
  std::map<std::array<Index, 2>, Along> alongs_;  // which families of one width share
  std::vector<Family> families_;
  kernel::PairPanel<Real> panel_{};
  std::vector<Plain> plain_;  // its terms
  std::vector<Term> uniform_;
  std::vector<Term> varying_;
};

}  // namespace qlbgk::cut
