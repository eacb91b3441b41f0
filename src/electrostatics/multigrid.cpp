#include "electrostatics/multigrid.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace qlbgk::inline electrostatics {
namespace {

/// The most points of a grid that is solved directly, and of the coarsest level of a larger one.
constexpr std::size_t direct_limit = 2048;
constexpr std::size_t coarsest_limit = 256;
/// A level is joined once it has no more points than a tile of the finest, within these bounds.
/// Its work, which every rank repeats, then costs about as much as the messages that it saves.
constexpr std::size_t always_joined = 4096;
constexpr std::size_t most_joined = 16384;
/// Over both colours, before the coarse correction and after it.
constexpr std::size_t sweeps = 2;

/// Relaxation smooths the error only along the axes with the strongest bonds.
Axes strong_axes(const Tiling& tiling, std::array<double, 3> couplings) {
  for (std::size_t a = 0; a < 3; ++a) couplings[a] *= tiling.cells(a) > 1 ? 1 : 0;
  const double least = 0.45 * std::ranges::max(couplings);
  return {couplings[0] > least, couplings[1] > least, couplings[2] > least};
}

/// Calls body(pull), where pull(p) is the sum over the neighbours of bond times x.
template <class Body>
void with_neighbours(const Tiling& tiling, const std::vector<Field>& bonds, const Field& values,
                     Body body) {
  const auto along = [&](std::size_t a, auto stride) {
    return [stride, bond = bonds[a].data(), x = values.data()](std::size_t p) {
      return bond[p] * x[p - stride] + bond[p + stride] * x[p + stride];
    };
  };
  const auto x = along(0, std::integral_constant<std::size_t, 1>());
  if (bonds.size() == 1) return body(x);
  const auto y = along(1, tiling.stride(1));
  if (bonds.size() == 2) return body([=](std::size_t p) { return x(p) + y(p); });
  const auto z = along(2, tiling.stride(2));
  body([=](std::size_t p) { return x(p) + y(p) + z(p); });
}

}  // namespace

Multigrid::Level::Level(Tiling cells)
    : tiling(std::move(cells)), right(tiling.zeros()), x(tiling.zeros()) {}

void Multigrid::Level::relax(std::size_t colour) {
  const std::size_t length = tiling.window().inner[0].size();
  with_neighbours(tiling, bonds, x, [&](auto pull) {
    tiling.for_each_row([&](std::size_t start, std::size_t y, std::size_t z) {
      for (std::size_t p = start + (colour + y + z) % 2; p < start + length; p += 2) {
        x[p] = inverse[p] * (right[p] + pull(p));
      }
    });
  });
}

void Multigrid::Level::restrict_residual(Level& coarse) const {
  std::ranges::fill(coarse.right, 0.0);
  Field residual(parents[0].size());
  with_neighbours(tiling, bonds, x, [&](auto pull) {
    tiling.for_each_row([&](std::size_t start, std::size_t y, std::size_t z) {
      double* __restrict row = residual.data();
      for (std::size_t i = 0, p = start; i < residual.size(); ++i, ++p) {
        row[i] = right[p] + pull(p) - diagonal[p] * x[p];
      }
      double* sums = &coarse.right[coarse.tiling.place({0, parents[1][y], parents[2][z]})];
      for (std::size_t i = 0; i < residual.size(); ++i) sums[parents[0][i]] += row[i];
    });
  });
}

void Multigrid::Level::add_correction(const Level& coarse) {
  tiling.for_each_row([&](std::size_t start, std::size_t y, std::size_t z) {
    const double* row = &coarse.x[coarse.tiling.place({0, parents[1][y], parents[2][z]})];
    for (std::size_t i = 0; i < parents[0].size(); ++i) x[start + i] += row[parents[0][i]];
  });
}

