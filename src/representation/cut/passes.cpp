#include "representation/cut/passes.hpp"

#include <algorithm>
#include <numeric>

namespace qlbgk::cut {
namespace {

/// What a second pass costs a panel besides its neighbours, in missed panels.
constexpr std::size_t second_pass = 2;

/// Morton's order in the four coordinates of the two rows, which suits a cache of any size.
std::uint64_t morton(const Offset& first, const Offset& second) {
  std::uint64_t order = 0;
  for (unsigned bit = 16; bit-- > 0;) {
    for (const std::ptrdiff_t each : {first[2], second[2], first[1], second[1]}) {
      order = order << 1U | (static_cast<std::uint64_t>(each) >> bit & 1U);
    }
  }
  return order;
}

class Builder {
 public:
  Builder(const Grid& grid, const PairOffsets& offsets, const Panels& panels, const Window& window,
          std::size_t cached)
      : grid_(grid), offsets_(offsets), panels_(panels), window_(window), cached_(cached) {}

  /// A panel's two rows, counted from the window's corner.
  [[nodiscard]] std::array<Offset, 2> rows_of(const Panels::Panel& panel) const {
    Offset first = moved(panels_.cell_of(panel.row), panels_.first_of(panel.family));
    for (std::size_t a = 1; a < 3; ++a) first[a] += static_cast<std::ptrdiff_t>(window_.before[a]);
    return {first, moved(first, offsets_.families()[panel.family].across)};
  }

  /// Visits the panels in the order of their keys.
  template <class Key>
  [[nodiscard]] Pass pass(Range axes, Key key_of) const {
    std::vector<std::pair<decltype(key_of(Panels::Panel{})), const Panels::Panel*>> order;
    for (const Panels::Panel& panel : panels_.owned()) order.emplace_back(key_of(panel), &panel);
    std::ranges::sort(order);
    Pass result{axes.begin == 0};
    for (const auto& each : order) add(*each.second, axes, result);
    result.visits.push_back({0, 0, {}, result.links.size(), 0});
    find_misses(result);
    return result;
  }

 private:
  void add(const Panels::Panel& panel, Range axes, Pass& pass) const {
    const auto number = [&](const Offset& row) {
      return static_cast<std::uint32_t>(row[2] * static_cast<std::ptrdiff_t>(window_.extent[1]) +
                                        row[1]);
    };
    const auto [first, second] = rows_of(panel);
    pass.visits.push_back({static_cast<std::uint32_t>(panel.line),
                           static_cast<std::uint32_t>(panel.family),
                           {number(first), number(second)},
                           pass.links.size(),
                           0});
    const Offset holder = panels_.cell_of(panel.row);
    for (const Panels::Move& move : panels_.moves(panel.family)) {
      if (move.axis < axes.begin || move.axis >= axes.end) continue;
      const auto line = panels_.find(move.family, moved(holder, move.holder));
      if (!line) continue;
      using enum Pass::Match;
      pass.links.push_back({static_cast<std::uint32_t>(*line),
                            static_cast<std::uint32_t>(offsets_.families()[move.family].most),
                            static_cast<std::uint8_t>(step_number(grid_, move.axis, move.step)),
                            static_cast<std::uint8_t>(move.moving),
                            move.family == 0  ? folded
                            : move.transposed ? transposed
                                              : straight});
    }
  }

  void find_misses(Pass& pass) const {
    std::vector<std::uint32_t> used(panels_.lines());  // the lines fetched until then
    std::size_t fetched = cached_ + 1;
    for (std::size_t k = 0; k < pass.size(); ++k) {
      Pass::Visit& visit = pass.visits[k];
      visit.missed = pass.missed.size();
      const auto read = [&](std::uint32_t line) {
        if (static_cast<std::uint32_t>(fetched - used[line]) > cached_) {
          pass.missed.push_back(line);
          fetched += panels_.lines_of(visit.family);
        }
        used[line] = static_cast<std::uint32_t>(fetched);
      };
      read(visit.line);
      for (std::size_t j = visit.links; j < pass.visits[k + 1].links; ++j) read(pass.links[j].line);
    }
    pass.visits.back().missed = pass.missed.size();
  }

  const Grid& grid_;
  const PairOffsets& offsets_;
  const Panels& panels_;
  const Window& window_;
  std::size_t cached_;
};

}  // namespace

Passes::Passes(const Grid& grid, const PairOffsets& offsets, const Panels& panels,
               const Window& window, std::size_t cached, std::optional<bool> splits) {
  const Builder builder(grid, offsets, panels, window, cached);
  const auto by_line = [](const Panels::Panel& panel) { return panel.line; };
  if (grid.dimension() < 3) {
    whole = builder.pass({0, 3}, by_line);
    return;
  }
  whole = builder.pass({0, 3}, [&](const Panels::Panel& panel) {
    const auto [first, second] = builder.rows_of(panel);
    return morton(first, second);
  });
  split.push_back(builder.pass({2, 3}, by_line));
  split.push_back(builder.pass({0, 2}, [&](const Panels::Panel& panel) {
    return panels.order_along(1, panel.family, panels.cell_of(panel.row));
  }));
  const std::size_t missed = split[0].missed.size() + split[1].missed.size();
  if (!splits.value_or(missed + second_pass * whole.size() < whole.missed.size())) split.clear();
}

}  // namespace qlbgk::cut
