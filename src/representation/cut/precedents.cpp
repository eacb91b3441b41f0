#include "representation/cut/precedents.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace qlbgk::cut {
namespace {

constexpr double spare_bytes = 256e6;
/// A term of the polynomial counts only if it is under this share of the one before.
constexpr double shrinking = 0.4;
/// A guess further off the line, as a share of its step, does not tell its place well enough for a
/// curve. At the second share, not even the line serves.
constexpr double off_curve = 0.02;
constexpr double off_line = 0.5;
/// In steps as long as the last.
constexpr double furthest = 5;

struct Move {
  GridField phi;
  GridField chemical;
};

}  // namespace

void combine(PairMatrix& to, double keep, double factor, const PairMatrix& from) {
  const PairLattice& lattice = to.real.lattice();
  const auto each = [&]<class Real>(Real* own, const Real* other) {
    const std::size_t size = lattice.size();
    for (std::size_t i = 0; i < size; ++i)
      own[i] = static_cast<Real>(keep * own[i] + factor * other[i]);
  };
  for (const auto part : {&PairMatrix::real, &PairMatrix::imag}) {
    lattice.single() ? each((to.*part).data<float>(), (from.*part).data<float>())
                     : each((to.*part).data<double>(), (from.*part).data<double>());
  }
}

std::size_t spare_matrices(const Block& block, const PairLattice& lattice) {
  const std::size_t bytes =
      2 * lattice.size() * (lattice.single() ? sizeof(float) : sizeof(double));
  return static_cast<std::size_t>(spare_bytes / block.comm.max(static_cast<double>(bytes + 1)));
}

Precedents::Precedents(const Block& block, const PairLattice& lattice)
    : block_(block),
      lattice_(lattice),
      most_(2 + std::min<std::size_t>(spare_matrices(block, lattice), 2)) {}

void Precedents::forget() {
  solutions_.clear();
}

Field Precedents::weights(std::size_t count) const {
  Field result(solutions_.size());
  for (std::size_t k = 0; k < count; ++k) {
    result[k] = 1;
    for (std::size_t other = 0; other < count; ++other) {
      const double there = solutions_[other].place;
      if (other != k) result[k] *= (place_ - there) / (solutions_[k].place - there);
    }
  }
  return result;
}

void Precedents::foresee(GridField& phi, GridField& chemical, PairMatrix& g) {
  const std::shared_ptr<const CutOperator> rho = last();
  if (!rho) forget();
  place_ = solutions_.empty() ? 0 : solutions_[0].place + 1;
  if (solutions_.size() < 2) return;
  const GridField density = mapped(rho->theta->diagonal, [](double n) { return std::abs(n); });
  const auto inner = [&](const Move& a, const Move& b) {
    return dot(density, plus(product(a.phi, b.phi), 1, product(a.chemical, b.chemical)));
  };
  const auto sum = [&](const Field& factors) {
    Move move{GridField(block_.partition), GridField(block_.partition)};
    for (std::size_t k = 0; k < factors.size(); ++k) {
      qlbgk::add(move.phi, factors[k], solutions_[k].phi);
      qlbgk::add(move.chemical, factors[k], solutions_[k].chemical);
    }
    return move;
  };
  const Move step{plus(phi, -1, solutions_[0].phi), plus(chemical, -1, solutions_[0].chemical)};
  const Move before = sum({1, -1});
  const double ratio = inner(step, before) / inner(before, before);
  double size = inner(step, step);
  const double off = 1 - ratio * inner(step, before) / size;
  if (block_.comm.any(!(ratio > 0 && ratio < furthest && off < off_line * off_line))) {
    solutions_.erase(solutions_.begin() + 1, solutions_.end());
    return;
  }
  place_ = solutions_[0].place + ratio * (solutions_[0].place - solutions_[1].place);
  std::size_t usable = block_.comm.any(off > off_curve * off_curve) ? 2 : solutions_.size();

  std::size_t count = 2;
  for (; count < usable; ++count) {
    const Move term = sum(plus(weights(count + 1), -1, weights(count)));
    const double earlier = std::exchange(size, inner(term, term));
    if (block_.comm.any(!(size < shrinking * shrinking * earlier))) break;
  }
  // Where a barrier leaves few particles, A has spikes that no curve follows.
  const Move bend = sum(plus(weights(count), -1, weights(2)));
  const auto limited = [most = block_.temperature](double v) { return std::clamp(v, -most, most); };
  qlbgk::add(phi, 1, mapped(bend.phi, limited));
  qlbgk::add(chemical, 1, mapped(bend.chemical, limited));
  const Field factors = weights(count);
  for (std::size_t k = 1; k < count; ++k) {
    combine(g, k == 1 ? factors[0] : 1, factors[k], solutions_[k].g.value());
  }
  usable = std::min(usable, most_ - 1);
  solutions_.erase(solutions_.begin() + static_cast<std::ptrdiff_t>(usable), solutions_.end());
}

void Precedents::add(GridField phi, GridField chemical,
                     const std::shared_ptr<const CutOperator>& rho) {
  const std::shared_ptr<const CutOperator> before = std::exchange(last_, rho).lock();
  if (!before || phi.absent()) forget();
  if (phi.absent()) return;
  if (!solutions_.empty()) combine(solutions_[0].g.emplace(lattice_), 0, 1, before->g);
  solutions_.push_front({place_, std::move(phi), std::move(chemical), {}});
}

}  // namespace qlbgk::cut
