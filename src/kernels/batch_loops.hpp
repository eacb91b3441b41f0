#pragma once

#include "kernels/batch_kernel.hpp"
#include "kernels/kernel_vectors.hpp"

namespace qlbgk::kernel {

/// The loops behind BatchKernels. See Vectors for `Isa`.
template <class Isa, class Real>
class BatchLoops {
 public:
  static void advance(const StencilOf<Real>& stencil, const BatchLevel<Real>& level) {
    static constexpr BatchAdvance<Real> loops[3][widest_radius] = {
        {advance_runs<1, 1>, advance_runs<1, 2>, advance_runs<1, 3>, advance_runs<1, 4>},
        {advance_runs<2, 1>, advance_runs<2, 2>, advance_runs<2, 3>, advance_runs<2, 4>},
        {advance_runs<3, 1>, advance_runs<3, 2>, advance_runs<3, 3>, advance_runs<3, 4>}};
    loops[stencil.dimension - 1][stencil.radius - 1](stencil, level);
  }

 private:
  using Base = Vectors<Isa, Real>;
  using Vector = typename Base::Vector;
  using Index = std::ptrdiff_t;
  static constexpr auto cell = static_cast<Index>(lanes<Real>);

  /// What a run may assume about its couplings.
  enum class Kind {
    plain,      // they are the same to both sides
    reflected,  // they are the same all along it
    varying
  };

  template <int Dimension, int Radius>
  static void advance_runs(const StencilOf<Real>& stencil, const BatchLevel<Real>& level) {
    for (const BatchRun* run = level.begin; run < level.end; ++run) {
      bool plain = true;
      for (int a = 1; a < Dimension; ++a) {
        const Neighbour* here = stencil.along[a] + (a == 1 ? run->y : run->z);
        for (int k = 1; k <= Radius; ++k) plain &= here[-k].sign + here[k].sign > 1;
      }
      // Vectors that are narrower than a cell take turns.
      for (Index lane = 0; lane < cell; lane += Base::width) {
        if (stencil.bonds != nullptr) {
          advance_run<Dimension, Radius, Kind::varying>(stencil, level, *run, lane);
        } else if (plain) {
          advance_run<Dimension, Radius, Kind::plain>(stencil, level, *run, lane);
        } else {
          advance_run<Dimension, Radius, Kind::reflected>(stencil, level, *run, lane);
        }
      }
    }
  }

  /// The neighbours along x slide through registers, so a row needs no halo.
  template <int Dimension, int Radius, Kind kind>
  [[gnu::always_inline]] static void advance_run(const StencilOf<Real>& stencil,
                                                 const BatchLevel<Real>& level, BatchRun run,
                                                 Index lane) {
    constexpr int terms = 2 * Dimension * Radius;  // in the order of StencilOf::bonds
    const int index[3] = {0, run.y, run.z};
    const Index start = level.starts[0][run.y] + level.starts[1][run.z] + lane;
    const Real* __restrict row = level.current + start;
    Real* __restrict other = level.other + start;
    const Index first = stencil.along[1][run.y].offset + stencil.along[2][run.z].offset;
    const Real* diagonal = stencil.diagonal + first;
    const Real* bonds = kind == Kind::varying ? stencil.bonds + first * terms : nullptr;
    const Real* beside[terms];
    Real weights[terms];
#pragma GCC unroll 24
    for (int t = 0; t < terms; ++t) {
      const int a = t / (2 * Radius);
      const int k = t / 2 % Radius + 1;
      const int there = index[a] + (t % 2 == 0 ? -k : k);
      weights[t] = stencil.coupling[a][k];
      if (a == 0) continue;
      beside[t] = row + (level.starts[a - 1][there] - level.starts[a - 1][index[a]]);
      if (kind == Kind::reflected) weights[t] *= static_cast<Real>(stencil.along[a][there].sign);
    }
    const auto nx = static_cast<std::size_t>(stencil.nx);
    const Neighbour* images = stencil.along[0];
    const auto fetch = [&](Index x) {
      if (static_cast<std::size_t>(x) < nx) [[likely]] {
        return Base::load(row + x * cell);
      }
      return static_cast<Real>(images[x].sign) * Base::load(row + images[x].offset * cell);
    };
    Vector line[2 * Radius + 1];
#pragma GCC unroll 8
    for (int j = 0; j < 2 * Radius; ++j) line[j + 1] = fetch(run.begin + j - Radius);

    for (Index x = run.begin; x < run.end; ++x) {
#pragma GCC unroll 8
      for (int j = 0; j < 2 * Radius; ++j) line[j] = line[j + 1];
      line[2 * Radius] = fetch(x + Radius);
      const Index at = x * cell;
      Vector sums[2] = {diagonal[x] * line[Radius] - Base::load(other + at)};
#pragma GCC unroll 12
      for (int t = 0; t < terms; t += 2) {
        const int k = t / 2 % Radius + 1;
        const bool along = t < 2 * Radius;
        const Vector behind = along ? line[Radius - k] : Base::load(beside[t] + at);
        const Vector ahead = along ? line[Radius + k] : Base::load(beside[t + 1] + at);
        if constexpr (kind == Kind::varying) {
          const Real* own = bonds + (x & -cell) * terms + (x & (cell - 1));
          sums[0] += own[t * cell] * behind;
          sums[1] += own[(t + 1) * cell] * ahead;
        } else if (kind == Kind::plain || along) {
          sums[1 - t / 2 % 2] += weights[t] * (behind + ahead);
        } else {
          sums[0] += weights[t] * behind;
          sums[1] += weights[t + 1] * ahead;
        }
      }
      Base::store(other + at, sums[0] + sums[1]);
    }
  }
};

template <class Isa>
BatchKernels batch_table() {
  return {BatchLoops<Isa, double>::advance, BatchLoops<Isa, float>::advance};
}

}  // namespace qlbgk::kernel
