#pragma once

#include <array>
#include <optional>
#include <vector>

#include "hamiltonian/matrices.hpp"
#include "representation/full/factors.hpp"
#include "representation/full/theta_response.hpp"

namespace qlbgk::full {

/// The equation of LyapunovSolver for one block, on full matrices and on one rank. Each solve
/// corrects the last g from its defect, so the factors of a nearby H serve for as long as that
/// converges fast.
class Equation {
 public:
  /// It keeps the eigenvectors of H + A only if it `varies`.
  Equation(const Occupation& occupation, double epsilon, bool varies = false)
      : occupation_(occupation), epsilon_(epsilon), varies_(varies) {}

  /// K and Gamma. They may change between evaluations, but the elements keep their places.
  void set(std::vector<Element> kinetic, Field rates);
  /// The g that the next evaluation starts from.
  void guess(Matrix<Complex> g) { g_ = std::move(g); }
  /// The history is empty if sigma is zero.
  void begin(double sigma, Matrix<Complex> history) {
    sigma_ = sigma;
    history_ = std::move(history);
    begun_ = true;
  }
  void evaluate(const Field& potential, const Field& chemical);
  /// theta alone, for this W.
  void build_theta(const Field& potential);

  [[nodiscard]] const Matrix<double>& theta() const { return theta_; }
  /// Its eigenvalues.
  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }
  [[nodiscard]] const Matrix<Complex>& g() const { return g_; }

  /// The changes of the diagonals of theta and g, to first order in these changes of the potential
  /// and of A. `chemical` is that of the last evaluation.
  [[nodiscard]] std::array<Field, 2> vary(const Field& potential, const Field& move,
                                          const Field& chemical);

  /// As in LyapunovSolver: the derivative by each cell's Gamma, and then the square of `to_noise`.
  [[nodiscard]] Field sensitivities(const Field& weight, const Field& chemical) const;

 private:
  [[nodiscard]] Matrix<Complex> defect(const Field& potential, const Field& chemical) const;

  std::vector<Element> kinetic_;
  Field rates_;
  Occupation occupation_;
  double epsilon_;
  bool varies_;
  Eigensystem<double> pairs_;
  std::optional<ThetaResponse> response_;
  bool begun_ = true;  // and not yet evaluated
  double sigma_ = 0;
  Matrix<Complex> history_;
  Matrix<double> theta_;
  std::vector<double> weights_;
  Matrix<Complex> g_;
  std::optional<Factors> factors_;
  Field factorised_at_;
  double drift_ = 0;  // how far K and Gamma have moved since, as an energy
};

}  // namespace qlbgk::full
