#pragma once

#include <functional>
#include <optional>

#include "electrostatics/multigrid.hpp"
#include "hamiltonian/stencil.hpp"
#include "parallel/petsc.hpp"

namespace qlbgk::inline electrostatics {

/// Conjugate gradients for P + M, where P is a stencil Laplacian and M is a mobility or a diagonal.
/// The preconditioner is Multigrid on the three-point form of both. If a solve is slow with that,
/// algebraic multigrid takes over for good, whose coarse cells follow the coefficients. PETSc
/// options with the prefix poisson_ apply. All methods are collective.
class Elliptic {
 public:
  /// y += M x
  using Product = std::function<void(const GridField& x, GridField& y)>;

  /// `transport` is the grid on which M's bonds lie; its boundaries may differ from P's. Where
  /// `free` is 0 rather than 1, the solution is given. If it is absent, that is nowhere.
  Elliptic(const Stencil& laplacian, const Stencil& transport, const Partition& partition,
           GridField free = {});
  Elliptic(const Elliptic&) = delete;
  Elliptic& operator=(const Elliptic&) = delete;

  /// M is `product`, which is close to `weight` times the mobility of `density`, plus `diagonal`.
  /// Absent arguments are zero.
  void set(Product product, double weight, const GridField& density, const GridField& diagonal);

  /// Improves x until the residual's L1 norm is below `accuracy`, or at rounding level. Throws
  /// SolverError if it does not converge.
  void solve(const GridField& right, GridField& x, double accuracy);
  /// One application of the preconditioner.
  void precondition(const GridField& right, GridField& x);

  /// Whether constants are in the null space of P.
  [[nodiscard]] bool floating() const { return floating_; }
  /// Whether one of PETSc's preconditioners has taken the place of Multigrid.
  [[nodiscard]] bool algebraic() const { return !multigrid_; }
  /// Those of the last solve.
  [[nodiscard]] int iterations() const;

 private:
  [[nodiscard]] bool may_give_way() const { return multigrid_ && !multigrid_->direct(); }
  void create_solver();
  void set_network(double weight, const GridField& density, const GridField& diagonal);
  void set_preconditioner();
  /// out_ = (P + M) in_
  void apply();
  static PetscErrorCode multiply(Mat shell, Vec x, Vec y);
  static PetscErrorCode cycle(PC shell, Vec x, Vec y);

  Stencil laplacian_;
  Stencil coarse_;
  Stencil transport_;
  GridField free_;
  bool floating_;
  Product product_;
  GridField in_;
  GridField out_;
  Tiling tiling_;
  Network network_;
  std::optional<Multigrid> multigrid_;  // without it, PETSc's preconditioner works on `sparse_`
  CallbackGuard guard_;
  VecHandle right_;
  VecHandle solution_;
  MatHandle operator_;
  MatHandle sparse_;
  KspHandle solver_;
};

}  // namespace qlbgk::inline electrostatics
