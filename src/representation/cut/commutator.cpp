#include "representation/cut/commutator.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "representation/cut/absorption.hpp"

namespace qlbgk::cut {
namespace {

using Index = std::ptrdiff_t;

/// H on this rank's part, with the images beyond the walls folded in.
struct Elements {
  Elements(const Stencil& kinetic, const GridField& potential)
      : diagonal(shifted(potential, -min_of(potential) - kinetic.centre())),
        steps(stencil_width(kinetic.grid()) - 1, GridField(potential.partition())) {
    const Window& window = potential.partition().ghosted();
    add(diagonal.local(), 1, kinetic.centres(window));
    GridField sums(potential.partition());
    for_each_run(kinetic.grid(), window, [&](const Run& run) {
      const auto distance = static_cast<Index>(run.distance);
      GridField& target =
          distance == 0
              ? diagonal
              : steps[step_number(kinetic.grid(), run.axis, run.forward ? distance : -distance)];
      const Couplings elements = kinetic.elements(run);
      for (std::size_t k = 0; k < run.length; ++k) {
        target[run.first + k] += elements[k];
        sums[run.first + k] += std::abs(elements[k]);
      }
    });
    row_sum = max_of(sums);
  }

  GridField diagonal;            // less a constant
  std::vector<GridField> steps;  // H(x, x + step)
  double row_sum;                // the greatest of their sizes' sums
};

}  // namespace

template <class Real>
Commutator<Real>::Commutator(const PairLattice& lattice, const Stencil& kinetic,
                             const GridField& potential, double absorption)
    : lattice_(lattice) {
  const Grid& grid = kinetic.grid();
  const Elements elements(kinetic, potential);
  hopping_ = static_cast<Real>(2.04 * elements.row_sum);
  store(elements.diagonal);

  const auto radius = static_cast<Index>(grid.radius());
  const Range cells = lattice.partition().owned()[0];
  constexpr Index far = std::numeric_limits<int>::max();
  const bool walled = grid.axes[0].boundary != Boundary::periodic;
  panel_.length = static_cast<Index>(cells.size());
  panel_.stride = lattice.stride();
  panel_.below = walled ? static_cast<Index>(cells.begin) : far;
  panel_.above = walled ? static_cast<Index>(grid.cells(0) - cells.end) : far;
  varies_along_ = kinetic.varies() || std::min(panel_.below, panel_.above) <=
                                          radius + lattice.offsets().extent()[0] / 2;

  const Cells& extent = lattice.surroundings().window().extent;
  row_hops_.resize(extent[1] * extent[2] * elements.steps.size());
  for (std::size_t axis = 0; axis < grid.dimension(); ++axis) {
    for (Index step = -radius; step <= radius; ++step) {
      if (step == 0) continue;
      const bool plain = !kinetic.varies() && grid.axes[axis].boundary == Boundary::periodic;
      add_hop(plain ? GridField() : elements.steps[step_number(grid, axis, step)],
              kinetic.uniform_coupling(axis, static_cast<std::size_t>(std::abs(step))));
    }
  }

  const PairOffsets& offsets = lattice.offsets();
  for (std::size_t number = 0; number < offsets.families().size(); ++number) {
    Family& family = families_.emplace_back();
    for (Index x = 0; x <= offsets.families()[number].most; ++x) {
      const double distance = offsets.radius(offsets.families()[number].slot(x));
      family.damping.push_back(absorption * damping_at(distance));
    }
    family.along = &along(number);
  }
  for (Hop& hop : hops_) {
    for (const int moving : {0, 1}) {
      using enum Pass::Match;
      hop.patterns[static_cast<std::size_t>(moving)] = {pattern(hop, moving, straight),
                                                        pattern(hop, moving, transposed),
                                                        pattern(hop, moving, folded)};
    }
  }
  plain_.resize(2 * hops_.size());
  uniform_.resize(plain_.size());
  varying_.resize(plain_.size());
}

template <class Real>
Index Commutator<Real>::store(const GridField& field) {
  const auto start = static_cast<Index>(coefficients_.size());
  for (const double value : lattice_.surroundings().gather(field)) {
    coefficients_.push_back(static_cast<Real>(value));
  }
  coefficients_.resize(coefficients_.size() + kernel::pair_vector / sizeof(Real));
  return start;
}

template <class Real>
void Commutator<Real>::add_hop(const GridField& elements, double uniform) {
  const Window& window = lattice_.surroundings().window();
  const std::size_t rows = window.extent[1] * window.extent[2];
  const std::size_t count = row_hops_.size() / rows;
  const std::size_t number = hops_.size();
  Hop& hop = hops_.emplace_back(Hop{{}, {}, static_cast<Real>(uniform)});
  for (std::size_t row = 0; row < rows; ++row) row_hops_[row * count + number] = hop.uniform;
  if (elements.absent()) return;
  hop.weights[0] = store(elements);
  hop.weights[1] = static_cast<Index>(coefficients_.size());
  for (Index k = hop.weights[0]; k < hop.weights[1]; ++k) {
    coefficients_.push_back(-coefficients_[static_cast<std::size_t>(k)]);
  }
  const auto margin = static_cast<Index>(window.before[0]);
  for (std::size_t row = 0; row < rows && panel_.length > 0; ++row) {
    const Real* values = coefficients_.data() + hop.weights[0] + margin + row * window.extent[0];
    const bool same = std::all_of(values - std::min(margin, panel_.below),
                                  values + panel_.length + std::min(margin, panel_.above),
                                  [&](Real value) { return value == *values; });
    row_hops_[row * count + number] = same ? *values : std::numeric_limits<Real>::quiet_NaN();
  }
}

template <class Real>
void Commutator<Real>::weigh(Term& term, std::size_t side, const Hop& hop, Real size,
                             bool transposed) {
  for (std::size_t part = 0; part < 2; ++part) {
    // The imaginary part is antisymmetric.
    const bool minus = (term.moving == 1) != (part == 1 && transposed);
    term.weights[part][side] = hop.weights[minus];
    term.weight[part][side] = minus ? -size : size;
  }
}

template <class Real>
auto Commutator<Real>::along(std::size_t family) -> const Along& {
  const Grid& grid = lattice_.partition().grid();
  const Index most = lattice_.offsets().families()[family].most;
  const auto [found, fresh] = alongs_.try_emplace({most, family == 0});
  Along& result = found->second;
  for (Index x = 0; fresh && x <= most; ++x) {
    std::vector<Term>& terms = result.terms.emplace_back();
    bool straight = !varies_along_;
    for (std::size_t side = 0; side < (family == 0 || x == 0 ? 1 : 2); ++side) {
      const auto steps = steps_along(lattice_.offsets(), grid.radius(), family, side == 0 ? x : -x);
      terms.resize(steps.size());
      for (std::size_t k = 0; k < steps.size(); ++k) {
        const StepAlong& step = steps[k];
        const Hop& hop = hops_[step_number(grid, 0, step.step)];
        Term& term = terms[k];
        term.offset[side] = lattice_.at(0, step.line) + step.shift - lattice_.at(0, x);
        term.middle = term.offset[0];
        term.moving = step.moving;
        weigh(term, side, hop, hop.uniform, step.transposed);
        straight &= !step.transposed;
      }
    }
    kernel::PairTerms<Real>& list = result.lists.emplace_back();
    if (straight) {
      std::vector<Plain>& plain = result.plain.emplace_back();
      for (const Term& term : terms) {
        plain.push_back({{term.offset[0], term.offset[1]}, term.weight[0][0], 0});
      }
      list.plain = {plain.data(), plain.data() + plain.size()};
    } else {
      kernel::TermList<Term>& kind = varies_along_ ? list.varying : list.uniform;
      kind = {terms.data(), terms.data() + terms.size()};
    }
  }
  return result;
}

template <class Real>
auto Commutator<Real>::pattern(const Hop& hop, int moving, Pass::Match match) const -> Term {
  Term term{};
  term.moving = moving;
  for (std::size_t side = 0; side < 2; ++side) {
    const bool transposed =
        match == Pass::Match::folded ? side == 1 : match == Pass::Match::transposed;
    term.offset[side] = (side == 1) != transposed ? lattice_.stride() : 0;
    weigh(term, side, hop, 1, transposed);
  }
  return term;
}

template <class Real>
kernel::PairPanel<Real>& Commutator<Real>::describe(const Pass& pass, std::size_t number) {
  const Pass::Visit& visit = pass.visits[number];
  const Family& family = families_[visit.family];
  panel_.most = static_cast<Index>(family.damping.size()) - 1;
  panel_.diagonal = visit.family == 0;
  panel_.along = pass.along_x ? family.along->lists.data() : nullptr;
  panel_.damping = family.damping.data();
  std::array<const Real*, 2> hops{};
  for (std::size_t k = 0; k < 2; ++k) {
    panel_.rows[k] = coefficients_.data() + lattice_.start_of(visit.rows[k]);
    hops[k] = row_hops_.data() + visit.rows[k] * hops_.size();
  }
  Plain* plain = plain_.data();
  Term* uniform = uniform_.data();
  Term* varying = varying_.data();
  const Index stride = panel_.stride;
  const Index own = visit.line;
  for (const Pass::Link& link :
       std::span(pass.links).subspan(visit.links, pass.visits[number + 1].links - visit.links)) {
    const Real weight = hops[link.moving][link.step];
    const bool varies = std::isnan(weight);
    const Index middle = (link.line - own) * stride;
    if (!varies && link.match == Pass::Match::straight) {
      constexpr std::array<Real, 2> signs = {1, -1};
      *plain++ = {
          {middle, middle + stride}, signs[link.moving] * weight, static_cast<int>(link.reach)};
      continue;
    }
    const Term& like = hops_[link.step].patterns[link.moving][static_cast<std::size_t>(link.match)];
    Term& term = varies ? *varying++ : *uniform++;
    if (varies) term = like;
    term.middle = middle;
    term.reach = static_cast<int>(link.reach);
    for (std::size_t side = 0; side < 2; ++side) term.offset[side] = like.offset[side] + middle;
    for (std::size_t k = 0; k < 4; ++k)
      term.weight[k / 2][k % 2] = like.weight[k / 2][k % 2] * weight;
  }
  panel_.across = {{plain_.data(), plain}, {uniform_.data(), uniform}, {varying_.data(), varying}};
  return panel_;
}

template class Commutator<float>;
template class Commutator<double>;

}  // namespace qlbgk::cut
