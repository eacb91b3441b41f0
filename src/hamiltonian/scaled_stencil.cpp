#include "hamiltonian/scaled_stencil.hpp"

#include "grid/neighbours.hpp"

namespace qlbgk::inline hamiltonian {

using Index = std::ptrdiff_t;

template <class Real>
ScaledStencil<Real>::ScaledStencil(const Stencil& kinetic, const Field& potential, double lower,
                                   double span)
    : diagonal_(kinetic.grid()) {
  const Grid& grid = kinetic.grid();
  const Field centres = kinetic.centres(Window::of(grid));
  // The diagonal makes up for the rounding of the couplings, which would shift all low levels.
  double lost = 0;
  for (std::size_t a = 0; a < grid.dimension() && !kinetic.varies(); ++a) {
    for (std::size_t k = 1; k <= grid.radius(); ++k) {
      const double coupling = kinetic.uniform_coupling(a, k) * (4 / span);
      lost += 2 * (coupling - static_cast<Real>(coupling));
    }
  }
  std::size_t point = 0;
  for (std::size_t r = 0; r < diagonal_.rows().end; ++r) {
    for (Real& value : diagonal_.row(r)) {
      value =
          static_cast<Real>((potential[point] - lower + centres[point]) * (4 / span) - 2 + lost);
      ++point;
    }
  }
  numbers_.dimension = static_cast<int>(grid.dimension());
  numbers_.radius = static_cast<int>(grid.radius());
  numbers_.nx = static_cast<Index>(grid.cells(0));
  numbers_.slices = static_cast<Index>(slice_count(grid));
  numbers_.slice_rows = static_cast<Index>(slice_rows(grid));
  const std::size_t stride = diagonal_.stride();
  const std::array<std::size_t, 3> strides = {1, stride, stride * grid.cells(1)};
  for (std::size_t a = 0; a < 3; ++a) {
    const Axis axis = a < grid.dimension() ? grid.axes[a] : Axis{};
    const auto last = static_cast<Index>(axis.cells) * (a == 0 ? 1 : 2) + kernel::widest_radius;
    for (Index i = -kernel::widest_radius; i <= last; ++i) {
      const bool above = i >= static_cast<Index>(axis.cells);
      const bool cut = (i < 0 && kinetic.cut(a)[0]) || (above && kinetic.cut(a)[1]);
      const Image image = cut ? Image{above ? axis.cells - 1 : 0, 0} : axis.fold(i);
      neighbours_[a].push_back({static_cast<Index>(image.index * strides[a]), image.sign});
    }
    for (std::size_t k = 1; k <= grid.radius(); ++k) {
      numbers_.coupling[a][k] = static_cast<Real>(kinetic.uniform_coupling(a, k) * (4 / span));
    }
  }
  if (kinetic.varies()) lay_out_bonds(kinetic, 4 / span);
}

template <class Real>
void ScaledStencil<Real>::lay_out_bonds(const Stencil& kinetic, double factor) {
  constexpr std::size_t group = kernel::lanes<Real>;
  const Grid& grid = kinetic.grid();
  const std::size_t terms = stencil_width(grid) - 1;
  const std::size_t stride = diagonal_.stride();
  Real* bonds = bonds_.emplace(Grid{{{diagonal_.rows().end * stride * terms}}}).data();
  for_each_run(grid, Window::of(grid), [&](const Run& run) {
    const std::size_t term =
        2 * (run.axis * grid.radius() + run.reach() - 1) + (run.offset > 0 ? 1 : 0);
    const std::size_t index = run.axis == 1 ? run.row % grid.cells(1) : run.row / grid.cells(1);
    const auto place = static_cast<Index>(index) + kernel::widest_radius + run.offset;
    const double sign =
        run.axis == 0 ? 1 : neighbours_[run.axis][static_cast<std::size_t>(place)].sign;
    const Couplings couplings = kinetic.couplings(run);
    for (std::size_t k = 0; k < run.length; ++k) {
      const std::size_t at = run.self + run.row * (stride - grid.cells(0)) + k;
      bonds[(at / group * terms + term) * group + at % group] =
          static_cast<Real>(sign * factor * couplings[k]);
    }
  });
}

template <class Real>
std::vector<Wavefront::Array> ScaledStencil<Real>::arrays() const {
  if (!bonds_) return {diagonal_};
  const std::size_t row_bytes = bonds_->row(0).size_bytes() / diagonal_.rows().end;
  return {diagonal_, {bonds_->data(), row_bytes}};
}

template <class Real>
kernel::StencilOf<Real> ScaledStencil<Real>::view() const {
  kernel::StencilOf<Real> stencil = numbers_;
  stencil.diagonal = diagonal_.data();
  stencil.bonds = bonds_ ? bonds_->data() : nullptr;
  for (std::size_t a = 0; a < 3; ++a) {
    stencil.along[a] = neighbours_[a].data() + kernel::widest_radius;
  }
  return stencil;
}

template <class Real>
void ScaledStencil<Real>::fill_halo(Real* row) const {
  const kernel::Neighbour* along = neighbours_[0].data() + kernel::widest_radius;
  for (Index k = 1; k <= numbers_.radius; ++k) {
    for (const Index x : {-k, numbers_.nx - 1 + k}) {
      row[x] = static_cast<Real>(along[x].sign) * row[along[x].offset];
    }
  }
}

template class ScaledStencil<double>;
template class ScaledStencil<float>;

}  // namespace qlbgk::inline hamiltonian
