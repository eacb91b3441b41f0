#include "representation/cut/liouvillian.hpp"

#include <algorithm>

#include "kernels/pair_kernel.hpp"
#include "kernels/subnormals.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "representation/cut/commutator.hpp"

namespace qlbgk::cut {
namespace {

using Index = std::ptrdiff_t;

template <class Real>
class TunedLiouvillian : public Liouvillian {
 public:
  TunedLiouvillian(const PairLattice& lattice, const Stencil& kinetic, const GridField& potential,
                   double absorption, const GridField& rates, kernel::PairLoopsOf<Real> loops)
      : lattice_(lattice), loops_(loops), commutator_(lattice, kinetic, potential, absorption) {
    if (!rates.absent()) rates_ = commutator_.store(scaled(rates, 0.5));
  }

  void advance(const PairMatrix& current, PairMatrix& other, double factor,
               const Sum& sum) override {
    [[maybe_unused]] const FlushSubnormals flush;
    kernel::PairAdvance<Real> job{static_cast<Real>(factor),
                                  {},
                                  {},
                                  static_cast<Real>(sum.of_previous),
                                  static_cast<Real>(sum.of_current),
                                  static_cast<Real>(sum.of_next)};
    const Parts<const Real> from = parts_of(current);
    const Parts<Real> to = parts_of(other);
    std::vector<const Real*> own = {to[0], to[1]};
    const Passes& passes = lattice_.passes();
    // The sum's previous term must last until the second pass.
    const bool split = !passes.split.empty() && sum.of_previous == 0;
    if (split) {
      sweep(passes.split[0], from, to, from, own, {},
            [&](const auto& panel, Index) { loops_.add(panel, job.factor); });
    }
    Parts<Real> sums{};
    Parts<const Real> bases{};
    if (sum.sum != nullptr) {
      sums = parts_of(*sum.sum);
      bases = parts_of(*sum.base);
      own.insert(own.end(), bases.begin(), bases.end());
    }
    sweep(split ? passes.split[1] : passes.whole, from, to, from, own, to,
          [&](const auto& panel, Index at) {
            for (std::size_t p = 0; p < 2 && sum.sum != nullptr; ++p) {
              job.sum[p] = sums[p] + at;
              job.base[p] = bases[p] + at;
            }
            loops_.advance(panel, job);
          });
  }

  double relax(PairMatrix& g, const PairMatrix& right) override {
    [[maybe_unused]] const FlushSubnormals flush;
    const Parts<Real> to = parts_of(g);
    double squares = 0;
    for (const std::size_t p : {1U, 0U}) {
      const Real* given = parts_of(right)[p];
      sweep(lattice_.passes().whole, {to[0], to[1]}, to, std::array<const Real*, 1>{to[1 - p]},
            std::array<const Real*, 2>{to[p], given}, std::array{to[p]},
            [&](const auto& panel, Index at) {
              squares += loops_.relax(
                  panel, {static_cast<int>(p), given + at, rates_, commutator_.hopping()});
            });
    }
    return squares;
  }

 private:
  template <class Value>
  using Parts = std::array<Value*, 2>;
  using Fields = std::span<const Real* const>;

  static Parts<Real> parts_of(PairMatrix& g) { return {g.real.data<Real>(), g.imag.data<Real>()}; }
  static Parts<const Real> parts_of(const PairMatrix& g) {
    return {g.real.data<Real>(), g.imag.data<Real>()};
  }

  /// What a panel will miss in the cache: its neighbours in some fields, and itself in others.
  kernel::PairFetches<Real> cold(const Pass& pass, std::size_t visit, Fields around, Fields own) {
    std::vector<const Real*>& list = cold_[visit % 2];
    list.clear();
    if (visit == pass.size()) return {};
    for (std::size_t k = pass.visits[visit].missed; k < pass.visits[visit + 1].missed; ++k) {
      for (const Real* field : around) list.push_back(field + lattice_.at(pass.missed[k]));
    }
    const Index at = lattice_.at(pass.visits[visit].line);
    for (const Real* field : own) list.push_back(field + at);
    return {list.data(), std::ssize(list)};
  }

  /// Calls visit(panel, its place in a field) for every panel, and fills the ghosts of the parts
  /// that this has `changed`.
  template <class Visit>
  void sweep(const Pass& pass, Parts<const Real> from, Parts<Real> to, Fields around, Fields own,
             std::span<Real* const> changed, Visit visit) {
    const Panels& panels = lattice_.panels();
    kernel::PairFetches<Real> fetches = cold(pass, 0, around, own);
    for (std::size_t k = 0; k < pass.size(); ++k) {
      pass.prefetch(k);
      const Index at = lattice_.at(pass.visits[k].line);
      kernel::PairPanel<Real>& panel = commutator_.describe(pass, k);
      for (std::size_t p = 0; p < 2; ++p) {
        panel.source[p] = from[p] + at;
        panel.target[p] = to[p] + at;
      }
      panel.cold[0] = fetches;
      panel.cold[1] = fetches = cold(pass, k + 1, around, own);
      visit(panel, at);
      for (Real* field : changed) {
        lattice_.halo().wrap(field + at, panels.lines_of(pass.visits[k].family));
      }
    }
    for (Real* field : changed) lattice_.halo().exchange(field + lattice_.at(0));
    profile().point_updates +=
        static_cast<double>(changed.size() * panels.owned_lines() * lattice_.length());
  }

  const PairLattice& lattice_;
  kernel::PairLoopsOf<Real> loops_;
  Commutator<Real> commutator_;
  Index rates_ = 0;
  std::array<std::vector<const Real*>, 2> cold_;  // of a panel and of the next
};

}  // namespace

std::unique_ptr<Liouvillian> make_liouvillian(const PairLattice& lattice, const Stencil& kinetic,
                                              const GridField& potential, double absorption,
                                              const GridField& rates,
                                              const kernel::Kernels& kernels) {
  const kernel::PairKernels loops = kernel::pair_kernels(kernels.name);
  if (lattice.single()) {
    return std::make_unique<TunedLiouvillian<float>>(lattice, kinetic, potential, absorption, rates,
                                                     loops.singles);
  }
  return std::make_unique<TunedLiouvillian<double>>(lattice, kinetic, potential, absorption, rates,
                                                    loops.doubles);
}

}  // namespace qlbgk::cut
