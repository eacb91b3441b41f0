#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <vector>

namespace qlbgk {

/// One value per grid point, x fastest. Every rank holds the whole field.
using Field = std::vector<double>;

enum class Boundary { neumann, periodic, dirichlet };

/// The point inside the grid that a point beyond a wall stands for, and the sign that it carries.
struct Image {
  std::size_t index;
  double sign;
};

/// One direction of a cell-centred grid.
struct Axis {
  std::size_t cells = 1;
  double lower = 0;
  double upper = 1;
  Boundary boundary = Boundary::neumann;

  [[nodiscard]] double spacing() const { return (upper - lower) / static_cast<double>(cells); }
  [[nodiscard]] double centre(std::size_t i) const {
    return lower + (static_cast<double>(i) + 0.5) * spacing();
  }
  /// Mirrors or wraps `index` into the grid, however far outside it lies.
  [[nodiscard]] Image fold(std::ptrdiff_t index) const;
};

/// A uniform grid in one to three dimensions, and the order of its difference stencils.
struct Grid {
  std::vector<Axis> axes;
  int order = 2;

  [[nodiscard]] std::size_t dimension() const { return axes.size(); }
  [[nodiscard]] std::size_t radius() const { return static_cast<std::size_t>(order / 2); }
  /// Cells along `axis`; 1 for an axis that the grid lacks.
  [[nodiscard]] std::size_t cells(std::size_t axis) const {
    return axis < axes.size() ? axes[axis].cells : 1;
  }
  /// Distance in a Field between neighbours along `axis`.
  [[nodiscard]] std::size_t stride(std::size_t axis) const;
  [[nodiscard]] std::size_t points() const { return stride(3); }
  [[nodiscard]] double cell_volume() const;
  /// Centre of a cell; 0 along the axes that the grid lacks.
  [[nodiscard]] std::array<double, 3> position(std::size_t point) const;
  /// f(x, y, z) at every cell centre.
  [[nodiscard]] Field sample(const std::function<double(double, double, double)>& f) const;
};

}  // namespace qlbgk
