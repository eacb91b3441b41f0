#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "grid/window.hpp"
#include "qlbgk/parallel/process_grid.hpp"

namespace qlbgk::inline simulation {

/// The work of the local method that a layout divides.
struct ProbingWork {
  double columns;
  Cells buffer;
};

/// The points of the largest subdomain, with this buffer round it.
double patch_points(const Grid& grid, std::array<int, 3> domains, Cells buffer);

/// The layout of the ranks: the `wanted` subdomains as nearly as the grid allows, or else the
/// fastest. Without `probing` the columns are whole, and only fields are cut. What differs from the
/// wish is added to `warnings`. Throws InputError if the wish does not divide the ranks.
ProcessGrid choose_layout(const Grid& grid, int ranks, std::optional<std::array<int, 3>> wanted,
                          std::optional<ProbingWork> probing, std::vector<std::string>& warnings);

/// The same for a rho that is cut at a coherence length, whose work follows the parts: every rank
/// gets one if that lowers the `cost` of so many pieces along each axis. With `probing`, those are
/// subdomains too.
ProcessGrid choose_cut_layout(const Grid& grid, int ranks, std::optional<std::array<int, 3>> wanted,
                              std::optional<ProbingWork> probing,
                              const std::function<double(std::array<int, 3>)>& cost,
                              std::vector<std::string>& warnings);

/// For subbands, each rank has whole slices x = const.
ProcessGrid slice_layout(const Grid& grid, int ranks, std::optional<std::array<int, 3>> wanted,
                         std::vector<std::string>& warnings);

}  // namespace qlbgk::inline simulation
