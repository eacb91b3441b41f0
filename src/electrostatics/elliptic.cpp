#include "electrostatics/elliptic.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "linalg/sparse.hpp"
#include "qlbgk/parallel/error.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk::inline electrostatics {
namespace {

/// The iterations after which algebraic multigrid would have been cheaper.
constexpr PetscInt patience = 80;

Axes periodic_axes(const Grid& a, const Grid& b) {
  Axes axes{};
  for (std::size_t k = 0; k < a.dimension(); ++k) {
    axes[k] = a.axes[k].boundary == Boundary::periodic || b.axes[k].boundary == Boundary::periodic;
  }
  return axes;
}

std::array<double, 3> couplings_of(const Stencil& stencil) {
  return {-stencil.uniform_coupling(0, 1), -stencil.uniform_coupling(1, 1),
          -stencil.uniform_coupling(2, 1)};
}

void choose_algebraic_multigrid(PC preconditioner) {
#if defined(PETSC_HAVE_HYPRE)
  QLBGK_PETSC(PCSetType(preconditioner, PCHYPRE));
  default_option("-poisson_pc_hypre_boomeramg_coarsen_type", "HMIS");
  default_option("-poisson_pc_hypre_boomeramg_interp_type", "ext+i");
  default_option("-poisson_pc_hypre_boomeramg_P_max", "4");
  // The coarsest matrix may be all but singular.
  default_option("-poisson_pc_hypre_boomeramg_relax_type_coarse", "symmetric-SOR/Jacobi");
#else
  QLBGK_PETSC(PCSetType(preconditioner, PCGAMG));
#endif
}

}  // namespace

