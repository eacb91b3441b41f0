#pragma once

#include <cmath>
#include <functional>
#include <optional>

#include "nonlinear/implicit_equation.hpp"

namespace qlbgk::inline nonlinear {

/// An iterate from which a solve can go on, in another job. It lacks g and Anderson's history.
struct Bookmark {
  /// What the iteration carries from round to round.
  struct Course {
    int stalls = 0;            ///< in a row, with no real gain on the record
    double record = HUGE_VAL;  ///< the least error
    double damping = 1;        ///< of the plain step
    double stride = 0;         ///< of a drift, or 0 outside one
    GridField heading{};       ///< of a drift
  };

  Potentials potentials;
  double error = 0;
  int evaluations = 0;
  FrozenCells::Memory frozen;
  Course course;
};

/// A solve starts from the `latest` bookmark, if there is one, and leaves its last iterate there.
/// On the way it sets one at each new round and wherever its error has halved, and calls `moved`.
/// So a solve that is stopped again and again ends, if it gets that far each time.
struct Bookmarks {
  std::optional<Bookmark> latest;
  std::function<void()> moved = [] {};
};

/// Finds the A and phi at which rho has theta's density outside the contacts, and Poisson's
/// equation holds. PETSc's SNES accelerates the drift-diffusion step by Anderson's method, and its
/// -snes options apply. The guess need not have the electrodes' values: it follows them as a gas of
/// this density would. Throws NotConverged. Collective.
State solve_self_consistently(System& system, LyapunovSolver& lyapunov,
                              const Conditions& conditions, Potentials guess,
                              const GridField& density, Bookmarks* bookmarks = nullptr);

/// A and phi of a state.
Potentials potentials_of(const GridField& chemical, const GridField& phi);

}  // namespace qlbgk::inline nonlinear
