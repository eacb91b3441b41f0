// The kernel of solver.coherence_length beside dgemm and a stream through memory, on one core, as
// CSV.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "linalg/random.hpp"
#include "qlbgk/parallel/runtime.hpp"
#include "representation/cut/liouvillian.hpp"
#include "stopwatch.hpp"

namespace {

using namespace qlbgk;
using namespace qlbgk::cut;

/// Gigabytes a second of a = a + c b, on arrays far larger than the cache.
double stream_rate() {
  Field a(std::size_t{1} << 24U, 1);
  const Field b = a;
  return 24e-9 * static_cast<double>(a.size()) / bench::best_seconds([&] { add(a, 0.5, b); });
}

struct Shape {
  std::size_t dimension;
  std::size_t cells;
  int order;
  Boundary boundary;
  double length;
};

void measure(const Shape& shape) {
  const Axis axis{shape.cells, 0, 0.8 * static_cast<double>(shape.cells), shape.boundary};
  const Grid grid{std::vector<Axis>(shape.dimension, axis), shape.order};
  const Partition partition(grid, Communicator(), {});
  const PairLattice lattice(partition, shape.length, true);
  GridField potential(partition);
  fill_random(potential.local(), 1);
  const auto liouvillian =
      make_liouvillian(lattice, Stencil(grid, 1), potential, 1, GridField(partition, 0.1));
  PairMatrix current(lattice);
  PairMatrix other(lattice);
  double terms = 0;
  for (std::size_t slot = 0; slot < lattice.offsets().size(); ++slot) {
    current.real.set(slot, potential);
    current.imag.set(slot, potential);
    const PairOffsets& offsets = lattice.offsets();
    const std::size_t family = offsets.family_of(slot);
    const std::ptrdiff_t x = offsets[slot][0];
    terms += 2 * static_cast<double>(steps_along(offsets, grid.radius(), family, x).size());
    for (const Panels::Move& move : lattice.panels().moves(family)) {
      terms += offsets.families()[move.family].most >= std::abs(x) ? 2 : 0;
    }
  }
  double advance = HUGE_VAL;
  double relax = HUGE_VAL;
  double dgemm = 0;
  double stream = 0;
  for (int pass = 0; pass < 3; ++pass) {
    advance = std::min(
        advance, bench::best_seconds([&] { liouvillian->advance(current, other, 1e-3, {}); }));
    relax = std::min(relax, bench::best_seconds([&] { liouvillian->relax(other, current); }));
    dgemm = std::max(dgemm, bench::dgemm_gflops());
    stream = std::max(stream, stream_rate());
  }
  // A multiply-add for each neighbour that is not cut, and 7 operations for the rest. At the least,
  // a degree reads two values of an entry and writes one.
  const auto points = static_cast<double>(grid.points());
  const double values = points * static_cast<double>(2 * lattice.offsets().size() - 1);
  fmt::print("{},{},{},{},{},{:.3f},{:.3f},{:.1f},{:.1f},{:.1f},{:.1f}\n", shape.dimension,
             shape.cells, shape.order, shape.boundary == Boundary::periodic ? "periodic" : "walls",
             shape.length, 1e9 * advance / values, 1e9 * relax / values,
             1e-9 * (2 * terms * points + 7 * values) / advance, dgemm,
             3e-9 * sizeof(float) * values / advance, stream);
}

}  // namespace

int main() {
  const Runtime runtime;
  fmt::print(
      "dimension,cells,order,boundary,length,ns_per_value,relax_ns_per_value,gflops,dgemm_gflops,"
      "gb_per_second,stream_gb_per_second\n");
  for (const Shape& shape : {Shape{2, 64, 6, Boundary::periodic, 12},
                             {2, 128, 6, Boundary::periodic, 12},
                             {2, 256, 6, Boundary::periodic, 12},
                             {2, 512, 6, Boundary::periodic, 12},
                             {2, 128, 2, Boundary::neumann, 12},
                             {3, 24, 6, Boundary::periodic, 8}}) {
    measure(shape);
  }
}
