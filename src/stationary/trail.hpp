#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "nonlinear/self_consistency.hpp"
#include "qlbgk/schemes/simulation.hpp"
#include "representation/saved.hpp"

namespace qlbgk::stationary {

/// In the place of rho, in a state that a Trail has recalled.
struct Recalled : Stored {
  Conditions conditions;
  Bookmark end;                         ///< from which the whole state is found again
  std::optional<SubbandChoice> larger;  ///< as in BasisReview

  /// Null for a state that has been computed.
  static const Recalled* in(const State& state) {
    return dynamic_cast<const Recalled*>(state.rho.stored.get());
  }
};

/// The search for one stationary state is a sequence of self-consistent solves, each chosen by the
/// outcomes of those before. A trail keeps these outcomes, without rho, and the bookmark of the
/// solve under way. A search that is begun again gets the outcomes back at no cost, and so retraces
/// its cooling, its steps, its circuit and its tightening. The names in trail.cpp are the format
/// of a saved iterate. All is collective.
class Trail {
 public:
  /// One that keeps nothing.
  Trail() = default;
  /// Starts from the hooks' saved iterate, if they have one, and tells them of each gain.
  explicit Trail(const Hooks& hooks);

  /// The next solve of the search: recalled, or else left to `solve`, with bookmarks if any are
  /// wanted. Throws NotConverged either way.
  State next(const System& system, const Conditions& conditions,
             const std::function<State(Bookmarks*)>& solve);

 private:
  /// Brings the fields into memory, in the system's layout.
  void adopt(const System& system);
  /// Drops what is known of the solves from this one on.
  void forget(std::size_t first);
  void keep(const std::string& name, GridField field);
  void keep(const std::string& prefix, const Bookmark& bookmark);
  void keep(const std::string& prefix, const System& system, const State& state);
  void announce() const;

  std::function<void(const Snapshot&, const Box&)> gained_;
  Snapshot saved_;
  std::shared_ptr<const Domain> domain_;  // of its fields; null while they are the caller's
  std::size_t solves_ = 0;                // that the search has asked for
};

}  // namespace qlbgk::stationary
