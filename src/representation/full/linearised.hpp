#pragma once

#include <array>
#include <vector>

#include "linalg/eigen.hpp"
#include "linalg/sparse.hpp"
#include "representation/full/factors.hpp"
#include "representation/full/theta_response.hpp"

namespace qlbgk::full {

/// The stationary equation of one block on full matrices, and its first-order change:
///
///     (M + sigma/2) dg + dg (M* + sigma/2)
///         = -sigma dtheta + (i/eps) ([dA, theta] + [A, dtheta] - [dH, g]) - {dGamma, g}/2.
///
/// M is factorised once, for every sigma. It works on one rank.
class Linearised {
 public:
  /// H = kinetic + potential. Throws SolverError.
  Linearised(const Occupation& occupation, double epsilon, const std::vector<Element>& kinetic,
             const Field& potential, const Field& chemical, Field rates);

  /// The real or the imaginary part of a change. The matrices have both triangles.
  struct Variation {
    std::vector<Element> hamiltonian{};
    Field chemical{};
    std::vector<Element> rates{};
  };
  struct Change {
    Matrix<Complex> rho;
    std::vector<Complex> gain;  ///< of each row: -(Gamma g)_ii, with Gamma g made symmetric
  };
  [[nodiscard]] Change change(const std::array<Variation, 2>& parts, Complex sigma) const;

  /// The real part of the stationary rho.
  [[nodiscard]] double rho(std::size_t i, std::size_t j) const {
    return theta_(i, j) + g_(i, j).real();
  }

 private:
  Linearised(const Occupation& occupation, double epsilon, Matrix<double> h,
             const Eigensystem<double>& pairs, const Field& chemical, Field rates);
  /// Adds `unit` times a part's terms to the right side, and to the change.
  void add_part(const Variation& part, Complex unit, Complex sigma, Matrix<Complex>& right,
                Change& change) const;

  double epsilon_;
  Field chemical_;
  Field rates_;
  Factors factors_;
  ThetaResponse response_;
  Matrix<double> theta_;
  Matrix<Complex> g_;
};

}  // namespace qlbgk::full
