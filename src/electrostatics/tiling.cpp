#include "electrostatics/tiling.hpp"

#include <algorithm>

#include "parallel/communication_timer.hpp"
#include "parallel/narrow.hpp"

namespace qlbgk::inline electrostatics {

Tiling::Tiling(const Partition& partition, Axes wraps)
    : dimension_(partition.grid().dimension()),
      wraps_(wraps),
      has_tile_(partition.owned().points() > 0) {
  for (std::size_t a = 0; a < 3; ++a) {
    cuts_[a] = {0};
    while (cells(a) < partition.grid().cells(a)) {
      Cells next{};
      next[a] = cells(a);
      if (next[a] == partition.owned()[a].begin) slot_[a] = tiles(a);
      cuts_[a].push_back(partition.owned_by(partition.owner(next))[a].end);
    }
  }
  frame();
  if (tiles() == 1) return;
  const std::size_t order = slot_[0] + tiles(0) * (slot_[1] + tiles(1) * slot_[2]);
  owners_ = std::make_shared<const OwnedComm>(partition.comm(), has_tile_ ? 0 : MPI_UNDEFINED,
                                              static_cast<int>(order));
}

Box Tiling::tile(Cells slot) const {
  Box box;
  for (std::size_t a = 0; a < 3; ++a) box[a] = {cuts_[a][slot[a]], cuts_[a][slot[a] + 1]};
  return box;
}

void Tiling::frame() {
  if (!has_tile_) return;
  window_.inner = tile(slot_);
  for (std::size_t a = 0; a < dimension_; ++a) {
    window_.before[a] = 1;
    window_.extent[a] = window_.inner[a].size() + 2;
  }
}

Tiling Tiling::halved(Axes axes) const {
  Tiling result = *this;
  for (std::size_t a = 0; a < dimension_; ++a) {
    if (!axes[a]) continue;
    result.first_single_[a] = !first_single_[a];
    for (std::size_t k = 0; k < tiles(a); ++k) {
      result.cuts_[a][k + 1] = result.cuts_[a][k] + (cuts_[a][k + 1] - cuts_[a][k] + 1) / 2;
    }
  }
  result.frame();
  return result;
}

Tiling Tiling::joined() const {
  Tiling result = *this;
  for (std::size_t a = 0; a < 3; ++a) result.cuts_[a] = {0, cells(a)};
  result.slot_ = {};
  result.frame();
  return result;
}

void Tiling::load(std::span<const double> plain, Field& values) const {
  const std::size_t length = window_.inner[0].size();
  const double* from = plain.data();
  for_each_row([&](std::size_t start, std::size_t, std::size_t) {
    std::copy_n(from, length, &values[start]);
    from += length;
  });
}

void Tiling::store(const Field& values, std::span<double> plain) const {
  double* to = plain.data();
  for_each_row([&](std::size_t start, std::size_t, std::size_t) {
    to = std::copy_n(&values[start], window_.inner[0].size(), to);
  });
}

template <class Visit>
void Tiling::for_each_in_layer(std::size_t axis, std::size_t index, Visit visit) const {
  const std::size_t fast = axis == 0 ? 1 : 0;
  const std::size_t slow = axis == 2 ? 1 : 2;
  const std::size_t corner = place({}) - stride(axis) + index * stride(axis);
  const std::size_t step = stride(fast);
  for (std::size_t j = 0; j < window_.inner[slow].size(); ++j) {
    const std::size_t start = corner + j * stride(slow);
    for (std::size_t i = 0; i < window_.inner[fast].size(); ++i) visit(start + i * step);
  }
}

void Tiling::wrap(Field& values) const {
  exchange(values, {tiles(0) == 1, tiles(1) == 1, tiles(2) == 1});
}

void Tiling::exchange(Field& values, Axes axes) const {
  if (!has_tile_) return;
  // Face 2 a is the lower one across axis a, and 2 a + 1 the upper. It is its message's tag.
  std::array<Field, 6> sent;
  std::array<Field, 6> received;
  std::vector<MPI_Request> requests;
  for (std::size_t face = 0; face < 2 * dimension_; ++face) {
    const std::size_t a = face / 2;
    const bool upper = face % 2 == 1;
    if (!axes[a] || (!wraps_[a] && slot_[a] == (upper ? tiles(a) - 1 : 0))) continue;
    const std::size_t width = window_.inner[a].size();
    const std::size_t layer = upper ? width : 1;
    if (tiles(a) == 1) {
      const std::size_t span = width * stride(a);
      for_each_in_layer(a, layer,
                        [&](std::size_t p) { values[upper ? p - span : p + span] = values[p]; });
      continue;
    }
    sent[face].reserve(window_.inner.points() / width);
    for_each_in_layer(a, layer, [&](std::size_t p) { sent[face].push_back(values[p]); });
    received[face].resize(sent[face].size());
    Cells slot = slot_;
    slot[a] = (slot[a] + (upper ? 1 : tiles(a) - 1)) % tiles(a);
    const auto rank = static_cast<int>(slot[0] + tiles(0) * (slot[1] + tiles(1) * slot[2]));
    const int count = narrow<int>(sent[face].size(), "cells on the face of a part");
    MPI_Irecv(received[face].data(), count, MPI_DOUBLE, rank, static_cast<int>(face ^ 1U),
              owners_->raw(), &requests.emplace_back());
    MPI_Isend(sent[face].data(), count, MPI_DOUBLE, rank, static_cast<int>(face), owners_->raw(),
              &requests.emplace_back());
  }
  if (requests.empty()) return;
  count_halo_exchange();
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  for (std::size_t face = 0; face < 2 * dimension_; ++face) {
    if (received[face].empty()) continue;
    const double* next = received[face].data();
    for_each_in_layer(face / 2, face % 2 == 1 ? window_.extent[face / 2] - 1 : 0,
                      [&](std::size_t p) { values[p] = *next++; });
  }
}

void Tiling::gather(const Field& values, const Tiling& whole, Field& all) const {
  if (!has_tile_) return;
  std::vector<Box> boxes;
  std::vector<int> counts;
  std::vector<int> starts;
  for (std::size_t k = 0; k < tiles(); ++k) {
    boxes.push_back(tile({k % tiles(0), k / tiles(0) % tiles(1), k / tiles(0) / tiles(1)}));
    starts.push_back(k == 0 ? 0 : starts.back() + counts.back());
    counts.push_back(static_cast<int>(boxes.back().points()));
  }
  Field mine(window_.inner.points());
  store(values, mine);
  Field parts(points());
  {
    const CommunicationTimer communication(parts.size() * sizeof(double));
    MPI_Allgatherv(mine.data(), static_cast<int>(mine.size()), MPI_DOUBLE, parts.data(),
                   counts.data(), starts.data(), MPI_DOUBLE, owners_->raw());
  }
  const double* next = parts.data();
  for (const Box& box : boxes) {
    for (std::size_t z = box[2].begin; z < box[2].end; ++z) {
      for (std::size_t y = box[1].begin; y < box[1].end; ++y, next += box[0].size()) {
        std::copy_n(next, box[0].size(), &all[whole.place({box[0].begin, y, z})]);
      }
    }
  }
}

}  // namespace qlbgk::inline electrostatics
