#pragma once

#include <cstddef>
#include <type_traits>

#include "lattice/kernel.hpp"

namespace qlbgk::kernel {

/// The loops behind Kernels, for the vector types and the blocks of rows that `Isa` names.
/// Each instruction set passes a type private to its file, and nothing here calls the standard
/// library, so the linker can never swap in a copy built for a wider processor.
template <class Isa, class Real = double>
class Loops {
 public:
  static Kernels table(const char* name) {
    return {name, advance, Loops<Isa, float>::advance, add_products};
  }

 private:
  friend class Loops<Isa, double>;
  static constexpr bool single = std::is_same_v<Real, float>;
  using Vector = std::conditional_t<single, typename Isa::Singles, typename Isa::Doubles>;
  using Stencil = StencilOf<Real>;
  using Level = LevelOf<Real>;
  using Index = std::ptrdiff_t;
  static constexpr Index width = sizeof(Vector) / sizeof(Real);

  template <class Value = Vector>
  [[gnu::always_inline]] static Value load(const Real* from) {
    Value value;
    __builtin_memcpy(&value, from, sizeof value);
    return value;
  }
  template <class Value>
  [[gnu::always_inline]] static void store(Real* to, Value value) {
    __builtin_memcpy(to, &value, sizeof value);
  }

  [[gnu::always_inline]] static Real sign(const Neighbour& neighbour) {
    return static_cast<Real>(neighbour.sign);
  }

  /// What a block of rows may assume about its couplings along y and z.
  enum class Kind {
    cubic,     // the same as along x, so they share registers and multiplications
    plain,     // no neighbour is a negated image
    reflected  // nothing
  };

  /// Advances rows [y, end) of plane z, `Rows` at a time, which share their neighbours along y.
  template <int Dimension, int Radius, int Rows, Kind kind, bool Summed>
  static void advance_rows(const Stencil& stencil, const Level& level, Index y, Index end,
                           Index z) {
    constexpr bool reflected = kind == Kind::reflected;
    constexpr int reach_y = Dimension > 1 ? Radius : 0;
    constexpr int reach_z = Dimension > 2 ? Radius : 0;
    const Neighbour* planes = stencil.along[2] + z;
    const Real* __restrict current = level.current;
    const Real* __restrict diagonal = stencil.diagonal;
    Real* __restrict other = level.other;
    const Real* plane[2 * reach_z + 1];
    for (int k = -reach_z; k <= reach_z; ++k) {
      plane[k + reach_z] = current + (planes[k].offset - planes->offset);
    }
    Real coupling[3][Radius + 1];
    for (int a = 0; a < Dimension; ++a) {
      for (int k = 1; k <= Radius; ++k) coupling[a][k] = stencil.coupling[a][k];
    }
    const Sum sum = Summed ? level.sums[0] : Sum{};
    const Index nx = stencil.nx;
    Neighbour halo[2 * Radius];
    for (int k = 0; k < Radius; ++k) {
      halo[k] = stencil.along[0][-1 - k];
      halo[Radius + k] = stencil.along[0][nx + k];
    }

    for (; y < end; y += Rows) {
      const Neighbour* lines = stencil.along[1] + y;
      Index line[Rows + 2 * reach_y];
      for (int j = 0; j < Rows + 2 * reach_y; ++j)
        line[j] = planes->offset + lines[j - reach_y].offset;
      // A lone row has registers to keep its right neighbours, which are the next vector's left
      // ones.
      constexpr bool sliding = Rows == 1;
      Vector left[Radius + 1];
      for (int k = 1; sliding && k <= Radius; ++k) left[k] = load(current + line[reach_y] - k);

      for (Index x = 0; x < nx; x += width) {
        Vector column[Rows + 2 * reach_y];
#pragma GCC unroll 12
        for (int j = 0; j < Rows + 2 * reach_y; ++j) {
          column[j] = load(current + line[j] + x);
          if constexpr (reflected) column[j] *= sign(lines[j - reach_y]);
        }
#pragma GCC unroll 4
        for (int r = 0; r < Rows; ++r) {
          const Index at = line[r + reach_y] + x;
          const Vector middle = column[r + reach_y];
          Vector next = load(diagonal + at) * middle - load(other + at);
          Vector right[Radius + 1] = {middle};
#pragma GCC unroll 4
          for (int k = 1; k <= Radius; ++k) {
            if (!sliding || width - k > Radius || width < k) left[k] = load(current + at - k);
            right[k] = load(current + at + k);
            Vector along[3] = {left[k] + right[k]};
            if constexpr (Dimension > 1)
              along[1] = column[r + reach_y - k] + column[r + reach_y + k];
            if constexpr (Dimension > 2) {
              const Vector below = load(plane[reach_z - k] + at);
              const Vector above = load(plane[reach_z + k] + at);
              along[2] =
                  reflected ? sign(planes[-k]) * below + sign(planes[k]) * above : below + above;
            }
            if constexpr (kind == Kind::cubic) {
              next += coupling[0][k] * (along[Dimension - 1] + along[Dimension - 2]);
              if constexpr (Dimension > 2) next += coupling[0][k] * along[0];
            } else {
#pragma GCC unroll 3
              for (int a = 0; a < Dimension; ++a) next += coupling[a][k] * along[a];
            }
          }
#pragma GCC unroll 4
          for (int k = 1; k <= Radius; ++k) {
            if (sliding && width - k <= Radius && width >= k) left[k] = right[width - k];
          }
          store(other + at, next);
          if constexpr (Summed) {
            store(sum.target + at,
                  load(sum.target + at) + sum.of_current * middle + sum.of_next * next);
          }
        }
      }
      for (int r = 0; r < Rows; ++r) {
        const Index start = line[r + reach_y];
        if constexpr (Summed) add_further_sums(level, start, start + nx);
        Real* row = level.other + start;
#pragma GCC unroll 4
        for (int k = 0; k < Radius; ++k) {
          row[-1 - k] = sign(halo[k]) * row[halo[k].offset];
          row[nx + k] = sign(halo[Radius + k]) * row[halo[Radius + k].offset];
        }
      }
    }
  }

