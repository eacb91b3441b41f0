#include "equilibrium/mobility.hpp"

namespace qlbgk {

template <class Scale>
void Mobility::add_scaled(double factor, Scale scale, const Field& x, Range rows, Field& y) const {
  const Grid& grid = kinetic_.grid();
  for_each_run(grid, rows, [&](const Run& run) {
    const double weight = -2 * factor * kinetic_.coupling(run);
    const double* __restrict links = theta_.real_along(grid, run);
    const double* __restrict here = &x[run.first];
    const double* __restrict there = &x[run.partner];
    double* __restrict out = &y[run.first];
    for (std::size_t k = 0; k < run.length; ++k)
      out[k] += weight * scale(run, k) * links[k] * (here[k] - there[k]);
  });
}

void Mobility::add_product(double factor, const Field& x, Range rows, Field& y) const {
  add_scaled(
      factor, [](const Run&, std::size_t) { return 1.0; }, x, rows, y);
}

void Mobility::add_product(double factor, const Field& ends, const Field& x, Range rows,
                           Field& y) const {
  const auto scale = [&](const Run& run, std::size_t k) {
    return ends[run.first + k] * ends[run.partner + k];
  };
  add_scaled(factor, scale, x, rows, y);
}

Field Mobility::times(const Field& x, const Slab& slab) const {
  Field result(x.size());
  add_product(1, x, slab.rows(), result);
  slab.gather(result);
  return result;
}

}  // namespace qlbgk
