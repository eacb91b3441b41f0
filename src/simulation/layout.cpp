#include "simulation/layout.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "grid/partition.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk::inline simulation {
namespace {

using Counts = std::array<int, 3>;

/// What a rank spends on its patch in a pass besides its columns, in columns.
constexpr double pass_overhead = 2;
/// A patch of this many points takes a third as much memory as the libraries. Beyond it, each
/// doubling of a rank's patch, and so of its memory and reductions, must gain `per_doubling`.
constexpr double small_patch = 256 * 256;
constexpr double per_doubling = 1.07;

std::vector<int> divisors(int number, int most) {
  std::vector<int> result;
  for (int k = 1; k <= std::min(number, most); ++k) {
    if (number % k == 0) result.push_back(k);
  }
  return result;
}

double cost_of(const Grid& grid, int ranks, Counts domains, const ProbingWork& work) {
  const int groups = ranks / (domains[0] * domains[1] * domains[2]);
  // Of two equal layouts, that with the longer rows is the faster.
  const double short_rows = 1 + 1e-6 * (2 * domains[0] + domains[1]);
  const double patch = patch_points(grid, domains, work.buffer);
  return patch * short_rows * (std::ceil(work.columns / groups) + pass_overhead) *
         std::pow(per_doubling, std::log2(std::max(1.0, patch / small_patch)));
}

Counts fastest(const Grid& grid, int ranks, const ProbingWork& work) {
  Counts best = {1, 1, 1};
  if (grid.points() < least_divided) return best;
  for (const int x : divisors(ranks, most_cuts(grid, 0))) {
    for (const int y : divisors(ranks / x, most_cuts(grid, 1))) {
      for (const int z : divisors(ranks / x / y, most_cuts(grid, 2))) {
        if (cost_of(grid, ranks, {x, y, z}, work) < cost_of(grid, ranks, best, work)) {
          best = {x, y, z};
        }
      }
    }
  }
  return best;
}

}  // namespace

double patch_points(const Grid& grid, Counts domains, Cells buffer) {
  double points = 1;
  for (std::size_t a = 0; a < 3; ++a) {
    const std::size_t cells = grid.cells(a);
    const bool walled = a >= grid.dimension() || grid.axes[a].boundary != Boundary::periodic;
    const std::size_t sides = walled && domains[a] == 2 ? 1 : 2;
    points *= static_cast<double>(
        std::min(cells, share(cells, 0, domains[a]).size() + sides * buffer[a]));
  }
  return points;
}

ProcessGrid choose_layout(const Grid& grid, int ranks, std::optional<Counts> wanted,
                          std::optional<ProbingWork> probing, std::vector<std::string>& warnings) {
  if (!wanted) {
    return process_grid(grid, probing ? fastest(grid, ranks, *probing) : Counts{1, 1, 1}, ranks);
  }
  const auto shown = [&](const Counts& counts) {
    return fmt::format("{}", fmt::join(std::span(counts).first(grid.dimension()), " x "));
  };
  const double count = 1.0 * (*wanted)[0] * (*wanted)[1] * (*wanted)[2];
  if (std::fmod(ranks, count) != 0) {
    throw InputError(fmt::format(
        "parallel.domains: {} subdomains need a multiple of {:.0f} ranks, and there {} {}",
        shown(*wanted), count, ranks == 1 ? "is" : "are", ranks));
  }
  Counts domains{};
  for (std::size_t a = 0; a < 3; ++a)
    domains[a] = divisors((*wanted)[a], most_cuts(grid, a)).back();
  if (domains != *wanted) {
    warnings.push_back(
        fmt::format("parallel.domains: a subdomain must be as wide as the stencil reaches, so the "
                    "grid is cut into {} and not {}",
                    shown(domains), shown(*wanted)));
  }
  if (probing) return process_grid(grid, domains, ranks);
  if (count > 1) {
    warnings.emplace_back(
        "parallel.domains: cuts only the single fields, since eigenmodes are spread over all "
        "ranks as whole columns; only the local method works on subdomains");
  }
  return count > 1 ? ProcessGrid{{1, 1, 1}, ranks, domains} : process_grid(grid, domains, ranks);
}

ProcessGrid slice_layout(const Grid& grid, int ranks, std::optional<Counts> wanted,
                         std::vector<std::string>& warnings) {
  if (wanted) {
    warnings.emplace_back(
        "parallel.domains: is not used with subbands, where the ranks share out the slices");
  }
  if (ranks <= most_cuts(grid, 0)) return {{ranks, 1, 1}, 1};
  return {{1, 1, 1}, ranks, {most_cuts(grid, 0), 1, 1}};
}

ProcessGrid choose_cut_layout(const Grid& grid, int ranks, std::optional<Counts> wanted,
                              std::optional<ProbingWork> probing,
                              const std::function<double(Counts)>& cost,
                              std::vector<std::string>& warnings) {
  ProcessGrid best{{1, 1, 1}, ranks};
  if (wanted) best = choose_layout(grid, ranks, wanted, probing, warnings);
  if (wanted && !probing) return best;
  double least = cost(best.domains);
  const auto limit = [&](std::size_t a, int left) {
    return std::max(1, std::min(left, most_cuts(grid, a) / best.domains[a]));
  };
  for (int x = 1; x <= limit(0, best.groups); ++x) {
    for (int y = 1; y <= limit(1, best.groups / x); ++y) {
      const Counts parts = {x, y, limit(2, best.groups / x / y)};
      // A layout with room for another layer of parts is no faster than that one.
      if (x < limit(0, best.groups / y / parts[2]) || y < limit(1, best.groups / x / parts[2]))
        continue;
      const double own =
          cost({x * best.domains[0], y * best.domains[1], parts[2] * best.domains[2]});
      if (own >= least) continue;
      least = own;
      best.parts = parts;
    }
  }
  const bool all = best.parts[0] * best.parts[1] * best.parts[2] == ranks;
  return !wanted && probing && all && grid.points() >= least_divided ? ProcessGrid{best.parts, 1}
                                                                     : best;
}

}  // namespace qlbgk::inline simulation
