#pragma once

#include <cstddef>
#include <string_view>

// The loops over a panel of a matrix: its entries between two rows of the grid. A panel has a line
// along x for each offset d along x, in the order 0, 1, -1, 2, -2 and so on. An entry lies midway
// between its two cells, at the first plus floor(d/2). A Hermitian matrix has two parts: 0 is the
// real one, and 1 the imaginary one. Both loops take t = -i [H, source].

namespace qlbgk::kernel {

/// The place of a line in its panel.
constexpr std::ptrdiff_t pair_line(std::ptrdiff_t d) {
  return d > 0 ? 2 * d - 1 : -2 * d;
}

/// A neighbour's term in [H, source], for the lines d and -d, which are the sides 0 and 1. It is an
/// entry of the source times `weight`, or times the coefficient that lies `weights` beyond the
/// moving cell.
template <class Real>
struct PairTerm {
  std::ptrdiff_t offset[2];      ///< from the entry of side 0
  std::ptrdiff_t middle;         ///< the same for d = 0
  std::ptrdiff_t weights[2][2];  ///< by the source's part, and then by the side
  Real weight[2][2];
  int reach;   ///< the greatest d for which it is not cut
  int moving;  ///< 0 for the first cell, and 1 for the second
};

/// Most terms have one weight for both parts and both sides, which saves three loads. For
/// d = 0, their offset is that of side 0.
template <class Real>
struct PlainTerm {
  std::ptrdiff_t offset[2];
  Real weight;
  int reach;
};

template <class Term>
struct TermList {
  const Term* begin;
  const Term* end;
};

template <class Real>
struct PairTerms {
  TermList<PlainTerm<Real>> plain;
  TermList<PairTerm<Real>> uniform;
  TermList<PairTerm<Real>> varying;  ///< which take coefficients
};

template <class Real>
struct PairFetches {
  const Real* const* panels;
  std::ptrdiff_t count;
};

template <class Real>
struct PairPanel {
  std::ptrdiff_t length;  ///< of a line
  std::ptrdiff_t stride;  ///< between lines, which begin on whole vectors
  std::ptrdiff_t below;   ///< the cells between a line's ends and the walls
  std::ptrdiff_t above;
  std::ptrdiff_t most;  ///< the greatest d
  /// Whether the two rows are one. Then there is no side 1, and d = 0 has no imaginary part.
  bool diagonal;
  const Real* source[2];
  Real* target[2];
  /// The coefficients at the rows of the two cells. They start with H's diagonal.
  const Real* rows[2];
  const PairTerms<Real>* along;  ///< the neighbours along x, for each d, or null
  PairTerms<Real> across;        ///< the others, each list in the order of falling reach
  const double* damping;         ///< for each d
  /// What this panel and the next read or write, and is not in the cache. It is fetched early.
  PairFetches<Real> cold[2];
};

/// One degree of a flight: next = target + factor (t - damping source) replaces the target. If
/// there is a sum, sum = base + of_previous target + of_current source + of_next next.
template <class Real>
struct PairAdvance {
  Real factor;
  Real* sum[2];
  const Real* base[2];
  Real of_previous;
  Real of_current;
  Real of_next;
};

/// One part's step of damped leapfrog towards rate target = right + t, where the rate is the sum of
/// the damping and the two cells' rates. Each entry takes the longest step that is stable for it.
template <class Real>
struct PairRelax {
  int part;
  const Real* right;
  std::ptrdiff_t rates;  ///< their place among the coefficients
  Real hopping;          ///< bounds t without its diagonal terms, relative to the source
};

template <class Real>
struct PairLoopsOf {
  void (*advance)(const PairPanel<Real>&, const PairAdvance<Real>&);
  /// Adds to the target this factor times the neighbours' terms of t.
  void (*add)(const PairPanel<Real>&, Real);
  /// Returns the sum of the squared steps.
  double (*relax)(const PairPanel<Real>&, const PairRelax<Real>&);
};

struct PairKernels {
  PairLoopsOf<double> doubles;
  PairLoopsOf<float> singles;
};

/// The bytes of the widest vector. A loop may read this far beyond a line's end, and write it back
/// unchanged.
inline constexpr std::size_t pair_vector = 64;

PairKernels portable_pair_kernels();
PairKernels avx2_pair_kernels();
PairKernels avx512_pair_kernels();
/// Those of a set of `available`.
PairKernels pair_kernels(std::string_view name);

}  // namespace qlbgk::kernel
