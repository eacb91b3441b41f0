#pragma once

#include <cstddef>

#include "lattice/kernel.hpp"

namespace qlbgk::kernel {

/// The loops behind Kernels, for the vector type `Isa::Vector` and blocks of `Isa::rows` rows.
/// Each instruction set passes a type private to its file, and nothing here calls the standard
/// library, so the linker can never swap in a copy built for a wider processor.
template <class Isa>
class Loops {
 public:
  static Kernels table(const char* name) { return {name, advance, add_products}; }

 private:
  using Vector = typename Isa::Vector;
  using Index = std::ptrdiff_t;
  static constexpr Index width = sizeof(Vector) / sizeof(double);

  [[gnu::always_inline]] static Vector load(const double* from) {
    Vector value;
    __builtin_memcpy(&value, from, sizeof value);
    return value;
  }
  [[gnu::always_inline]] static void store(double* to, Vector value) {
    __builtin_memcpy(to, &value, sizeof value);
  }

  /// Advances `Rows` rows from row y of plane z. Their neighbours along y are loaded once for all.
  /// Without `Signed`, no neighbour may be a negated image.
  template <int Dimension, int Radius, int Rows, bool Signed, bool Summed>
  static void advance_rows(const Stencil& stencil, const Level& level, Index y, Index z) {
    constexpr int reach_y = Dimension > 1 ? Radius : 0;
    constexpr int reach_z = Dimension > 2 ? Radius : 0;
    const Neighbour* lines = stencil.along[1] + y;
    const Neighbour* planes = stencil.along[2] + z;
    Index line[Rows + 2 * reach_y];
    for (int j = 0; j < Rows + 2 * reach_y; ++j) {
      line[j] = planes->offset + lines[j - reach_y].offset;
    }
    const double* __restrict current = level.current;
    const double* __restrict diagonal = stencil.diagonal;
    double* __restrict other = level.other;
    const double* plane[2 * reach_z + 1];
    for (int k = -reach_z; k <= reach_z; ++k) {
      plane[k + reach_z] = current + (planes[k].offset - planes->offset);
    }
    double coupling[3][Radius + 1];
    for (int a = 0; a < Dimension; ++a) {
      for (int k = 1; k <= Radius; ++k) coupling[a][k] = stencil.coupling[a][k];
    }
    const Sum sum = Summed ? level.sums[0] : Sum{};
    const Index nx = stencil.nx;

    for (Index x = 0; x < nx; x += width) {
      Vector column[Rows + 2 * reach_y];
#pragma GCC unroll 12
      for (int j = 0; j < Rows + 2 * reach_y; ++j) {
        column[j] = load(current + line[j] + x);
        if constexpr (Signed) column[j] *= lines[j - reach_y].sign;
      }
#pragma GCC unroll 4
      for (int r = 0; r < Rows; ++r) {
        const Index at = line[r + reach_y] + x;
        const Vector middle = column[r + reach_y];
        Vector next = load(diagonal + at) * middle - load(other + at);
#pragma GCC unroll 4
        for (int k = 1; k <= Radius; ++k) {
          next += coupling[0][k] * (load(current + at - k) + load(current + at + k));
          if constexpr (Dimension > 1) {
            next += coupling[1][k] * (column[r + reach_y - k] + column[r + reach_y + k]);
          }
          if constexpr (Dimension > 2) {
            const Vector below = load(plane[reach_z - k] + at);
            const Vector above = load(plane[reach_z + k] + at);
            next += coupling[2][k] *
                    (Signed ? planes[-k].sign * below + planes[k].sign * above : below + above);
          }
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
      double* row = level.other + start;
      for (Index k = 1; k <= Radius; ++k) {
        const Neighbour& left = stencil.along[0][-k];
        const Neighbour& right = stencil.along[0][nx - 1 + k];
        row[-k] = left.sign * row[left.offset];
        row[nx - 1 + k] = right.sign * row[right.offset];
      }
    }
  }

  /// The sums after the first, while the row is still in the first-level cache.
  static void add_further_sums(const Level& level, Index begin, Index end) {
    const double* current = level.current;
    const double* next = level.other;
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
    while (y < end) {
      if (plain && y + rows <= end &&
          !(hard_walls && (y < Radius || y + rows + Radius > stencil.ny))) {
        advance_rows<Dimension, Radius, rows, false, Summed>(stencil, level, y, z);
        y += rows;
      } else {
        advance_rows<Dimension, Radius, 1, true, Summed>(stencil, level, y++, z);
      }
    }
  }

  template <int Radius, bool Summed>
  static void advance_slices(const Stencil& stencil, const Level& level, Index begin, Index end) {
    if (stencil.dimension == 1) {
      advance_rows<1, Radius, 1, false, Summed>(stencil, level, 0, 0);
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
        {advance_slices<1, true>, advance_slices<2, true>, advance_slices<3, true>,
         advance_slices<4, true>}};
    variants[level.sum_count > 0 ? 1 : 0][stencil.radius - 1](stencil, level, begin, end);
  }

  static void add_products(const Product* products, std::size_t count, std::size_t left_at,
                           std::size_t right_at, std::size_t length, double* out) {
    std::size_t i = 0;
    add_product_blocks<4>(products, count, left_at, right_at, length, out, i);
    add_product_blocks<1>(products, count, left_at, right_at, length, out, i);
    for (; i < length; ++i) {
      double total = out[i];
      for (const Product* p = products; p < products + count; ++p) {
        total += p->weight * p->left[left_at + i] * p->right[right_at + i];
      }
      out[i] = total;
    }
  }

  template <int Vectors>
  [[gnu::always_inline]] static void add_product_blocks(const Product* products, std::size_t count,
                                                        std::size_t left_at, std::size_t right_at,
                                                        std::size_t length, double* out,
                                                        std::size_t& i) {
    for (; i + Vectors * width <= length; i += Vectors * width) {
      Vector total[Vectors];
      for (int v = 0; v < Vectors; ++v) total[v] = load(out + i + v * width);
      for (const Product* p = products; p < products + count; ++p) {
        for (int v = 0; v < Vectors; ++v) {
          total[v] += p->weight * load(p->left + left_at + i + v * width) *
                      load(p->right + right_at + i + v * width);
        }
      }
      for (int v = 0; v < Vectors; ++v) store(out + i + v * width, total[v]);
    }
  }
};

}  // namespace qlbgk::kernel
