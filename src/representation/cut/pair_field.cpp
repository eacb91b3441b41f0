#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

#include "representation/cut/pair_lattice.hpp"

namespace qlbgk::cut {
namespace {

std::size_t bytes_of(const PairLattice& lattice) {
  return lattice.size() * (lattice.single() ? sizeof(float) : sizeof(double));
}

std::shared_ptr<void> zeros(std::size_t bytes) {
  // Each array gets its own offset within a page, as in PaddedOf.
  constexpr std::size_t page = 4096;
  static thread_local std::size_t made = 0;
  const std::shared_ptr<void> memory(std::calloc(bytes + 2 * page, 1), std::free);
  if (!memory) throw std::bad_alloc();
  char* aligned = static_cast<char*>(memory.get()) + page -
                  reinterpret_cast<std::uintptr_t>(memory.get()) % page;
#if defined(MADV_HUGEPAGE)
  // An entry's neighbours lie on dozens of small pages.
  if (bytes > std::size_t{4} << 20U) madvise(aligned, bytes, MADV_HUGEPAGE);
#endif
  return {memory, aligned + made++ * 11 % 64 * 64};
}

}  // namespace

PairField::PairField(const PairLattice& lattice, std::shared_ptr<void> memory)
    : lattice_(&lattice), memory_(std::move(memory)) {}

PairField::PairField(const PairLattice& lattice) : PairField(lattice, zeros(bytes_of(lattice))) {}

PairField PairField::recycled(const PairLattice& lattice) {
  for (const std::shared_ptr<void>& memory : lattice.recycled_) {
    if (memory.use_count() > 1) continue;
    std::memset(memory.get(), 0, bytes_of(lattice));
    return {lattice, memory};
  }
  return {lattice, lattice.recycled_.emplace_back(zeros(bytes_of(lattice)))};
}

void PairField::read(std::ptrdiff_t at, std::span<double> values) const {
  if (lattice_->single()) {
    std::copy_n(data<float>() + at, values.size(), values.data());
  } else {
    std::copy_n(data<double>() + at, values.size(), values.data());
  }
}

void PairField::write(std::ptrdiff_t at, std::span<const double> values) {
  if (lattice_->single()) {
    std::ranges::transform(values, data<float>() + at,
                           [](double value) { return static_cast<float>(value); });
  } else {
    std::ranges::copy(values, data<double>() + at);
  }
}

GridField PairField::field(std::size_t slot, const Offset& shift) const {
  GridField result(lattice_->partition());
  const std::size_t nx = lattice_->length();
  for (std::size_t row = 0; row < lattice_->rows(); ++row) {
    const auto at = lattice_->find(slot, moved(lattice_->panels().cell_of(row), shift));
    if (at) read(*at, result.local().subspan(row * nx, nx));
  }
  return result;
}

void PairField::set(std::size_t slot, const GridField& field) {
  const std::size_t nx = lattice_->length();
  for (std::size_t row = 0; row < lattice_->rows(); ++row) {
    const auto at = lattice_->find(slot, lattice_->panels().cell_of(row));
    if (at) write(*at, field.local().subspan(row * nx, nx));
  }
}

std::vector<GridField> PairField::bonds(bool antisymmetric) const {
  const Partition& partition = lattice_->partition();
  const PairOffsets& offsets = lattice_->offsets();
  const Axis& along = partition.grid().axes[0];
  std::vector<GridField> result;
  for (std::size_t axis = 0; axis < partition.grid().dimension(); ++axis) {
    for (Offset ahead{}; std::cmp_less(ahead[axis]++, partition.grid().radius());) {
      GridField& bond = result.emplace_back(partition);
      const auto place = offsets.locate({}, ahead);
      if (!place) continue;
      Offset holder =
          moved(place->first, lattice_->panels().first_of(offsets.family_of(place->slot)), -1);
      holder[0] += half_of(offsets[place->slot][0]);
      bond = field(place->slot, offsets.shortest(holder));
      if (antisymmetric && place->transposed) scale(bond, -1);
      // Past a wall, the next line begins.
      for (std::size_t i = 0; along.boundary != Boundary::periodic && i < bond.owned(); ++i) {
        const std::size_t x = partition.owned()[0].begin + i % lattice_->length();
        if (x + static_cast<std::size_t>(ahead[0]) >= along.cells) bond[i] = 0;
      }
    }
  }
  return result;
}

void PairField::fill_ghosts() {
  const auto fill = [&](auto* values) {
    for (const Panels::Panel& panel : lattice_->panels().owned()) {
      lattice_->halo().wrap(values + lattice_->at(panel.line),
                            lattice_->panels().lines_of(panel.family));
    }
    lattice_->halo().exchange(values + lattice_->at(0));
  };
  lattice_->single() ? fill(data<float>()) : fill(data<double>());
}

}  // namespace qlbgk::cut
