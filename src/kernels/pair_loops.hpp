#pragma once

#include "kernels/kernel_vectors.hpp"
#include "kernels/pair_kernel.hpp"

namespace qlbgk::kernel {

/// The lines d and -d are cut into blocks whose sums stay in registers while the terms go by. So a
/// term costs one load and one multiply-add a vector, and short lines share what else it costs.
template <class Isa, class Real>
class PairLoops {
 public:
  static PairLoopsOf<Real> table() { return {advance, add_neighbours, relax}; }

 private:
  using Base = Vectors<Isa, Real>;
  using Vector = typename Base::Vector;
  using Index = std::ptrdiff_t;
  using Panel = PairPanel<Real>;
  using Term = PairTerm<Real>;
  static constexpr Index width = Base::width;
  static constexpr Index cache_line = 64 / sizeof(Real);
  static constexpr Index least_lead = 16 * cache_line;  // of a prefetch

  [[gnu::always_inline]] static Vector load(const Real* from) { return Base::load(from); }

  /// Which lanes of a vector lie on the line: all of them, or a range.
  struct Whole {
    [[gnu::always_inline]] static Vector choose(Vector inside, Vector /*beyond*/) { return inside; }
  };
  struct Partial {
    Index begin;
    Index end;
    Index first = 0;  // the number of the vector's first lane
    [[gnu::always_inline]] [[nodiscard]] Vector choose(Vector inside, Vector beyond) const {
      decltype(inside < beyond) numbers;
      using Number = std::remove_reference_t<decltype(numbers[0])>;
      for (Index k = 0; k < width; ++k) numbers[k] = static_cast<Number>(k);
      numbers += static_cast<Number>(first);
      return (numbers >= static_cast<Number>(begin)) & (numbers < static_cast<Number>(end))
                 ? inside
                 : beyond;
    }
  };

  /// The lines d and -d.
  struct Lines {
    Index d;
    Index at;                 // of side 0 in the panel
    const Real* cells[2][2];  // the coefficients at each side's first and second cell
    PairTerms<Real> across;
    Real damping;
    PairFetches<Real> soon;
    Index ahead;  // the place in those to fetch from
  };

  /// The sums of a block, by the source's part. A loop takes both, or one that it names.
  template <int Parts, int Sides, int Count>
  using Sums = Vector[Parts][Sides][Count];

  template <int Parts, int Sides, int Count>
  [[gnu::always_inline]] static void add(Sums<Parts, Sides, Count>& sums,
                                         const TermList<PlainTerm<Real>>& terms,
                                         const Real* const* source) {
    for (const PlainTerm<Real>* term = terms.begin; term != terms.end; ++term) {
#pragma GCC unroll 2
      for (int side = 0; side < Sides; ++side) {
#pragma GCC unroll 2
        for (int p = 0; p < Parts; ++p) {
#pragma GCC unroll 4
          for (int v = 0; v < Count; ++v) {
            sums[p][side][v] += term->weight * load(source[p] + term->offset[side] + v * width);
          }
        }
      }
    }
  }

  template <bool vary, int Parts, int Sides, int Count>
  [[gnu::always_inline]] static void add(Sums<Parts, Sides, Count>& sums,
                                         const TermList<Term>& terms, const Lines& lines,
                                         const Real* const* source, int first_part, Index start) {
    for (const Term* term = terms.begin; term != terms.end; ++term) {
#pragma GCC unroll 2
      for (int side = 0; side < Sides; ++side) {
        const Index offset = Sides == 1 && lines.d == 0 ? term->middle : term->offset[side];
#pragma GCC unroll 2
        for (int p = 0; p < Parts; ++p) {
          const Real* from = source[p] + offset;
          const Real* weights =
              lines.cells[side][term->moving] + term->weights[first_part + p][side] + start;
#pragma GCC unroll 4
          for (int v = 0; v < Count; ++v) {
            if constexpr (vary) {
              sums[p][side][v] += load(weights + v * width) * load(from + v * width);
            } else {
              sums[p][side][v] += term->weight[first_part + p][side] * load(from + v * width);
            }
          }
        }
      }
    }
  }

  template <int Sides, int Count>
  [[gnu::always_inline]] static void prefetch(const Lines& lines, Index stride, Index start) {
    for (Index k = 0; k < lines.soon.count; ++k) {
      const Real* ahead = lines.soon.panels[k] + lines.ahead + start;
#pragma GCC unroll 2
      for (int side = 0; side < Sides; ++side) {
#pragma GCC unroll 4
        for (Index x = 0; x < Count * width; x += cache_line) {
          __builtin_prefetch(ahead + side * stride + x, 0, 2);
        }
      }
    }
  }

