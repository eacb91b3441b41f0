#pragma once

#include <memory>
#include <optional>

#include "hamiltonian/hamiltonian.hpp"
#include "representation/representation.hpp"

namespace qlbgk::inline representation {

/// All that a representation depends on, beside H.
struct Choice {
  enum class Storage {
    modes,     ///< eigenmodes, spread over the ranks
    probing,   ///< recipes that rebuild probing vectors
    cut,       ///< the entries within a coherence length
    full,      ///< the whole matrix, on one rank
    subbands,  ///< matrices along x, in the lowest states of each slice
  };

  Storage storage;
  Method method;                ///< of theta
  double coherence_length = 0;  ///< of a cut
  bool keeps_matrix = true;     ///< whether rho is wanted beyond its near-diagonal part
  /// Set for Crank-Nicolson's flights, which can tell: the constant that was taken out of V.
  std::optional<double> cayley_offset{};
  /// With subbands, those that the case asks for, and those that are taken.
  std::size_t asked_count = 0;
  std::optional<bool> asked_coupled{};
  SubbandChoice subbands{};

  bool operator==(const Choice&) const = default;
};

/// Whether rho - theta is solved for: in every step, or in a stationary state that may be biased.
bool solves_for_g(const Problem& problem);
/// The same for the first state alone.
bool starts_biased(const Problem& problem);

/// Whether a cut that spans the box may stand in for the direct solver. The method is then `local`.
bool may_span(const Problem& problem);

/// The storage that a problem takes under this method, which is not automatic.
Choice choose(const Problem& problem, const Survey& survey, Method method);
/// Adds the subbands to a choice: those that were `taken` before, if they suit, or else those that
/// the potential V calls for. Collective.
Choice with_subbands(Choice choice, const Hamiltonian& hamiltonian, const Problem& problem,
                     const Survey& survey, const SubbandChoice& taken);
/// A warning if what was left automatic has come out far costlier than the plan foresaw, or empty.
std::string costly_surprise(const Problem& problem, const Choice& choice);
/// What to add to the advice after a failure, if the plan chose the march. Otherwise empty.
std::string other_solver(const Choice& choice);
/// Those of a snapshot.
SubbandChoice subbands_of(const Snapshot& snapshot);
/// Throws InputError if a snapshot is of another storage.
void require_restorable(const Choice& choice, const Reader& reader);

/// `hamiltonian` must outlive it. Collective.
std::unique_ptr<Representation> represent(const Hamiltonian& hamiltonian, const Choice& choice);

}  // namespace qlbgk::inline representation
