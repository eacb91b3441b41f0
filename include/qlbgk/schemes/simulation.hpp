#pragma once

#include <complex>
#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "qlbgk/parallel/communicator.hpp"
#include "qlbgk/schemes/measurements.hpp"
#include "qlbgk/schemes/plan.hpp"
#include "qlbgk/schemes/problem.hpp"
#include "qlbgk/schemes/snapshot.hpp"

namespace qlbgk {

/// Scalars of the present state, and of the step that led to it.
struct Diagnostics {
  std::size_t steps = 0;  ///< steps taken; 0 at the start
  double time = 0;
  double step = 0;              ///< length of the last step
  double mass = 0;              ///< Tr rho
  double energy = 0;            ///< Tr H rho, with the field's energy under Poisson coupling
  double free_energy = 0;       ///< the energy less T times the entropy
  std::size_t modes = 0;        ///< columns that hold rho
  std::size_t evaluations = 0;  ///< equilibria built in the last step, or for the start
  double negative_weight = 0;   ///< the sum of rho's negative weights, as a positive number
  double step_seconds = 0;      ///< wall time of the last step
  /// For each contact, the particles that it injects per unit time. Under `implicit` and in a
  /// stationary state that is at `time`, and otherwise the mean over the last step.
  std::vector<double> currents{};
  std::vector<double> voltages{};  ///< of each contact
  /// With solver.coherence_length: the size of rho in the outer half of its range, relative to
  /// that of the whole. It measures what the cut removes.
  double cut_weight = 0;
  std::vector<double> gate_voltages{};  ///< of each gate
  /// In a stationary state, an estimate of the error of each current. One that is no larger may be
  /// all error.
  std::vector<double> current_floors{};
  /// What the iteration has left collisions to create outside the contacts, and the results no
  /// longer show. Under `implicit` it is a step's, over the mass. In a stationary state it is a
  /// rate, over the largest current.
  double imbalance = 0;
  /// Of each contact and then each gate: the charge that holds phi there, with the doping's sign.
  std::vector<double> electrode_charges{};
  /// The current of such charge into the device, with the displacement current.
  std::vector<double> electrode_currents{};
};

/// What one of Problem::valleys holds.
struct ValleyFrame {
  Field density;
  double mass = 0;  ///< on the whole grid
  /// With Problem::subbands: the energy of each, with V + phi, in every slice of the whole grid.
  /// An automatic count may grow along a sweep.
  std::vector<Field> subbands{};
};

/// The fields at one time.
struct Frame {
  double time = 0;
  Field density;
  std::vector<Field> current;  ///< one per axis
  Field chemical_potential;    ///< A, which is minus the Fermi level
  Field potential;             ///< V + phi
  /// One for each of Problem::valleys. With subbands and no valleys, one for the only band.
  std::vector<ValleyFrame> valleys{};
};

/// The leading eigenpairs of rho, heaviest first. A mode's sum of |psi|^2 times the cell volume
/// is 1, so the density is the sum of weight |psi|^2.
struct Eigenmodes {
  std::vector<double> weights;
  std::vector<std::vector<std::complex<double>>> modes;
};

/// Optional links from a Simulation to its caller.
struct Hooks {
  /// Receives warnings and notes, such as a step retried in pieces. Called on every rank.
  std::function<void(const std::string&)> log;
  /// Asked about twice a second during long computations. If it is true on any rank, they all
  /// throw Interrupted.
  std::function<bool()> stop_requested;
  /// Called on every rank whenever the search for a device's stationary state has gained. The
  /// snapshot is small, may be kept, and has fields that can be read within the box.
  std::function<void(const Snapshot& iterate, const Box& local)> iterate_gained{};
  /// Asked on every rank as such a search begins. It goes on from an iterate of the same state,
  /// which may come from other ranks. An empty snapshot starts it afresh.
  std::function<Snapshot()> saved_iterate{};
};
using Callbacks = Hooks;

/// A problem being stepped through time. The constructors, the destructor, `step`, `run`, and the
/// methods that give frames, eigenmodes and snapshots are collective. It works on a duplicate of
/// the communicator, so its messages never meet the caller's.
class Simulation {
 public:
  /// Builds the initial state of `problem`, or its stationary one, on the ranks of `comm`. `hooks`
  /// get the warnings and may stop the work. Throws InputError, SolverError or Interrupted.
  explicit Simulation(Problem problem, const Communicator& comm = Communicator(), Hooks hooks = {});
  /// Continues `problem` from a `snapshot` taken on any number of ranks, with the snapshot's
  /// method. `comm` and `hooks` are as above. Throws InputError if the snapshot does not suit.
  Simulation(Problem problem, const Snapshot& snapshot, const Communicator& comm = Communicator(),
             Hooks hooks = {});
  ~Simulation();
  /// Takes over another, which may then only be destroyed or assigned to.
  Simulation(Simulation&&) noexcept;
  /// Destroys this one, which is collective, and takes over another.
  Simulation& operator=(Simulation&&) noexcept;

  /// The problem that it runs.
  [[nodiscard]] const Problem& problem() const;
  /// The method that was chosen, and its estimated cost.
  [[nodiscard]] const Plan& plan() const;
  /// The scalars of the present state, the same on every rank.
  [[nodiscard]] const Diagnostics& diagnostics() const;
  /// How the ranks share the work.
  [[nodiscard]] const ProcessGrid& layout() const;
  /// The cells whose fields this rank holds. The ranks' boxes tile the grid, and some may be empty.
  [[nodiscard]] Box local_box() const;
  /// Whether time.end has been reached.
  [[nodiscard]] bool finished() const;

  /// Takes one step. Throws SolverError or Interrupted, after which the state is the one before the
  /// call, and InputError if the run is finished or a driven potential has a bad value.
  void step();
  /// Steps to the end, and calls `observer` after each step. Throws as `step` does.
  void run(const std::function<void(const Simulation&)>& observer = {});

  /// The whole fields, on every rank. Never interrupted, and never changes the state.
  [[nodiscard]] Frame frame() const;
  /// The same on `local_box` alone.
  [[nodiscard]] Frame local_frame() const;
  /// At most `count` eigenpairs, gathered on every rank. Throws InputError under the local method
  /// or with a coherence length.
  [[nodiscard]] Eigenmodes eigenmodes(std::size_t count) const;
  /// The `count` lowest eigenvalues of H, with phi, in ascending order. Collective. Throws
  /// SolverError if they do not converge.
  [[nodiscard]] std::vector<double> levels(std::size_t count) const;
  /// Of a stationary state, by linearisation. Collective. Throws InputError if `request` does not
  /// suit the problem, SolverError or Interrupted.
  [[nodiscard]] Admittance admittance(const SignalRequest& request) const;
  /// Of the present H, at the energies of `request`. Collective. Throws as `admittance` does.
  [[nodiscard]] Spectrum spectrum(const SpectrumRequest& request) const;
  /// The state to continue from. It has its fields whole in `arrays`, and shares the distributed
  /// matrices with the simulation.
  [[nodiscard]] Snapshot snapshot() const;
  /// The same with the fields in `fields`, and none copied. It stays valid as the run goes on.
  [[nodiscard]] Snapshot local_snapshot() const;

 private:
  friend class Sweep;
  struct Impl;
  explicit Simulation(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace qlbgk