  /// Hands `Count` vectors of each side to `finish`, from `start` on. Of all their lanes, these lie
  /// on the line.
  template <int Sides, int Count, class Finish>
  [[gnu::always_inline]] static void block(const Panel& panel, const Lines& lines, Index start,
                                           Finish& finish, Partial lanes) {
    constexpr int parts = Finish::parts;
    const int first_part = finish.first_part();
    Sums<parts, Sides, Count> sums = {};
    const Real* source[parts];
    for (int p = 0; p < parts; ++p) source[p] = panel.source[first_part + p] + lines.at + start;
    prefetch<Sides, Count>(lines, panel.stride, start);
    const auto add_all = [&](const PairTerms<Real>& terms) __attribute__((always_inline)) {
      add(sums, terms.plain, source);
      add<false>(sums, terms.uniform, lines, source, first_part, start);
      add<true>(sums, terms.varying, lines, source, first_part, start);
    };
    if (panel.along != nullptr) add_all(panel.along[lines.d]);
    add_all(lines.across);
#pragma GCC unroll 2
    for (int side = 0; side < Sides; ++side) {
      const Real* first = lines.cells[side][0] + start;
      const Real* second = lines.cells[side][1] + start;
#pragma GCC unroll 4
      for (int v = 0; v < Count; ++v) {
        const Index x = v * width;
        const Index at = side * panel.stride + x;
        Entry<parts> entry{lines.at + start + at,
                           first + x,
                           second + x,
                           lines.damping,
                           load(first + x) - load(second + x),
                           {},
                           {}};
#pragma GCC unroll 2
        for (int p = 0; p < parts; ++p) {
          entry.source[p] = load(source[p] + at);
          entry.neighbours[p] = sums[p][side][v];
        }
        if (v > 0 && v + 1 < Count) {
          finish(entry, Whole{});
        } else {
          finish(entry, Partial{lanes.begin, lanes.end, x});
        }
      }
    }
  }

  /// The widest block that starts here and is not empty.
  template <int Sides, int Count, class Finish>
  [[gnu::always_inline]] static void fitting(const Panel& panel, const Lines& lines, Index start,
                                             Partial lanes, Finish& finish) {
    if (lanes.end > (Count - 1) * width) {
      block<Sides, Count>(panel, lines, start, finish, lanes);
    } else if constexpr (Count > 1) {
      fitting<Sides, Count - 1>(panel, lines, start, lanes, finish);
    }
  }

  template <class List>
  [[gnu::always_inline]] static void drop_cut(List& terms, Index d) {
    while (terms.end != terms.begin && terms.end[-1].reach < d) --terms.end;
  }

  template <class Finish>
  [[gnu::always_inline]] static void over(const Panel& panel, Index lowest, Finish& finish) {
    // Only the widest vectors come with 32 registers.
    constexpr int widest = sizeof(Vector) == pair_vector ? 4 : 4 / Finish::parts;
    Lines lines{0, 0, {}, panel.across, 0, {}, 0};
    const Index size = (2 * panel.most + 1) * panel.stride;
    Index lead = 2 * panel.stride;
    while (lead < least_lead && lead < size) lead += 2 * panel.stride;
    for (Index d = lowest; d <= panel.most; ++d) {
      lines.d = d;
      lines.at = (d > 0 ? 2 * d - 1 : 0) * panel.stride;
      const bool next = lines.at + lead >= size;
      lines.soon = panel.cold[next ? 1 : 0];
      lines.ahead = lines.at + lead - (next ? size : 0);
      const Index low = -(d / 2);
      const Index high = low + d;
      lines.cells[0][0] = panel.rows[0] + low;
      lines.cells[0][1] = panel.rows[1] + high;
      lines.cells[1][0] = panel.rows[0] + high;
      lines.cells[1][1] = panel.rows[1] + low;
      drop_cut(lines.across.plain, d);
      drop_cut(lines.across.uniform, d);
      drop_cut(lines.across.varying, d);
      lines.damping = static_cast<Real>(panel.damping[d]);
      // Beyond the walls the entries stay zero.
      const Index begin = -low > panel.below ? -low - panel.below : 0;
      const Index end = panel.length - (high > panel.above ? high - panel.above : 0);
      for (Index start = begin / width * width; start < end; start += widest * width) {
        if (d > 0 && !panel.diagonal) {
          fitting<2, widest>(panel, lines, start, {begin - start, end - start}, finish);
        } else {
          fitting<1, widest>(panel, lines, start, {begin - start, end - start}, finish);
        }
      }
    }
  }

