#include "equilibrium/minimiser.hpp"

#include <fmt/format.h>
#include <petsctao.h>

#include "equilibrium/descent.hpp"
#include "equilibrium/preconditioner.hpp"
#include "lattice/fields.hpp"
#include "parallel/petsc.hpp"
#include "qlbgk/parallel/error.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk {
namespace {

constexpr PetscInt iteration_limit = 400;

/// L-BFGS with unit steps, in rounds. A round ends when a step fails to lower J, or is too long for
/// its secant to describe the Hessian; the next starts from the best iterate with no memory.
class Rounds {
 public:
  Rounds(Equilibria& equilibria, const Slab& slab, Balance& balance, Descent& descent)
      : slab_(slab),
        descent_(descent),
        preconditioner_(equilibria.setting(), slab, balance),
        points_(equilibria.setting().points()),
        unit_(static_cast<double>(points_) * equilibria.setting().temperature) {
    MPI_Comm comm = slab.comm().raw();
    const auto local = static_cast<PetscInt>(slab.points().size());
    const auto size = static_cast<PetscInt>(points_);
    QLBGK_PETSC(VecCreateMPI(comm, local, size, solution_.out()));
    QLBGK_PETSC(TaoCreate(comm, tao_.out()));
    QLBGK_PETSC(TaoSetType(tao_, TAOLMVM));
    TaoLineSearch search = nullptr;
    QLBGK_PETSC(TaoGetLineSearch(tao_, &search));
    QLBGK_PETSC(TaoLineSearchSetType(search, TAOLINESEARCHUNIT));
    QLBGK_PETSC(TaoSetSolution(tao_, solution_));
    QLBGK_PETSC(TaoSetObjectiveAndGradient(tao_, nullptr, objective, this));
    QLBGK_PETSC(TaoSetConvergenceTest(tao_, verdict, this));
    QLBGK_PETSC(TaoSetMaximumIterations(tao_, iteration_limit));
    QLBGK_PETSC(TaoSetFromOptions(tao_));
    QLBGK_PETSC(TaoGetMaximumIterations(tao_, &limit_));

    // TAO takes the initial Hessian, so its inverse goes in as that matrix's preconditioner.
    PetscBool quasi_newton = PETSC_FALSE;
    QLBGK_PETSC(PetscObjectTypeCompare(as_object(tao_), TAOLMVM, &quasi_newton));
    if (quasi_newton == PETSC_FALSE) return;
    QLBGK_PETSC(MatCreateShell(comm, local, local, size, size, nullptr, hessian_.out()));
    QLBGK_PETSC(TaoLMVMSetH0(tao_, hessian_));
    QLBGK_PETSC(TaoSetUp(tao_));
    KSP solver = nullptr;
    PC shell = nullptr;
    QLBGK_PETSC(TaoLMVMGetH0KSP(tao_, &solver));
    QLBGK_PETSC(KSPSetType(solver, KSPPREONLY));
    QLBGK_PETSC(KSPGetPC(solver, &shell));
    QLBGK_PETSC(PCSetType(shell, PCSHELL));
    QLBGK_PETSC(PCShellSetContext(shell, this));
    QLBGK_PETSC(PCShellSetApply(shell, inverse_hessian));
  }

  void run() {
    while (!descent_.converged()) {
      if (iterations_ >= limit_) throw SolverError("TAO reached its limit of iterations");
      const PetscInt before = iterations_;
      opening_ = first_step_ = true;
      nonlinear_ = false;
      copy_to(
          std::span(descent_.best().potential).subspan(slab_.points().begin, slab_.points().size()),
          solution_);
      guard_.check(TaoSolve(tao_), "TaoSolve");
      if (descent_.converged()) return;
      if (iterations_ == before || !descent_.backtrack())
        throw SolverError("J does not fall any further");
    }
  }

 private:
  [[nodiscard]] Field field_of(Vec vector) const {
    Field field(points_);
    copy_from(vector, slab_.part(field));
    return field;
  }

  static PetscErrorCode objective(Tao /*tao*/, Vec x, double* value, Vec gradient, void* context) {
    Rounds& self = *static_cast<Rounds*>(context);
    return self.guard_([&] {
      if (!std::exchange(self.opening_, false)) {
        Field potential = self.field_of(x);
        self.slab_.gather(potential);
        self.descent_.attempt(std::move(potential));
      }
      const Iterate& latest = self.descent_.latest();
      *value = self.unit_ * latest.value;
      Field slope = scaled(latest.gradient, self.unit_);
      copy_to(self.slab_.part(slope), gradient);
    });
  }

  static PetscErrorCode inverse_hessian(PC shell, Vec x, Vec y) {
    Rounds* self = nullptr;
    PetscCall(PCShellGetContext(shell, &self));
    return self->guard_([&] {
      const Iterate& best = self->descent_.best();
      Field step;
      if (std::exchange(self->first_step_, false)) {
        Preconditioner::Step first = self->preconditioner_.first_step(best.theta, best.gradient);
        step = std::move(first.direction);
        self->nonlinear_ = first.nonlinear;
      } else {
        step = self->preconditioner_.solve(best.theta, scaled(self->field_of(x), 1 / self->unit_));
      }
      copy_to(self->slab_.part(step), y);
    });
  }

  static PetscErrorCode verdict(Tao tao, void* context) {
    Rounds& self = *static_cast<Rounds*>(context);
    return self.guard_([&] {
      PetscInt iteration = 0;
      QLBGK_PETSC(TaoGetIterationNumber(tao, &iteration));
      if (iteration == 0) return;
      ++self.iterations_;
      if (self.descent_.converged()) {
        QLBGK_PETSC(TaoSetConvergedReason(tao, TAO_CONVERGED_USER));
      } else if (self.descent_.refused() || self.nonlinear_ || self.iterations_ >= self.limit_) {
        QLBGK_PETSC(TaoSetConvergedReason(tao, TAO_DIVERGED_USER));
      }
    });
  }

  const Slab& slab_;
  Descent& descent_;
  Preconditioner preconditioner_;
  std::size_t points_;
  double unit_;  // scales J to a Hessian near 1, which is what TAO's safeguards expect
  CallbackGuard guard_;
  VecHandle solution_;
  MatHandle hessian_;
  PetscHandle<Tao, TaoDestroy> tao_;
  PetscInt limit_ = 0;
  PetscInt iterations_ = 0;
  bool opening_ = true;  // the next evaluation is of the best iterate, which is known
  bool first_step_ = true;
  bool nonlinear_ = false;
};

}  // namespace

Theta minimise(Equilibria& equilibria, const Slab& slab, Balance& balance, Theta guess) {
  const PhaseTimer timer(Phase::minimiser);
  Descent descent(equilibria, slab, balance, std::move(guess));
  try {
    if (!descent.converged()) Rounds(equilibria, slab, balance, descent).run();
  } catch (const SolverError& error) {
    throw NotConverged(fmt::format("the minimisation of J stopped at a residual of {:.2e}: {}",
                                   descent.best().residual, error.what()));
  }
  return std::move(descent).result();
}

}  // namespace qlbgk
