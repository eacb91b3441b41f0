#include "qlbgk/lattice/grid.hpp"

namespace qlbgk {

Image Axis::fold(std::ptrdiff_t index) const {
  const auto n = static_cast<std::ptrdiff_t>(cells);
  if (index >= 0 && index < n) return {static_cast<std::size_t>(index), 1};
  const std::ptrdiff_t period = boundary == Boundary::periodic ? n : 2 * n;
  const std::ptrdiff_t wrapped = (index % period + period) % period;
  if (wrapped < n) return {static_cast<std::size_t>(wrapped), 1};
  return {static_cast<std::size_t>(period - 1 - wrapped),
          boundary == Boundary::dirichlet ? -1.0 : 1.0};
}

std::size_t Grid::stride(std::size_t axis) const {
  std::size_t product = 1;
  for (std::size_t a = 0; a < axis; ++a) product *= cells(a);
  return product;
}

double Grid::cell_volume() const {
  double volume = 1;
  for (const Axis& axis : axes) volume *= axis.spacing();
  return volume;
}

std::array<double, 3> Grid::position(std::size_t point) const {
  std::array<double, 3> x{};
  for (std::size_t a = 0; a < axes.size(); ++a) {
    x[a] = axes[a].centre(point % axes[a].cells);
    point /= axes[a].cells;
  }
  return x;
}

Field Grid::sample(const std::function<double(double, double, double)>& f) const {
  Field values(points());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto x = position(i);
    values[i] = f(x[0], x[1], x[2]);
  }
  return values;
}

}  // namespace qlbgk