  /// The sums after the first, while the row is still in the first-level cache.
  static void add_further_sums(const Level& level, Index begin, Index end) {
    const Real* current = level.current;
    const Real* next = level.other;
    for (std::size_t s = 1; s < level.sum_count; ++s) {
      const Sum sum = level.sums[s];
      for (Index at = begin; at < end; at += width) {
        store(sum.target + at, load(sum.target + at) + sum.of_current * load(current + at) +
                                   sum.of_next * load(next + at));
      }
    }
  }

  static bool any_negated(const Neighbour* from, Index count) {
    for (Index i = 0; i < count; ++i) {
      if (from[i].sign < 0) return true;
    }
    return false;
  }

  template <int Dimension, int Radius, bool Summed>
  static void advance_plane(const Stencil& stencil, const Level& level, Index y, Index end,
                            Index z) {
    constexpr int rows = Dimension == 2 ? Isa::rows_2d : Isa::rows_3d;
    const bool plain = Dimension < 3 || !any_negated(stencil.along[2] + z - Radius, 2 * Radius + 1);
    const bool hard_walls = stencil.along[1][-1].sign < 0;
    const bool cubic = stencil.coupling[0][1] == stencil.coupling[1][1] &&
                       stencil.coupling[0][1] == stencil.coupling[Dimension - 1][1];
    // Whole blocks away from hard walls take the fast loops, and the other rows the general one.
    const Index margin = hard_walls ? Radius : 0;
    const Index first = !plain || margin > end ? end : y > margin ? y : margin;
    const Index limit = end < stencil.ny - margin || !hard_walls ? end : stencil.ny - margin;
    const Index last = limit > first ? limit - (limit - first) % rows : first;
    constexpr auto general = advance_rows<Dimension, Radius, 1, Kind::reflected, Summed>;
    const auto fast = cubic ? advance_rows<Dimension, Radius, rows, Kind::cubic, Summed>
                            : advance_rows<Dimension, Radius, rows, Kind::plain, Summed>;
    if (y < first) general(stencil, level, y, first, z);
    if (first < last) fast(stencil, level, first, last, z);
    if (last < end) general(stencil, level, last, end, z);
  }

  template <int Radius, bool Summed>
  static void advance_slices(const Stencil& stencil, const Level& level, Index begin, Index end) {
    if (stencil.dimension == 1) {
      advance_rows<1, Radius, 1, Kind::plain, Summed>(stencil, level, 0, 1, 0);
    } else if (stencil.dimension == 2) {
      advance_plane<2, Radius, Summed>(stencil, level, begin, end, 0);
    } else {
      for (Index z = begin; z < end; ++z) {
        advance_plane<3, Radius, Summed>(stencil, level, 0, stencil.ny, z);
      }
    }
  }

  static void advance(const Stencil& stencil, const Level& level, Index begin, Index end) {
    using Variant = void (*)(const Stencil&, const Level&, Index, Index);
    static constexpr Variant variants[2][widest_radius] = {
        {advance_slices<1, false>, advance_slices<2, false>, advance_slices<3, false>,
         advance_slices<4, false>},
        {advance_slices<1, !single>, advance_slices<2, !single>, advance_slices<3, !single>,
         advance_slices<4, !single>}};
    variants[level.sum_count > 0 ? 1 : 0][stencil.radius - 1](stencil, level, begin, end);
  }

  static void add_products(const Product* products, std::size_t count, std::size_t left_at,
                           std::size_t right_at, std::size_t length, double* out, double* low) {
    const Products terms{products, products + count, left_at, right_at};
    std::size_t i = 0;
    add_product_blocks<Vector, 4>(terms, length, out, low, i);
    add_product_blocks<Vector, 1>(terms, length, out, low, i);
    add_product_blocks<double, 1>(terms, length, out, low, i);
  }

  struct Products {
    const Product* begin;
    const Product* end;
    std::size_t left_at;
    std::size_t right_at;
  };

  template <class Value, int Count>
  [[gnu::always_inline]] static void add_product_blocks(const Products& terms, std::size_t length,
                                                        double* out, double* low, std::size_t& i) {
    constexpr std::size_t step = std::is_same_v<Value, double> ? 1 : width;
    for (; i + Count * step <= length; i += Count * step) {
      Value total[Count] = {};
      for (const Product* p = terms.begin; p < terms.end; ++p) {
        for (int v = 0; v < Count; ++v) {
          total[v] += p->weight * load<Value>(p->left + terms.left_at + i + v * step) *
                      load<Value>(p->right + terms.right_at + i + v * step);
        }
      }
      for (int v = 0; v < Count; ++v) {
        const std::size_t at = i + v * step;
        const auto before = load<Value>(out + at);
        const Value after = before + total[v];
        store(out + at, after);
        if (low == nullptr) continue;
        const Value added = after - before;
        store(low + at, load<Value>(low + at) + ((before - (after - added)) + (total[v] - added)));
      }
    }
  }
};

}  // namespace qlbgk::kernel
