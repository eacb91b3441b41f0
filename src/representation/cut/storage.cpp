#include "representation/cut/storage.hpp"

#include <algorithm>
#include <utility>

#include "qlbgk/parallel/error.hpp"
#include "representation/columns/modes.hpp"
#include "representation/cut/cut_operator.hpp"
#include "representation/matrix_storage.hpp"

namespace qlbgk::cut {
namespace {

/// A cut can turn the density negative inside a barrier, and no theta has such a density. The worst
/// deficit measures the cut's error there. Cells with less than that keep the last theta's density,
/// up to that much, and all cells share the cost.
void fill_deficits(GridField& density, const GridField& before) {
  const double deficit = -min_of(density);
  if (!(deficit > 0)) return;
  const double trace = sum_of(density);
  for (std::size_t i = 0; i < density.owned(); ++i) {
    density[i] = std::max(density[i], std::clamp(before[i], 0.0, deficit));
  }
  scale(density, trace / sum_of(density));
}

/// One component for each slot, with an entry at the cell that holds it.
void save_pairs(const Writer& writer, const std::string& name, const PairField& field) {
  writer.stack("cut.held." + name, field.lattice().offsets().size(),
               [&field, owned = writer.owned](std::size_t slot, const Box& box) {
                 return part_of(field.field(slot).release(), owned, box);
               });
}

/// A slot's entries at their holders, from those midway between their cells along every axis.
GridField from_midpoints(const PairLattice& lattice, std::size_t slot, const GridField& values) {
  const Offset& offset = lattice.offsets()[slot];
  const Offset middle = moved(lattice.panels().first_of(lattice.offsets().family_of(slot)),
                              {0, half_of(offset[1]), half_of(offset[2])});
  const Field around = lattice.surroundings().gather(values);
  GridField held(lattice.partition());
  for (std::size_t row = 0; row < lattice.rows(); ++row) {
    const Offset cell = lattice.panels().cell_of(row);
    if (!lattice.find(slot, cell)) continue;
    std::copy_n(around.begin() + lattice.around(moved(cell, middle)), lattice.length(),
                &held[row * lattice.length()]);
  }
  return held;
}

/// Versions up to 0.3 stored the entries at their midpoints.
void restore_pairs(const Reader& reader, const std::string& name, PairField& field) {
  const PairLattice& lattice = field.lattice();
  const bool midway = reader.has("cut." + name);
  std::size_t slot = 0;
  reader.for_each_component((midway ? "cut." : "cut.held.") + name, lattice.offsets().size(), false,
                            [&](const GridField& values) {
                              field.set(slot,
                                        midway ? from_midpoints(lattice, slot, values) : values);
                              ++slot;
                            });
  field.fill_ghosts();
}

class Storage : public MatrixStorage {
 public:
  Storage(const Block& block, std::unique_ptr<Representation> columns, double length, bool saves)
      : MatrixStorage(block, std::move(columns)),
        lattice_(block.partition, length, in_single_precision(block.tolerance)),
        saves_(saves) {}

  [[nodiscard]] DensityOperator from_modes(std::vector<FieldMode> modes,
                                           const Theta& theta) const override {
    DensityOperator rho = summary_of(block_, modes);
    rho.stored = cut_sum(nullptr, cut_theta(block_, lattice_, theta.potential, theta.trace), {},
                         modes, rho.entries.diagonal);
    return rho;
  }

  [[nodiscard]] DensityOperator add_gain(DensityOperator rho, const Theta& theta,
                                         std::vector<PhaseFactor> factors) const override {
    rho.entropy = entropy(theta);
    for (const PhaseFactor& factor : factors) {
      rho.entries.add(phased(block_.grid(), theta.entries, factor));
      rho.entropy_bound += factor.weight * rho.entropy;
    }
    const bool flown = rho.stored != nullptr;
    rho.stored = cut_sum(std::static_pointer_cast<CutOperator>(std::move(rho.stored)),
                         cut_theta(block_, lattice_, theta.potential, theta.trace, flown), factors,
                         {}, rho.entries.diagonal);
    return rho;
  }

  [[nodiscard]] std::unique_ptr<LyapunovSolver> lyapunov_solver(const Damping& damping,
                                                                double epsilon) const override {
    return solver(block_, lattice_, damping, epsilon);
  }

  [[nodiscard]] std::vector<Modes> modes(const DensityOperator& /*rho*/) const override {
    if (!saves_) throw InputError("this state keeps no eigenmodes: set solver.needs_eigenmodes");
    throw InputError("solver.coherence_length: cuts rho, which then has no eigenmodes");
  }
  [[nodiscard]] bool truncates() const override { return !lattice_.offsets().spans(); }
  [[nodiscard]] double cut_weight(const DensityOperator& rho) const override {
    return truncates() ? outer_weight(*stored_as<CutOperator>(rho.stored)) : 0;
  }

  using MatrixStorage::restore;
  using MatrixStorage::save;
  void save(const DensityOperator& rho, const Writer& writer) const override {
    if (!saves_) return;
    const CutOperator& own = *stored_as<CutOperator>(rho.stored);
    writer.field("cut.potential", own.theta->potential);
    writer.field("cut.diagonal", own.theta->diagonal);
    save_pairs(writer, "theta", own.theta->entries);
    save_pairs(writer, "real", own.g.real);
    save_pairs(writer, "imag", own.g.imag);
  }

  void restore(const Reader& reader, DensityOperator& rho) const override {
    if (!saves_) return;
    auto theta = std::make_shared<CutTheta>(
        CutTheta{reader.field("cut.potential"), reader.field("cut.diagonal"), PairField(lattice_)});
    restore_pairs(reader, "theta", theta->entries);
    auto own = std::make_shared<CutOperator>(theta, PairMatrix(lattice_), 1);
    restore_pairs(reader, "real", own->g.real);
    restore_pairs(reader, "imag", own->g.imag);
    rho.stored = std::move(own);
  }

 private:
  [[nodiscard]] Propagated fly(const DensityOperator& rho, const Flight& flight) const override {
    const CutOperator& own = *stored_as<CutOperator>(rho.stored);
    Propagated propagated = propagate_cut(block_, own, rho.entries.diagonal, flight);
    fill_deficits(propagated.sampled.diagonal, own.theta->diagonal);
    return propagated;
  }

  PairLattice lattice_;
  bool saves_;
};

}  // namespace

std::unique_ptr<Representation> storage(const Block& block, std::unique_ptr<Representation> columns,
                                        double length, bool saves) {
  return std::make_unique<Storage>(block, std::move(columns), length, saves);
}

}  // namespace qlbgk::cut