  /// A vector of entries.
  template <int Parts>
  struct Entry {
    Index at;  // in the panel
    const Real* first;
    const Real* second;
    Real damping;
    Vector gap;  // between H's diagonal at the two cells
    Vector source[Parts];
    Vector neighbours[Parts];

    [[gnu::always_inline]] [[nodiscard]] Vector commutator(int p) const {
      return neighbours[p] + gap * source[p];
    }
  };

  template <bool summed>
  struct Advance {
    static constexpr int parts = 2;
    static constexpr int first_part() { return 0; }
    PairAdvance<Real> job;
    Real* target[2];

    template <class Lanes>
    [[gnu::always_inline]] void operator()(const Entry<parts>& entry, Lanes lanes) const {
      const Index x = entry.at;
#pragma GCC unroll 2
      for (int p = 0; p < parts; ++p) {
        const Vector previous = load(target[p] + x);
        const Vector current = entry.source[p];
        const Vector t = p == 0 ? entry.commutator(1) : -entry.commutator(0);
        const Vector next = previous + job.factor * (t - entry.damping * current);
        Base::store(target[p] + x, lanes.choose(next, previous));
        if constexpr (summed) {
          const Vector sum =
              load(job.base[p] + x) +
              (job.of_previous * previous + job.of_current * current + job.of_next * next);
          Base::store(job.sum[p] + x, lanes.choose(sum, load(job.sum[p] + x)));
        }
      }
    }
  };

  struct Add {
    static constexpr int parts = 2;
    static constexpr int first_part() { return 0; }
    Real factor;
    Real* target[2];

    template <class Lanes>
    [[gnu::always_inline]] void operator()(const Entry<parts>& entry, Lanes lanes) const {
#pragma GCC unroll 2
      for (int p = 0; p < parts; ++p) {
        const Vector value = load(target[p] + entry.at);
        const Vector t = p == 0 ? entry.neighbours[1] : -entry.neighbours[0];
        Base::store(target[p] + entry.at, lanes.choose(value + factor * t, value));
      }
    }
  };

  struct Relax {
    static constexpr int parts = 1;
    [[nodiscard]] int first_part() const { return 1 - job.part; }
    PairRelax<Real> job;
    Real* target;
    Real sign;  // of the commutator in t
    Vector squares{};

    template <class Lanes>
    [[gnu::always_inline]] void operator()(const Entry<parts>& entry, Lanes lanes) {
      const Vector value = load(target + entry.at);
      const Vector rate =
          load(entry.first + job.rates) + load(entry.second + job.rates) + entry.damping;
      const Vector residual =
          load(job.right + entry.at) + sign * entry.commutator(0) - rate * value;
      const Vector turning = (entry.gap < 0 ? -entry.gap : entry.gap) + job.hopping;
      // The best step is 2/(rate + sqrt(rate^2 + turning^2)), and this lies just above that root.
      const Vector root =
          Real(0.42) * (rate + turning) + Real(0.58) * (rate > turning ? rate : turning);
      const Vector step = lanes.choose((residual + residual) / (rate + root), Vector{});
      Base::store(target + entry.at, value + step);
      squares += step * step;
    }
  };

  static void advance(const Panel& panel, const PairAdvance<Real>& job) {
    if (job.sum[0] != nullptr) {
      Advance<true> finish{job, {panel.target[0], panel.target[1]}};
      over(panel, 0, finish);
    } else {
      Advance<false> finish{job, {panel.target[0], panel.target[1]}};
      over(panel, 0, finish);
    }
    // Its terms cancel but for rounding.
    for (Index x = 0; panel.diagonal && x < panel.length; ++x) {
      panel.target[1][x] = 0;
      if (job.sum[1] != nullptr) job.sum[1][x] = 0;
    }
  }

  static void add_neighbours(const Panel& panel, Real factor) {
    Add finish{factor, {panel.target[0], panel.target[1]}};
    over(panel, 0, finish);
  }

  static double relax(const Panel& panel, const PairRelax<Real>& job) {
    Relax finish{job, panel.target[job.part], Real(job.part == 0 ? 1 : -1)};
    over(panel, panel.diagonal ? job.part : 0, finish);
    Real sum = 0;
    for (Index k = 0; k < width; ++k) sum += finish.squares[k];
    return sum;
  }
};

template <class Isa>
PairKernels pair_table() {
  return {PairLoops<Isa, double>::table(), PairLoops<Isa, float>::table()};
}

}  // namespace qlbgk::kernel
