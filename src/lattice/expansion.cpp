#include "lattice/expansion.hpp"

#include <unistd.h>

#include <algorithm>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#include "qlbgk/parallel/profile.hpp"

namespace qlbgk {
namespace {

using Index = std::ptrdiff_t;

/// Treats subnormal numbers as zero in its scope. The far tails of columns are full of them, and
/// some processors are a hundred times slower on them.
class FlushSubnormals {
#if defined(__x86_64__)
 public:
  FlushSubnormals() {
    _mm_setcsr(saved_ | 0x8040U);
  }
  ~FlushSubnormals() {
    _mm_setcsr(saved_);
  }

 private:
  unsigned saved_ = _mm_getcsr();
#endif
};

std::size_t cache_bytes() {
#if defined(_SC_LEVEL2_CACHE_SIZE)
  static const long reported = sysconf(_SC_LEVEL2_CACHE_SIZE);
  if (reported > 0) return static_cast<std::size_t>(reported);
#endif
  return std::size_t{512} << 10;
}

/// How many slices each degree trails the one before, and how many it advances at a time.
Index lag(const Grid& grid) {
  return grid.dimension() == 2 ? kernel::row_block : static_cast<Index>(grid.radius());
}

}  // namespace

Expansion::Expansion(const Kinetic& kinetic, const Field& potential, double lower,
                     double least_span, const kernel::Kernels& kernels)
    : kinetic_(kinetic),
      kernels_(kernels),
      span_(std::max(least_span, *std::max_element(potential.begin(), potential.end()) - lower +
                                     kinetic.top())),
      diagonal_(kinetic.grid()),
      even_(kinetic.grid()),
      odd_(kinetic.grid()) {
  // The kernel's operator is S = 4 (H - lower)/span - 2, with its spectrum in [-2, 2].
  const Grid& grid = kinetic.grid();
  const double centre = kinetic.centre();
  diagonal_.load(potential);
  for (std::size_t r = 0; r < diagonal_.rows().end; ++r) {
    for (double& value : diagonal_.row(r)) value = (value - lower + centre) * (4 / span_) - 2;
  }
  const std::array<std::size_t, 3> strides = {1, even_.stride(), even_.stride() * grid.cells(1)};
  for (std::size_t a = 0; a < 3; ++a) {
    const Axis axis = a < grid.dimension() ? grid.axes[a] : Axis{};
    const auto last = static_cast<Index>(axis.cells) * (a == 0 ? 1 : 2) + kernel::widest_radius;
    for (Index i = -kernel::widest_radius; i <= last; ++i) {
      const Image image = axis.fold(i);
      neighbours_[a].push_back({static_cast<Index>(image.index * strides[a]), image.sign});
    }
  }
}

kernel::Stencil Expansion::stencil() const {
  const Grid& grid = kinetic_.grid();
  kernel::Stencil stencil{};
  stencil.dimension = static_cast<int>(grid.dimension());
  stencil.radius = static_cast<int>(grid.radius());
  stencil.nx = static_cast<Index>(grid.cells(0));
  stencil.ny = static_cast<Index>(grid.cells(1));
  stencil.diagonal = diagonal_.data();
  for (std::size_t a = 0; a < 3; ++a) {
    stencil.along[a] = neighbours_[a].data() + kernel::widest_radius;
    for (std::size_t k = 1; k <= grid.radius(); ++k) {
      stencil.coupling[a][k] = kinetic_.coupling(a, k) * (4 / span_);
    }
  }
  return stencil;
}

void Expansion::fill_halo(double* row) const {
  const kernel::Neighbour* along = neighbours_[0].data() + kernel::widest_radius;
  const auto nx = static_cast<Index>(kinetic_.grid().cells(0));
  for (Index k = 1; k <= static_cast<Index>(kinetic_.grid().radius()); ++k) {
    for (const Index x : {-k, nx - 1 + k}) row[x] = along[x].sign * row[along[x].offset];
  }
}

void Expansion::start(std::span<const Output> outputs, Range rows) {
  odd_.clear(rows);
  for (std::size_t r = rows.begin; r < rows.end; ++r) fill_halo(even_.row(r).data());
  for (const Output& output : outputs) {
    if (output.replaces) output.target->clear(rows);
  }
}

template <class Visit>
void Expansion::for_rows_of(Index begin, Index end, Visit visit) const {
  const Grid& grid = kinetic_.grid();
  const std::size_t slices = grid.dimension() == 1 ? 1 : grid.axes.back().cells;
  const std::size_t each = grid.dimension() == 3 ? grid.cells(1) : 1;
  const auto first = static_cast<std::size_t>(begin);
  const auto last = static_cast<std::size_t>(end);
  visit(Range{first * each, std::min(last, slices) * each});
  if (last > slices) visit(Range{0, (last - slices) * each});
}

void Expansion::prepare(std::span<const Output> outputs, Range rows) {
  // Sums take two degrees at a time, which halves their traffic.
  std::size_t degree = 1;
  for (const Output& output : outputs) degree = std::max(degree, output.series->size() - 1);
  levels_.assign(1, {});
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
  profile().point_updates += static_cast<double>(degree * rows.size() * kinetic_.grid().cells(0));
}

std::size_t Expansion::fitting_depth(std::size_t outputs) const {
  const Grid& grid = kinetic_.grid();
  const std::size_t slice =
      (3 + outputs) * even_.stride() * sizeof(double) * (grid.dimension() == 3 ? grid.cells(1) : 1);
  if (grid.dimension() == 1) return 1;
  // Aim at the second-level cache. Where that holds too few degrees, aim at a share of the third.
  const auto trail = static_cast<std::size_t>(lag(grid));
  std::size_t room = cache_bytes() * 3 / 4 / slice;
  if (room < std::min(5 * trail, grid.axes.back().cells)) room = (std::size_t{12} << 20) / slice;
  return room >= grid.axes.back().cells ? 1 : std::max<std::size_t>(room / trail, 4) - 1;
}

/// A wavefront across the last axis: each degree trails the one before by the stencil's reach, so
/// a slice is used by all of them while it is in cache. On a periodic axis each degree also starts
/// that much further on, and wraps round to finish.
template <class Done>
void Expansion::sweep(Range levels, Done done) const {
  const Grid& grid = kinetic_.grid();
  const kernel::Stencil operation = stencil();
  const Index slices = grid.dimension() == 1 ? 1 : static_cast<Index>(grid.axes.back().cells);
  const auto advance = [&](std::size_t level, Index begin, Index end) {
    if (level > 0) kernels_.advance(operation, levels_[level], begin, end);
    done(level, begin, end);
  };
  if (levels.size() == 1 || grid.dimension() == 1) {
    for (std::size_t level = levels.begin; level < levels.end; ++level) advance(level, 0, slices);
    return;
  }
  const Index trail = lag(grid);
  const Index stride = grid.dimension() == 2 ? trail : 1;
  const Index turn = grid.axes.back().boundary == Boundary::periodic ? trail : 0;
  const auto count = static_cast<Index>(levels.size());
  for (Index front = 0; front < slices + (count - 1) * (trail + turn); front += stride) {
    for (Index l = 0; l < count; ++l) {
      const Index behind = front - l * (trail + turn);
      if (behind < 0 || behind >= slices) continue;
      const Index begin = (behind + l * turn) % slices;
      advance(levels.begin + static_cast<std::size_t>(l), begin,
              begin + std::min(stride, slices - behind));
    }
  }
}

template <class Done>
void Expansion::run(std::size_t outputs, Done done) const {
  [[maybe_unused]] const FlushSubnormals flush;
  if (kinetic_.grid().dimension() == 1) return sweep({0, levels_.size()}, done);
  const std::size_t depth = depth_ > 0 ? depth_ : fitting_depth(outputs);
  const auto sweeps = static_cast<int>((levels_.size() + depth - 1) / depth);
  for (int s = 0; s < sweeps; ++s) sweep(share(levels_.size(), s, sweeps), done);
}

void Expansion::apply(std::span<const Output> outputs) {
  prepare(outputs, even_.rows());
  run(outputs.size(), [&](std::size_t level, Index begin, Index end) {
    if (level == 0) for_rows_of(begin, end, [&](Range rows) { start(outputs, rows); });
  });
}

void Expansion::apply(const Series& series, const Teeth& teeth, Padded& result) {
  // b_k = S b_{k+1} - b_{k+2} + c_k teeth, down to the result b_0.
  const Grid& grid = kinetic_.grid();
  const std::size_t degree = series.size() - 1;
  const auto term = [&](std::size_t k) -> Padded& { return k % 2 == 0 ? result : odd_; };
  const std::size_t last_axis = std::max<std::size_t>(grid.dimension() - 1, 1);
  const std::size_t slices = grid.cells(last_axis);
  const std::size_t slice_rows = all_rows(grid).end / slices;
  const std::vector<Image>& within = teeth[last_axis == 2 ? 1 : 2];
  std::vector<double> signs(2 * slices);  // twice over, as a wavefront wraps round
  for (const Image& tooth : teeth[last_axis])
    signs[tooth.index] = signs[slices + tooth.index] = tooth.sign;
  const auto inject = [&](std::size_t k, std::size_t begin, std::size_t end) {
    for (std::size_t slice = begin; slice < end; ++slice) {
      if (signs[slice] == 0) continue;
      for (const Image& line : within) {
        double* row = term(k).row(slice % slices * slice_rows + line.index).data();
        for (const Image& x : teeth[0])
          row[x.index] += series[k] * signs[slice] * line.sign * x.sign;
        fill_halo(row);
      }
    }
  };
  levels_.assign(1, {});
  for (std::size_t k = degree; k-- > 0;)
    levels_.push_back({term(k + 1).data(), term(k).data(), nullptr, 0});
  run(0, [&](std::size_t level, Index begin, Index end) {
    if (level == 0) {
      for_rows_of(begin, end, [&](Range rows) {
        result.clear(rows);
        odd_.clear(rows);
      });
    }
    inject(degree - level, static_cast<std::size_t>(begin), static_cast<std::size_t>(end));
  });
  profile().point_updates += static_cast<double>(degree * grid.points());
}

void Expansion::apply(const Output& output, const Slab& slab) {
  const Range mine = slab.slices();
  if (mine.size() == 0) return;
  if (!slab.divided()) return apply(output);
  [[maybe_unused]] const FlushSubnormals flush;
  prepare(std::span(&output, 1), slab.rows());
  start(std::span(&output, 1), slab.rows());
  const kernel::Stencil operation = stencil();
  for (const kernel::Level& level : std::span(levels_).subspan(1)) {
    // A row begins with its left halo.
    Padded& current = level.current == even_.data() ? even_ : odd_;
    slab.exchange(current.data() - kernel::widest_radius, current.stride());
    kernels_.advance(operation, level, static_cast<Index>(mine.begin),
                     static_cast<Index>(mine.end));
  }
}

}  // namespace qlbgk