Elliptic::Elliptic(const Stencil& laplacian, const Stencil& transport, const Partition& partition,
                   GridField free)
    : laplacian_(laplacian),
      coarse_(laplacian.second_order()),
      transport_(transport.second_order()),
      free_(std::move(free)),
      floating_(
          free_.absent() &&
          std::none_of(laplacian.grid().axes.begin(), laplacian.grid().axes.end(),
                       [](const Axis& axis) { return axis.boundary == Boundary::dirichlet; })),
      in_(partition),
      out_(partition),
      tiling_(partition, periodic_axes(laplacian.grid(), transport.grid())),
      network_(tiling_) {
  const PhaseTimer timer(Phase::poisson);
  MPI_Comm comm = partition.comm().raw();
  require_sparse(partition.comm(), in_.owned(), 1 + 2 * partition.grid().dimension());
  const auto local = static_cast<PetscInt>(in_.owned());
  const auto size = static_cast<PetscInt>(partition.grid().points());
  QLBGK_PETSC(MatCreateShell(comm, local, local, size, size, this, operator_.out()));
  QLBGK_PETSC(MatShellSetOperation(operator_, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  QLBGK_PETSC(MatCreateVecs(operator_, solution_.out(), right_.out()));
  if (floating_) {
    PetscHandle<MatNullSpace, MatNullSpaceDestroy> constants;
    QLBGK_PETSC(MatNullSpaceCreate(comm, PETSC_TRUE, 0, nullptr, constants.out()));
    QLBGK_PETSC(MatSetNullSpace(operator_, constants));
  }
  if (!has_option("-poisson_pc_type")) multigrid_.emplace(tiling_, couplings_of(coarse_));
  create_solver();
}

void Elliptic::create_solver() {
  MPI_Comm comm = in_.comm().raw();
  QLBGK_PETSC(KSPCreate(comm, solver_.out()));
  QLBGK_PETSC(KSPSetOptionsPrefix(solver_, "poisson_"));
  QLBGK_PETSC(KSPSetType(solver_, KSPCG));
  QLBGK_PETSC(KSPSetNormType(solver_, KSP_NORM_UNPRECONDITIONED));
  PC preconditioner = nullptr;
  QLBGK_PETSC(KSPGetPC(solver_, &preconditioner));
  if (multigrid_) {
    QLBGK_PETSC(KSPSetOperators(solver_, operator_, operator_));
    QLBGK_PETSC(PCSetType(preconditioner, PCSHELL));
    QLBGK_PETSC(PCShellSetContext(preconditioner, this));
    QLBGK_PETSC(PCShellSetApply(preconditioner, cycle));
  } else {
    sparse_ = create_sparse(comm, in_.owned(), 1 + 2 * tiling_.dimension());
    QLBGK_PETSC(KSPSetOperators(solver_, operator_, sparse_));
    choose_algebraic_multigrid(preconditioner);
  }
  QLBGK_PETSC(KSPSetTolerances(solver_, 1e-13, PETSC_DEFAULT, PETSC_DEFAULT,
                               may_give_way() ? patience : 500));
  QLBGK_PETSC(KSPSetFromOptions(solver_));
}

void Elliptic::set_network(double weight, const GridField& density, const GridField& diagonal) {
  const Window& window = in_.partition().ghosted();
  // LU judges pivots by their absolute size, so the network is in units of P's diagonal.
  const double unit = 1 / coarse_.centre();
  std::optional<Ghosted> free;
  if (!free_.absent()) free.emplace(free_);
  network_ = Network(tiling_);
  const auto connect = [&](const Run& run, auto conductance) {
    const std::size_t nx = window.inner[0].size();
    const std::size_t ny = window.inner[1].size();
    const std::size_t start =
        tiling_.place({run.first % nx, run.first / nx % ny, run.first / nx / ny});
    double* bonds = &network_.bonds[run.axis][start];
    double* grounds = &network_.grounds[run.axis][start];
    for (std::size_t k = 0; k < run.length; ++k) {
      if (free && free_[run.first + k] == 0) continue;
      if (run.mirrored) {
        grounds[k] += (1 - run.sign) * unit * conductance(k);
      } else if (free && (*free)[run.partner + k] == 0) {
        grounds[k] += unit * conductance(k);
      } else if (run.offset < 0) {
        bonds[k] += unit * conductance(k);
      }
    }
  };
  for_each_run(coarse_.grid(), window, [&](const Run& run) {
    const Couplings couplings = coarse_.couplings(run);
    connect(run, [&](std::size_t k) { return -couplings[k]; });
  });
  if (!density.absent()) {
    const Ghosted around(density);
    for_each_run(transport_.grid(), window, [&](const Run& run) {
      if (run.mirrored) return;  // no gas crosses a wall
      const Couplings couplings = transport_.couplings(run);
      connect(run, [&](std::size_t k) {
        return -2 * weight * couplings[k] *
               std::sqrt(density[run.first + k] * around[run.partner + k]);
      });
    });
  }
  network_.close(tiling_);
  if (floating_) {
    // The operator is singular. This lifts its constant above rounding.
    network_.shunts = scaled(network_.diagonal(tiling_), 1e-11);
  }
  if (diagonal.absent()) return;
  const GridField own = product(diagonal, free_);
  std::size_t i = 0;
  tiling_.for_each_cell([&](std::size_t p, Cells) { network_.shunts[p] += unit * own[i++]; });
}

void Elliptic::set(Product product, double weight, const GridField& density,
                   const GridField& diagonal) {
  const PhaseTimer timer(Phase::poisson);
  product_ = std::move(product);
  set_network(weight, density, diagonal);
  set_preconditioner();
}

void Elliptic::set_preconditioner() {
  if (multigrid_) {
    multigrid_->set(network_);
  } else {
    network_.fill(tiling_, in_.partition().first_index(), sparse_);
  }
}

PetscErrorCode Elliptic::cycle(PC shell, Vec x, Vec y) {
  Elliptic* self = nullptr;
  PetscCall(PCShellGetContext(shell, &self));
  return self->guard_([&] {
    copy_from(x, self->in_.local());
    self->multigrid_.value().apply(self->in_.local(), self->out_.local());
    copy_to(self->out_.local(), y);
  });
}

void Elliptic::apply() {
  std::ranges::fill(out_.local(), 0.0);
  laplacian_.add_product(in_, out_);
  if (product_) product_(in_, out_);
}

PetscErrorCode Elliptic::multiply(Mat shell, Vec x, Vec y) {
  Elliptic* self = nullptr;
  PetscCall(MatShellGetContext(shell, &self));
  return self->guard_([&] {
    copy_from(x, self->in_.local());
    self->in_ = product(std::move(self->in_), self->free_);
    self->apply();
    self->out_ = product(std::move(self->out_), self->free_);
    copy_to(self->out_.local(), y);
  });
}

void Elliptic::solve(const GridField& right, GridField& x, double accuracy) {
  const PhaseTimer timer(Phase::poisson);
  const auto points = static_cast<double>(laplacian_.grid().points());
  // Solving for the correction keeps the relative tolerance meaningful for a good guess.
  in_ = x;
  apply();
  GridField residual = product(plus(right, -1, out_), free_);
  copy_to(residual.local(), right_);
  if (floating_) {
    double sum = 0;
    QLBGK_PETSC(VecSum(right_, &sum));
    QLBGK_PETSC(VecShift(right_, -sum / points));
  }
  const auto iterate = [&] {
    QLBGK_PETSC(KSPSetTolerances(solver_, PETSC_DEFAULT, accuracy / std::sqrt(points),
                                 PETSC_DEFAULT, PETSC_DEFAULT));
    guard_.check(KSPSolve(solver_, right_, solution_), "KSPSolve");
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    QLBGK_PETSC(KSPGetConvergedReason(solver_, &reason));
    return reason;
  };
  KSPConvergedReason reason = iterate();
  if (reason < 0 && reason != KSP_DIVERGED_NANORINF && may_give_way()) {
    multigrid_.reset();
    create_solver();
    set_preconditioner();
    reason = iterate();
  }
  if (reason < 0) {
    throw SolverError(
        fmt::format("the Poisson solver did not converge ({})", KSPConvergedReasons[reason]));
  }
  copy_from(solution_, residual.local());
  add(x, 1, product(std::move(residual), free_));
}

int Elliptic::iterations() const {
  PetscInt count = 0;
  QLBGK_PETSC(KSPGetIterationNumber(solver_, &count));
  return static_cast<int>(count);
}

void Elliptic::precondition(const GridField& right, GridField& x) {
  const PhaseTimer timer(Phase::poisson);
  PC preconditioner = nullptr;
  QLBGK_PETSC(KSPGetPC(solver_, &preconditioner));
  copy_to(product(right, free_).local(), right_);
  guard_.check(PCApply(preconditioner, right_, solution_), "PCApply");
  copy_from(solution_, x.local());
  x = product(scaled(std::move(x), 1 / coarse_.centre()), free_);
}

}  // namespace qlbgk::inline electrostatics
