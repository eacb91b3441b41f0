#pragma once

#include <optional>

#include "hamiltonian/block.hpp"
#include "hamiltonian/expansion.hpp"

namespace qlbgk::inline nonlinear {

/// g(s) = Dawson(u)/u with u = sqrt(s)/2: a free gas's response to a wave of energy s T, relative
/// to the classical one.
double quantum_response(double s);
/// 1/g(s) lies between 1 + s/6 and 1 + s/2. The density-gradient model takes 1 + gradient_term s.
inline constexpr double gradient_term = 0.35;

/// T dn/dmu for a uniform gas of this density: n itself under Boltzmann's statistics.
GridField thermal_density(const Block& gas, GridField density);

/// A model of chi = -dn/dW from the density alone. With q = sqrt(n), and H_n the Hamiltonian whose
/// ground state is q at energy 0, chi is close to q g(H_n/T)/T q, and B to 2 q H_n q.
/// All methods are collective.
class Response {
 public:
  /// `density` is positive. With no weight, `add_product` is there only if `multiplies`.
  Response(const Block& gas, const GridField& density, double weight, bool multiplies = false);

  /// y += chi x
  void add_product(const GridField& x, GridField& y);
  /// y = (chi + weight B)^-1 x
  void invert(const GridField& x, GridField& y);

 private:
  void apply(const Series& series, const GridField& side, const GridField& x, GridField& y);

  const Halo& halo_;
  GridField root_;
  GridField inverse_root_;
  std::optional<Expansion> expansion_;
  Series forward_;
  Series inverse_;
  Padded image_;
};

}  // namespace qlbgk::inline nonlinear