Multigrid::Multigrid(const Tiling& tiling, std::array<double, 3> couplings) {
  const std::size_t shared =
      std::clamp(tiling.points() / tiling.tiles(), always_joined, most_joined);
  const std::size_t last = tiling.points() <= direct_limit ? direct_limit : coarsest_limit;
  levels_.emplace_back(tiling);
  while (true) {
    const Tiling& fine = levels_.back().tiling;
    const Axes axes = strong_axes(fine, couplings);
    Tiling coarse = fine.halved(axes);
    bool stuck = false;  // with tiles that are one cell wide
    for (std::size_t a = 0; a < 3; ++a) stuck |= axes[a] && coarse.cells(a) == fine.cells(a);
    if (fine.tiles() > 1 && (stuck || fine.points() <= shared)) {
      coarse = fine.joined();
    } else if (fine.tiles() == 1 && (fine.dimension() == 1 || fine.points() <= last)) {
      break;
    } else {
      levels_.back().parents = parents_of(fine, coarse);
      for (std::size_t a = 0; a < 3; ++a) {
        couplings[a] *=
            std::pow(static_cast<double>(coarse.cells(a)) / static_cast<double>(fine.cells(a)), 2);
      }
    }
    levels_.emplace_back(std::move(coarse));
  }
  if (tiling.window().inner.points() == 0) return;
  coarsest_ =
      create_sparse(PETSC_COMM_SELF, levels_.back().tiling.points(), 1 + 2 * tiling.dimension());
  QLBGK_PETSC(MatCreateVecs(coarsest_, in_.out(), out_.out()));
  factors_.emplace(PETSC_COMM_SELF, "poisson_coarse_", true, 0, 1);
}

bool Multigrid::joins(std::size_t depth) const {
  return levels_[depth + 1].tiling.tiles() < levels_[depth].tiling.tiles();
}

bool Multigrid::direct() const {
  return levels_.back().tiling.points() == levels_.front().tiling.points();
}

void Multigrid::set(const Network& network) {
  if (!factors_) return;
  std::optional<Network> coarse;
  for (std::size_t depth = 0; depth + 1 < levels_.size(); ++depth) {
    const Network& fine = coarse ? *coarse : network;
    Level& level = levels_[depth];
    const Tiling& next = levels_[depth + 1].tiling;
    if (joins(depth)) {
      coarse = fine.joined(level.tiling, next);
      continue;
    }
    level.bonds = fine.bonds;
    level.inverse = level.diagonal = fine.diagonal(level.tiling);
    for (double& value : level.inverse) value = value == 0 ? 0 : 1 / value;
    coarse = fine.halved(level.tiling, next);
  }
  (coarse ? *coarse : network).fill(levels_.back().tiling, 0, coarsest_);
  factors_->set(coarsest_);
}

void Multigrid::cycle(std::size_t depth) {
  Level& level = levels_[depth];
  const Tiling& tiling = level.tiling;
  if (depth + 1 == levels_.size()) {
    Field plain(tiling.points());
    tiling.store(level.right, plain);
    copy_to(plain, in_);
    factors_.value().solve(in_, out_);
    copy_from(out_, plain);
    tiling.load(plain, level.x);
    return;
  }
  Level& next = levels_[depth + 1];
  if (joins(depth)) {
    tiling.gather(level.right, next.tiling, next.right);
    cycle(depth + 1);
    const Box& box = tiling.window().inner;
    tiling.for_each_row([&](std::size_t start, std::size_t y, std::size_t z) {
      const std::size_t from =
          next.tiling.place({box[0].begin, box[1].begin + y, box[2].begin + z});
      std::copy_n(&next.x[from], box[0].size(), &level.x[start]);
    });
    return;
  }
  // The other tiles' values stay as they are while a rank relaxes its own, so a level takes two
  // exchanges. The way back has the colours in reverse, which makes the cycle symmetric.
  std::ranges::fill(level.x, 0.0);
  for (std::size_t k = 0; k < 2 * sweeps; ++k) {
    if (k > 0) tiling.wrap(level.x);
    level.relax(k % 2);
  }
  tiling.exchange(level.x);
  level.restrict_residual(next);
  cycle(depth + 1);
  level.add_correction(next);
  tiling.exchange(level.x);
  for (std::size_t k = 0; k < 2 * sweeps; ++k) {
    if (k > 0) tiling.wrap(level.x);
    level.relax(1 - k % 2);
  }
}

void Multigrid::apply(std::span<const double> right, std::span<double> solution) {
  if (!factors_) return;
  Level& finest = levels_.front();
  finest.tiling.load(right, finest.right);
  cycle(0);
  finest.tiling.store(finest.x, solution);
}

}  // namespace qlbgk::inline electrostatics
