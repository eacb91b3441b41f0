#include "equilibrium/preconditioner.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "equilibrium/response.hpp"
#include "lattice/fields.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk {
namespace {

/// The model of the response is no better than this.
constexpr double inner_tolerance = 0.01;
constexpr int inner_limit = 200;

/// (a - b)/ln(a/b): the secant slope of the exponential between two densities.
double logarithmic_mean(double a, double b) {
  return std::abs(a - b) < 1e-6 * a ? a : (a - b) / std::log(a / b);
}

}  // namespace

double largest_fall(const Setting& setting, double height) {
  return 0.8 * height + 10 * setting.temperature + setting.kinetic.centre();
}

Field Preconditioner::invert(const Field& density, const Field& x) const {
  const bool own = balance_.prepare_preconditioner(density);
  Response response(setting_, slab_, density, balance_.weight());
  Field z(x.size());
  Field residual = x;
  const auto precondition = [&] {
    own ? balance_.precondition(residual, z) : response.invert(residual, z);
    return slab_.dot(residual, z);
  };
  const double first = precondition();
  if (balance_.weight() == 0) return z;

  Field solution(x.size());
  Field direction = z;
  Field image(x.size());
  double size = first;
  for (int k = 0; k < inner_limit && size > inner_tolerance * inner_tolerance * first; ++k) {
    std::fill(slab_.part(image).begin(), slab_.part(image).end(), 0.0);
    response.add_product(direction, image);
    balance_.add_stiffness(direction, image);
    const double curvature = slab_.dot(direction, image);
    if (!(curvature > 0)) return k == 0 ? z : solution;
    add(slab_.part(solution), size / curvature, slab_.part(direction));
    add(slab_.part(residual), -size / curvature, slab_.part(image));
    const double next = precondition();
    scale(slab_.part(direction), next / size);
    add(slab_.part(direction), 1, slab_.part(z));
    size = next;
    if (k % 8 == 7) setting_.comm.poll();
  }
  return solution;
}

Field Preconditioner::bounded(const Theta& theta, Field step, const Field& x) const {
  const double floor = least(theta.potential);
  const double mean = slab_.dot(step, theta.density());
  Field limited = step;
  for (std::size_t i = slab_.points().begin; i < slab_.points().end; ++i) {
    limited[i] = std::min(step[i] - mean, largest_fall(setting_, theta.potential[i] - floor));
  }
  return slab_.dot(limited, x) > 0 ? limited : step;
}

Field Preconditioner::solve(const Theta& theta, const Field& x) const {
  const PhaseTimer timer(Phase::preconditioner);
  return bounded(theta, invert(shifted(theta.density(), setting_.vacuum()), x), x);
}

Preconditioner::Step Preconditioner::first_step(const Theta& theta, const Field& gradient) const {
  const PhaseTimer timer(Phase::preconditioner);
  const double vacuum = setting_.vacuum();
  Field density = shifted(theta.density(), vacuum);
  Field step = invert(density, gradient);

  // The change of density that the step is after, and how much of it is by large factors.
  Field change(density.size());
  balance_.add_stiffness(step, change);
  std::array<double, 2> sums{};
  for (std::size_t i = slab_.points().begin; i < slab_.points().end; ++i) {
    change[i] = gradient[i] - change[i];
    sums[0] += std::abs(change[i]);
    if (std::abs(change[i]) > density[i] / 2) sums[1] += std::abs(change[i]);
  }
  setting_.comm.sum(sums);
  const bool nonlinear = sums[1] > 0.01 * sums[0];
  if (nonlinear) {
    for (std::size_t i = slab_.points().begin; i < slab_.points().end; ++i) {
      const double wanted = std::max({density[i] + change[i], vacuum, 1e-3 * density[i]});
      density[i] = logarithmic_mean(density[i], wanted);
    }
    slab_.gather(density);
    step = invert(density, gradient);
  }
  return {bounded(theta, std::move(step), gradient), nonlinear};
}

}  // namespace qlbgk
