#include "representation/cut/panels.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "parallel/communication_timer.hpp"
#include "parallel/narrow.hpp"

namespace qlbgk::cut {
namespace {

using Index = std::ptrdiff_t;

}  // namespace

Panels::Panels(const Partition& partition, const PairOffsets& offsets)
    : partition_(partition), offsets_(offsets) {
  list_moves();
  list_owned();
  list_ghosts();
  narrow(lines_, "lines of rho on one rank");
}

Offset Panels::cell_of(std::size_t row) const {
  const std::size_t ny = partition_.owned()[1].size();
  return {0, static_cast<Index>(row % ny), static_cast<Index>(row / ny)};
}

Offset Panels::first_of(std::size_t family) const {
  const PairOffsets::Family& own = offsets_.families()[family];
  return moved({}, own.across, own.far ? -1 : 0);
}

std::optional<std::uint64_t> Panels::key_of(std::size_t family, const Offset& holder) const {
  const Grid& grid = partition_.grid();
  const PairOffsets::Family& own = offsets_.families()[family];
  std::uint64_t row = 0;
  for (std::size_t a = grid.dimension(); a-- > 1;) {
    const auto cells = static_cast<Index>(grid.axes[a].cells);
    Index index = static_cast<Index>(partition_.owned()[a].begin) + holder[a];
    const Index other = index + (own.far ? -own.across[a] : own.across[a]);
    if (std::min(index, other) < 0 || std::max(index, other) >= cells) {
      if (grid.axes[a].boundary != Boundary::periodic) return std::nullopt;
      index = static_cast<Index>(grid.axes[a].fold(index).index);
    }
    row = row * grid.axes[a].cells + static_cast<std::uint64_t>(index);
  }
  return row * moves_.size() + family;
}

Cells Panels::holder_of(std::uint64_t key) const {
  const std::size_t row = key / moves_.size();
  const std::size_t ny = partition_.grid().cells(1);
  return {partition_.owned()[0].begin, row % ny, row / ny};
}

std::optional<std::size_t> Panels::place_of(std::uint64_t key) const {
  const Box& box = partition_.owned();
  const Cells cell = holder_of(key);
  const std::size_t y = cell[1] - box[1].begin;
  const std::size_t z = cell[2] - box[2].begin;
  if (y >= box[1].size() || z >= box[2].size()) return std::nullopt;
  return (z * box[1].size() + y) * moves_.size() + key % moves_.size();
}

std::optional<std::size_t> Panels::find(std::uint64_t key) const {
  if (const auto place = place_of(key)) return table_[*place];
  const auto ghost = ghosts_.find(key);
  return ghost == ghosts_.end() ? std::nullopt : std::optional(ghost->second);
}

std::optional<std::size_t> Panels::find(std::size_t family, const Offset& holder) const {
  const auto key = key_of(family, holder);
  return key ? find(*key) : std::nullopt;
}

Panels::Order Panels::order_along(std::size_t axis, std::size_t family,
                                  const Offset& holder) const {
  const Grid& grid = partition_.grid();
  const Offset& offset = offsets_.families()[family].across;
  const Offset first = moved(holder, first_of(family));
  // A transpose has the same middle, and the same length along the other axis.
  const auto middle = [&](std::size_t a) {
    const Index index =
        static_cast<Index>(partition_.owned()[a].begin) + first[a] + half_of(offset[a]);
    return a < grid.dimension() ? static_cast<Index>(grid.axes[a].fold(index).index) : 0;
  };
  const std::size_t other = 3 - axis;
  return {middle(other), std::abs(offset[other]), middle(axis), offset[axis], offset[other]};
}

Panels::Order Panels::order_of(std::uint64_t key) const {
  const Cells cell = holder_of(key);
  Offset holder{};
  for (std::size_t a = 1; a < 3; ++a) {
    holder[a] = static_cast<Index>(cell[a]) - static_cast<Index>(partition_.owned()[a].begin);
  }
  return order_along(2, key % moves_.size(), holder);
}

void Panels::list_moves() {
  const Grid& grid = partition_.grid();
  const auto radius = static_cast<Index>(grid.radius());
  const auto& families = offsets_.families();
  for (std::size_t family = 0; family < families.size(); ++family) {
    std::vector<Move>& moves = moves_.emplace_back();
    const Offset first = first_of(family);
    for (std::size_t axis = 1; axis < grid.dimension(); ++axis) {
      for (Index step = -radius; step <= radius; ++step) {
        for (const int moving : {0, 1}) {
          std::array rows = {first, moved(first, families[family].across)};
          rows[static_cast<std::size_t>(moving)][axis] += step;
          const auto place = offsets_.locate(rows[0], rows[1]);
          if (step == 0 || !place) continue;
          const std::size_t other = offsets_.family_of(place->slot);
          moves.push_back({axis, step, moving, other, place->transposed,
                           moved(place->first, first_of(other), -1)});
        }
      }
    }
    std::ranges::stable_sort(moves, std::greater(),
                             [&](const Move& move) { return families[move.family].most; });
  }
}

void Panels::list_owned() {
  const std::size_t rows = partition_.ghosted().rows().end;
  std::vector<std::pair<Order, std::size_t>> places;
  for (std::size_t place = 0; place < rows * moves_.size(); ++place) {
    const auto key = key_of(place % moves_.size(), cell_of(place / moves_.size()));
    if (key) places.emplace_back(order_of(*key), place);
  }
  std::ranges::sort(places);
  table_.resize(rows * moves_.size());
  for (const auto& [order, place] : places) {
    table_[place] = static_cast<std::uint32_t>(lines_);
    owned_.push_back({place % moves_.size(), place / moves_.size(), lines_});
    lines_ += lines_of(owned_.back().family);
  }
  owned_lines_ = lines_;
}

void Panels::list_ghosts() {
  std::map<int, std::vector<std::uint64_t>> wanted;
  for (const Panel& panel : owned_) {
    for (const Move& move : moves_[panel.family]) {
      const auto key = key_of(move.family, moved(cell_of(panel.row), move.holder));
      if (!key || place_of(*key) || !ghosts_.emplace(*key, 0).second) continue;
      wanted[partition_.owner(holder_of(*key))].push_back(*key);
    }
  }
  std::vector<std::vector<std::uint64_t>> asked(static_cast<std::size_t>(partition_.comm().size()));
  for (auto& [rank, keys] : wanted) {
    // In their owner's order, they leave it in long runs.
    std::ranges::sort(keys, {}, [&](std::uint64_t key) { return order_of(key); });
    const std::size_t first = lines_;
    for (const std::uint64_t key : keys) {
      ghosts_[key] = lines_;
      lines_ += lines_of(key % moves_.size());
    }
    received_.push_back({rank, {{first, lines_}}});
    asked[static_cast<std::size_t>(rank)] = std::move(keys);
  }
  ask_for(asked);
}

void Panels::ask_for(const std::vector<std::vector<std::uint64_t>>& keys) {
  std::vector<std::uint64_t> mine;
  std::vector<int> counts;
  std::vector<int> starts;
  for (const std::vector<std::uint64_t>& some : keys) {
    starts.push_back(narrow(mine.size(), "ghost panels of rho"));
    counts.push_back(narrow(some.size(), "ghost panels of rho"));
    mine.insert(mine.end(), some.begin(), some.end());
  }
  const CommunicationTimer timer(mine.size() * sizeof(std::uint64_t));
  MPI_Comm comm = partition_.comm().raw();
  std::vector<int> their_counts(keys.size());
  MPI_Alltoall(counts.data(), 1, MPI_INT, their_counts.data(), 1, MPI_INT, comm);
  std::vector<int> their_starts(keys.size() + 1);
  std::partial_sum(their_counts.begin(), their_counts.end(), their_starts.begin() + 1);
  std::vector<std::uint64_t> theirs(static_cast<std::size_t>(their_starts.back()));
  MPI_Alltoallv(mine.data(), counts.data(), starts.data(), MPI_UINT64_T, theirs.data(),
                their_counts.data(), their_starts.data(), MPI_UINT64_T, comm);
  for (std::size_t rank = 0; rank < keys.size(); ++rank) {
    std::vector<Range> runs;
    for (int k = their_starts[rank]; k < their_starts[rank + 1]; ++k) {
      const std::uint64_t key = theirs[static_cast<std::size_t>(k)];
      const std::size_t line = find(key).value();
      if (runs.empty() || runs.back().end != line) runs.push_back({line, line});
      runs.back().end += lines_of(key % moves_.size());
    }
    if (!runs.empty()) sent_.push_back({static_cast<int>(rank), std::move(runs)});
  }
}

}  // namespace qlbgk::cut
