#include "representation/cut/liouvillian.hpp"

#include <algorithm>

#include "kernels/pair_kernel.hpp"
#include "kernels/subnormals.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "representation/cut/commutator.hpp"

namespace qlbgk::cut {
namespace {

using Index = std::ptrdiff_t;

/// The panels of one part that a flight takes before those of the other. Each reads both.
constexpr std::size_t panels_in_turn = 64;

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
                                  nullptr,
                                  nullptr,
                                  nullptr,
                                  static_cast<Real>(sum.of_previous),
                                  static_cast<Real>(sum.of_current),
                                  static_cast<Real>(sum.of_next)};
    const std::size_t count = lattice_.panels().owned().size();
    for (std::size_t first = 0; first < count; first += panels_in_turn) {
      const Range turn{first, std::min(first + panels_in_turn, count)};
      for (const auto part : {&PairMatrix::real, &PairMatrix::imag}) {
        for_each_panel(current, other, current.*part, part, turn, factor,
                       [&](const auto& panel, Index at) {
                         job.current = (current.*part).template data<Real>() + at;
                         if (sum.sum != nullptr) {
                           job.sum = (sum.sum->*part).template data<Real>() + at;
                           job.base = (sum.base->*part).template data<Real>() + at;
                         }
                         loops_.advance(panel, job);
                       });
      }
    }
    exchange(other.real);
    exchange(other.imag);
  }

  double relax(PairMatrix& g, const PairMatrix& right) override {
    [[maybe_unused]] const FlushSubnormals flush;
    const Range all{0, lattice_.panels().owned().size()};
    double squares = 0;
    for (const auto part : {&PairMatrix::imag, &PairMatrix::real}) {
      for_each_panel(g, g, right.*part, part, all, 1, [&](const auto& panel, Index at) {
        squares += loops_.relax(
            panel, {(right.*part).template data<Real>() + at, rates_, commutator_.hopping()});
      });
      exchange(g.*part);
    }
    return squares;
  }

 private:
  void exchange(PairField& field) const {
    lattice_.halo().exchange(field.data<Real>() + lattice_.at(0));
  }

  /// Calls visit(panel, its place in a field) for one part of some panels. The real part of L g is
  /// [H, Im g], and the imaginary one -[H, Re g]. The kernel will also read `extra`.
  template <class Visit>
  void for_each_panel(const PairMatrix& from, PairMatrix& to, const PairField& extra,
                      PairField PairMatrix::*part, Range numbers, double factor, Visit visit) {
    const bool real = part == &PairMatrix::real;
    const Real* source = (real ? from.imag : from.real).template data<Real>();
    Real* target = (to.*part).template data<Real>();
    const auto list_cold = [&](std::size_t number) {
      const auto& [missed, starts] = lattice_.misses();
      const Real** const first = cold_[number % 2].data();
      const Real** next = first;
      for (std::size_t k = starts[number]; k < starts[number + 1]; ++k) {
        *next++ = source + lattice_.at(missed[k]);
      }
      if (number < lattice_.panels().owned().size()) {
        const Index at = lattice_.at(lattice_.panels().owned()[number].line);
        *next++ = target + at;
        *next++ = extra.data<Real>() + at;
      }
      return kernel::PairFetches<Real>{first, next - first};
    };
    kernel::PairFetches<Real> cold = list_cold(numbers.begin);
    std::size_t lines = 0;
    for (std::size_t number = numbers.begin; number < numbers.end; ++number) {
      const Panels::Panel& own = lattice_.panels().owned()[number];
      const Index at = lattice_.at(own.line);
      kernel::PairPanel<Real>& panel = commutator_.describe(number, real);
      panel.source = source + at;
      panel.target = target + at;
      panel.cold[0] = cold;
      panel.cold[1] = cold = list_cold(number + 1);
      panel.factor = static_cast<Real>(real ? factor : -factor);
      visit(panel, at);
      lattice_.halo().wrap(panel.target, lattice_.panels().lines_of(own.family));
      lines += lattice_.panels().lines_of(own.family);
    }
    profile().point_updates += static_cast<double>(lines * lattice_.length());
  }

  const PairLattice& lattice_;
  kernel::PairLoopsOf<Real> loops_;
  Commutator<Real> commutator_;
  Index rates_ = 0;
  /// For a panel and the next: its neighbours along two axes, and three fields of its own.
  std::array<std::array<const Real*, 8 * kernel::widest_radius + 3>, 2> cold_{};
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
