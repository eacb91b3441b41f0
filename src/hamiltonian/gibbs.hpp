#pragma once

#include <optional>

#include "hamiltonian/expansion.hpp"
#include "hamiltonian/local_operator.hpp"
#include "hamiltonian/probe_expansion.hpp"
#include "model/statistics.hpp"

namespace qlbgk::inline hamiltonian {

/// G = exp(-(H - lower)/2T) for H = K + potential, so that G G is the Gibbs operator up to a
/// factor. The expansion's error is relative to G at `lower`, which must therefore lie just under
/// the spectrum. The trace gives such a bound, since no weight exceeds it. Under Fermi-Dirac
/// statistics G is the root of the occupation itself, which needs no such bound.
class GibbsRoot {
 public:
  /// `log_trace` estimates ln Tr exp(-H/T). `accuracy` is the relative L1 error that the expansion
  /// may leave in the density.
  GibbsRoot(LocalOperator hamiltonian, const Occupation& occupation, double log_trace,
            double accuracy);

  /// The column to fill before each `apply`.
  [[nodiscard]] Padded& input() { return expansion().input(); }
  /// result = G input
  void apply(Padded& result);
  /// Adds result = G probe to the wavefront.
  void schedule(const ProbingVector& probe, Padded& result, Wavefront& wavefront);

  /// Point updates of one `apply`.
  [[nodiscard]] double cost() const { return cost_; }
  /// The estimate of Tr G G.
  [[nodiscard]] double expected_trace() const { return expected_trace_; }
  /// The eigenvalue of G G at an energy.
  [[nodiscard]] double weight(double energy) const { return occupation_(energy - origin_); }
  /// ln Tr theta, from a computed Tr G G.
  [[nodiscard]] double log_trace(double trace) const;
  /// Whether a computed Tr G G proves that the estimate was close enough for the accuracy to hold.
  [[nodiscard]] bool confirmed_by(double trace) const;

  /// The trace by which to measure errors: this one, unless a cold well is as good as empty.
  [[nodiscard]] double significant(double trace) const { return std::max(trace, faintest_); }

 private:
  Expansion& expansion();

  LocalOperator hamiltonian_;
  Occupation occupation_;
  double floor_;  // the least potential: always under the spectrum
  double lower_;
  double origin_;  // of the energies in G
  double expected_trace_;
  double faintest_ = 0;
  double span_;
  Series series_;
  std::size_t first_single_;
  double cost_;
  // Each is made when it is first used.
  std::optional<Expansion> on_columns_;
  std::optional<ProbeExpansion> on_probes_;
};

/// ln Tr exp(-H/T) to within a few units, from a few random columns. Collective.
double estimate_log_trace(const Stencil& kinetic, const Halo& halo, const GridField& potential,
                          double temperature);

/// About the greatest part of a cell's norm that lies in the occupied levels, above a band edge at
/// `lower`. Rounding harms those most, so it changes a diagonal entry by about this part of the
/// bound in `first_single_degree`, and a column's norm by the root of it.
double occupied_share(const Stencil& kinetic, const Occupation& occupation, double lower);

/// The degree of a GibbsRoot over this energy range.
double gibbs_degree(double span, double temperature, double accuracy);

}  // namespace qlbgk::inline hamiltonian
