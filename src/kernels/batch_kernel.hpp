#pragma once

#include <cstddef>
#include <string_view>

#include "kernels/kernel.hpp"

// The recurrence on a batch of columns, which lie side by side: a cell holds `lanes` values, one
// for each column. So every load is aligned, however short or ragged the rows.

namespace qlbgk::kernel {

/// The cells from `begin` to `end` of a row.
struct BatchRun {
  int y;
  int z;
  int begin;
  int end;
};

/// On these runs, `other` goes from previous to next = S current - previous.
template <class Real>
struct BatchLevel {
  const Real* current;
  Real* other;
  const BatchRun* begin;
  const BatchRun* end;
  /// The values that lie before each index of y and of z, and of their images as in StencilOf.
  const std::ptrdiff_t* starts[2];
};

template <class Real>
using BatchAdvance = void (*)(const StencilOf<Real>&, const BatchLevel<Real>&);

struct BatchKernels {
  BatchAdvance<double> advance;
  BatchAdvance<float> advance_single;
};

BatchKernels portable_batch_kernels();
BatchKernels avx2_batch_kernels();
BatchKernels avx512_batch_kernels();
/// Those of the instruction set of this name.
BatchKernels batch_kernels(std::string_view name);

}  // namespace qlbgk::kernel
