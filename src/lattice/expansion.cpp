#include "lattice/expansion.hpp"

#include <algorithm>

#include "lattice/fields.hpp"
#include "lattice/subnormals.hpp"
#include "lattice/wavefront.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk {

using Index = Wavefront::Index;

double spectral_span(const Kinetic& kinetic, const Field& potential, double lower) {
  return greatest(potential) - lower + kinetic.top();
}

Expansion::Expansion(const Kinetic& kinetic, const Field& potential, double lower,
                     double least_span, const kernel::Kernels& kernels)
    : grid_(kinetic.grid()),
      kernels_(kernels),
      span_(std::max(least_span, spectral_span(kinetic, potential, lower))),
      stencil_(kinetic, potential, lower, span_),
      even_(grid_),
      odd_(grid_) {}

void Expansion::start(std::span<const Output> outputs, Range rows) {
  odd_.clear(rows);
  for (std::size_t r = rows.begin; r < rows.end; ++r) stencil_.fill_halo(even_.row(r).data());
  for (const Output& output : outputs) {
    if (output.replaces) output.target->clear(rows);
  }
}

void Expansion::prepare(std::span<const Output> outputs, Range rows) {
  // Sums take two degrees at a time, which halves their traffic.
  std::size_t degree = 1;
  for (const Output& output : outputs) degree = std::max(degree, output.series->size() - 1);
  levels_.clear();
  sums_.clear();
  sums_.reserve((degree / 2 + 1) * outputs.size());
  for (std::size_t k = 1; k <= degree; ++k) {
    const std::size_t first = sums_.size();
    const bool paired = k % 2 == 1;
    for (const Output& output : outputs) {
      const Series& c = *output.series;
      const double of_current = paired && k - 1 < c.size() ? c[k - 1] : 0;
      const double of_next = k < c.size() ? c[k] : 0;
      if (paired ? k - 1 < c.size() : k == degree && k < c.size()) {
        sums_.push_back({output.target->data(), output.scale * of_current, output.scale * of_next});
      }
    }
    levels_.push_back({(paired ? even_ : odd_).data(), (paired ? odd_ : even_).data(),
                       sums_.data() + first, sums_.size() - first});
  }
  profile().point_updates += static_cast<double>(degree * rows.size() * grid_.cells(0));
}

void Expansion::apply(std::span<const Output> outputs, const std::function<void(Range)>& load) {
  [[maybe_unused]] const FlushSubnormals flush;
  prepare(outputs, even_.rows());
  const kernel::StencilOf<double> operation = stencil_.view();
  const Wavefront wavefront(grid_, (3 + outputs.size()) * even_.stride() * sizeof(double), depth_);
  // Rows are set up just ahead of the first degree, so that they stay in cache.
  wavefront.run(1 + levels_.size(), [&](std::size_t level, Index begin, Index end) {
    if (level > 0) return kernels_.advance(operation, levels_[level - 1], begin, end);
    wavefront.for_rows(begin, end, [&](Range rows) {
      if (load) load(rows);
      start(outputs, rows);
    });
  });
}

void Expansion::apply(const Output& output, const Slab& slab) {
  const Range mine = slab.slices();
  if (mine.size() == 0) return;
  if (!slab.divided()) return apply(output);
  [[maybe_unused]] const FlushSubnormals flush;
  prepare(std::span(&output, 1), slab.rows());
  start(std::span(&output, 1), slab.rows());
  const kernel::StencilOf<double> operation = stencil_.view();
  for (const kernel::LevelOf<double>& level : levels_) {
    // A row begins with its left halo.
    Padded& current = level.current == even_.data() ? even_ : odd_;
    slab.exchange(current.data() - kernel::widest_radius, current.stride());
    kernels_.advance(operation, level, static_cast<Index>(mine.begin),
                     static_cast<Index>(mine.end));
  }
}

}  // namespace qlbgk
