#include "nonlinear/drift_diffusion_step.hpp"

#include <petscksp.h>

#include <algorithm>
#include <cmath>

#include "nonlinear/response.hpp"
#include "parallel/not_converged.hpp"
#include "qlbgk/parallel/profile.hpp"

namespace qlbgk::inline nonlinear {
namespace {

/// Of a diagonal. It lifts the constants that a closed system leaves free.
constexpr double lift = 1e-12;

bool halves_residual(Mat matrix, Vec right, Vec solution) {
  VecHandle residual;
  QLBGK_PETSC(VecDuplicate(right, residual.out()));
  QLBGK_PETSC(MatResidual(matrix, right, solution, residual));
  double before = 0;
  double after = 0;
  QLBGK_PETSC(VecNorm(right, NORM_2, &before));
  QLBGK_PETSC(VecNorm(residual, NORM_2, &after));
  return after <= before / 2;
}

}  // namespace

DriftDiffusionStep::DriftDiffusionStep(const Stencil& kinetic, const Poisson* poisson,
                                       const GridField& off_electrodes, const Linearisation& about)
    : poisson_(poisson),
      partition_(about.response.partition()),
      working_(partition_.divided() || partition_.comm().is_root()),
      relaxation_(about.relaxation),
      response_(about.response) {
  const PhaseTimer timer(Phase::preconditioner);
  free_ = {GridField(partition_, 1), about.sought,
           product(GridField(partition_, poisson != nullptr ? 1 : 0), off_electrodes)};
  assemble_matrix(kinetic, about);
}

void DriftDiffusionStep::assemble_matrix(const Stencil& transport, const Linearisation& about) {
  const NearDiagonal& theta = about.theta;
  const LocalCharge& local = about.local;
  diagonal_ = {response_, GridField(partition_), GridField(partition_)};
  const GridField indices = petsc_indices(partition_);
  const Ghosted index_at(indices);
  const Ghosted density_at(theta.diagonal);
  const Ghosted response_at(response_);
  const Ghosted relaxation_at(relaxation_);
  const GhostedBonds bonds(theta.real);
  if (!working_) return;

  // Wide stencils cost nothing in 1D, but much fill-in otherwise.
  const Grid& grid = transport.grid();
  const bool wide = grid.dimension() == 1;
  MPI_Comm comm = partition_.divided() ? partition_.comm().raw() : PETSC_COMM_SELF;
  matrix_ = create_sparse(comm, 3 * indices.owned(), 2 + stencil_width(grid));
  const auto add = [&](Unknown row, std::size_t i, Unknown column, double index, double value) {
    add_entry(matrix_, 3 * static_cast<std::size_t>(indices[i]) + row,
              3 * static_cast<std::size_t>(index) + column, value);
  };
  const auto add_bonds = [&](Unknown unknown, const Stencil& kinetic, bool signs, auto factor) {
    for_each_run(kinetic.grid(), partition_.ghosted(), [&](const Run& run) {
      for (std::size_t k = 0; k < run.length; ++k) {
        const std::size_t i = run.first + k;
        if (free_[unknown][i] == 0 || (run.distance == 0 && !signs)) continue;
        const double bond = kinetic.couplings(run)[k] * factor(run, k);
        add(unknown, i, unknown, index_at[run.partner + k], signs ? run.sign * bond : bond);
        diagonal_[unknown][i] -= bond;
      }
    });
  };
  const auto mean_density = [&](const Run& run, std::size_t k) {
    return std::sqrt(density_at[run.self + k] * density_at[run.partner + k]);
  };
  const Stencil narrow = transport.second_order();
  add_bonds(filling, narrow, false, [&](const Run& run, std::size_t k) {
    return gradient_term * response_at[run.self + k] * response_at[run.partner + k] /
           mean_density(run, k);
  });
  const bool exact = wide && !theta.real.empty();
  add_bonds(chemical, exact ? transport : narrow, false, [&](const Run& run, std::size_t k) {
    const double life = 1 / relaxation_at[run.self + k] + 1 / relaxation_at[run.partner + k];
    const double mean = mean_density(run, k);
    double bond = theta.real.empty() ? mean : run.sign * bonds.along(grid, run)[k];
    if (run.reach() == 1) bond = std::max(bond, 0.0) + about.floor;
    return std::clamp(bond, -mean, mean) * life / std::pow(about.epsilon, 2);
  });
  if (poisson_ != nullptr) {
    const Stencil& laplacian = poisson_->laplacian();
    add_bonds(phi, wide ? laplacian : laplacian.second_order(), true,
              [](const Run&, std::size_t) { return 1.0; });
  }
  for (std::size_t i = 0; i < indices.owned(); ++i) {
    const bool charged = !local.density.absent() && free_[phi][i] != 0;
    if (charged) diagonal_[phi][i] += local.by_phi[i];
    const std::array drawn = {-response_[i], about.sigma * response_[i], response_[i]};
    for (const Unknown row : {filling, chemical, phi}) {
      double& diagonal = diagonal_[row][i];
      const bool free = free_[row][i] != 0;
      add(row, i, row, indices[i], free ? diagonal + lift * (diagonal + std::abs(drawn[row])) : 1);
      diagonal = free ? std::abs(diagonal) + (row == filling ? 0 : drawn[row]) : 1;
      if (!free) continue;
      if (row != filling) add(row, i, filling, indices[i], -drawn[row]);
      // The zeros are room for the fill-in of incomplete factors.
      for (const Unknown column : {chemical, phi}) {
        if (column != row) add(row, i, column, indices[i], row == filling ? response_[i] : 0);
      }
    }
    if (charged) add(phi, i, chemical, indices[i], local.by_chemical[i]);
  }
  assemble(matrix_);
  QLBGK_PETSC(MatCreateVecs(matrix_, in_.out(), out_.out()));
  put(diagonal_);
  QLBGK_PETSC(VecReciprocal(in_));
  QLBGK_PETSC(MatDiagonalScale(matrix_, in_, nullptr));
  solver_.emplace(comm, "device_", is_small(grid), 1e-7, 1500).set(matrix_);
}

void DriftDiffusionStep::put(const Triple& fields) const {
  Field values(3 * response_.owned());
  for (std::size_t at = 0; at < values.size(); ++at) values[at] = fields[at % 3][at / 3];
  copy_to(values, in_);
}

DriftDiffusionStep::Triple DriftDiffusionStep::result() const {
  Triple fields;
  fields.fill(GridField(partition_));
  Field values(3 * response_.owned());
  if (working_) copy_from(out_, values);
  for (std::size_t at = 0; at < values.size(); ++at) fields[at % 3][at / 3] = values[at];
  return fields;
}

GridField DriftDiffusionStep::times(Unknown unknown, GridField x) const {
  if (!working_) return x;
  Triple fields;
  fields.fill(GridField(partition_));
  fields[unknown] = std::move(x);
  put(fields);
  QLBGK_PETSC(MatMult(matrix_, in_, out_));
  return product(result()[unknown], diagonal_[unknown]);
}

DriftDiffusionStep::Change DriftDiffusionStep::solve(Triple right) const {
  const PhaseTimer timer(Phase::preconditioner);
  bool failed = false;
  if (solver_) {
    for (const Unknown row : {chemical, phi}) {
      for (std::size_t i = 0; i < response_.owned(); ++i) right[row][i] /= diagonal_[row][i];
    }
    put(right);
    solver_->solve(in_, out_);
    failed = !halves_residual(matrix_, in_, out_);
  }
  // The step is also the measure of the error, so one that falls short must not pass.
  if (partition_.comm().any(failed)) {
    throw NotConverged("the linear solver of the drift-diffusion step made no progress");
  }
  Triple found = result();
  Potentials change{product(std::move(found[chemical]), free_[chemical]),
                    product(std::move(found[phi]), free_[phi])};
  if (poisson_ != nullptr && poisson_->floating()) {
    const double mean = sum_of(change.phi) / static_cast<double>(partition_.grid().points());
    change = {shifted(change.chemical, mean), shifted(change.phi, -mean)};
  }
  return {std::move(change), product(std::move(found[filling]), response_)};
}

DriftDiffusionStep::Change DriftDiffusionStep::correct(const GridField& excess,
                                                       const GridField& charge,
                                                       const Tie* tie) const {
  const GridField solved = tie != nullptr ? plus(free_[chemical], -1, tie->cells) : free_[chemical];
  const GridField inverse = mapped(response_, [](double value) { return 1 / value; });
  const GridField r = product(excess, solved);
  const GridField rise = product(times(filling, product(r, inverse)), inverse);  // chi^-1 r
  GridField source =
      product(plus(product(r, relaxation_), 1, times(chemical, product(rise, solved))), solved);
  if (tie != nullptr) add(source, 1, product(times(chemical, tie->chemical), tie->cells));
  return solve({GridField(partition_), scaled(source, -1),
                charge.absent() ? GridField(partition_) : charge});
}

DriftDiffusionStep::Change DriftDiffusionStep::answer(const Potentials& change) const {
  Change result = solve({GridField(partition_), change.chemical, change.phi});
  result.add(1, change);
  return result;
}

}  // namespace qlbgk::inline nonlinear
