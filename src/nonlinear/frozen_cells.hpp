#pragma once

#include "nonlinear/system.hpp"

namespace qlbgk::inline nonlinear {

/// theta's density, and by how much rho's exceeds it. With subbands, their means over each slice.
struct Filling {
  GridField density;
  GridField excess;
};

/// A cut, a backward difference or a jump of Gamma leaves an error in rho that can exceed a faint
/// cell's density. Then only an absurd A gives theta that density, or none if it is negative. Such
/// a cell is frozen: its equation is dropped, and its A is held. In a barrier beside the current's
/// path, A follows its neighbours' instead. All methods are collective.
class FrozenCells {
 public:
  /// What it has learnt in the course of an iteration.
  struct Memory {
    GridField guess;
    GridField cells;  ///< absent if none is frozen
    bool whole_barrier = false;
    bool released = false;
  };

  /// `unknown` is 1 where A is sought, and 0 elsewhere. The fields must outlive this.
  FrozenCells(const System& system, const GridField& unknown, const GridField& external,
              GridField guess, const std::vector<double>& voltages);

  /// 1 in the frozen cells, and 0 elsewhere.
  [[nodiscard]] const GridField& cells() const { return frozen_; }
  [[nodiscard]] bool any() const { return any_; }
  /// Whether A follows its neighbours' there.
  [[nodiscard]] bool tied() const { return any_ && whole_barrier_; }
  /// 1 where A is neither given nor held, and 0 elsewhere.
  [[nodiscard]] GridField moving() const { return tied() ? unknown_ : plus(unknown_, -1, frozen_); }

  [[nodiscard]] Memory memory() const {
    return {guess_, any_ ? frozen_ : GridField(), whole_barrier_, released_};
  }
  void recall(const Memory& memory);

  /// Freezes the cells in which a cut has left a negative density.
  void inherit(const GridField& density);
  /// Whether `freeze` would find any, before the iteration has stalled.
  [[nodiscard]] bool would_freeze(const Filling& filling, const GridField& chemical) const;
  /// Freezes the cells whose density is lost at this A, and takes it back there. Returns whether
  /// there were any.
  bool freeze(const Filling& filling, bool stalled, GridField& chemical);
  /// The alarm may have been false. So all are released once, unless they are past doubt
  /// or known to be harmless. `leak` is what collisions move in frozen cells, over the largest
  /// current. Returns whether they were.
  bool release(const Filling& filling, double leak);
  /// A warning, if frozen cells miss their equation by more than the tolerance. Without a cut to
  /// blame, throws NotConverged if that tells on the currents.
  [[nodiscard]] std::string report(const Filling& filling, double leak) const;

 private:
  [[nodiscard]] GridField lost(const Filling& filling, const GridField& chemical,
                               bool stalled) const;

  const System& system_;
  const GridField& unknown_;
  const GridField& external_;
  GridField guess_;
  GridField frozen_;
  bool open_;
  bool cut_;
  bool sliced_;
  bool beside_;                           // whether a barrier can lie beside the current's path
  Extremes levels_{-HUGE_VAL, HUGE_VAL};  // of A in the contacts
  double barrier_;                        // the V above which a cell counts as one
  bool any_ = false;
  bool whole_barrier_ = false;
  bool released_ = false;
};

}  // namespace qlbgk::inline nonlinear
