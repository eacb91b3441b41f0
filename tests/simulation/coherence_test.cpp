// Runs with solver.coherence_length.

#include <gtest/gtest.h>

#include <numbers>

#include "qlbgk/schemes/sweep.hpp"
#include "support/layouts.hpp"

namespace qlbgk::test {
namespace {

const Overrides spanning = {"solver.coherence_length=1000"};

/// Electrons that flow round an antidot at room temperature.
Problem antidot(std::size_t cells, double epsilon, double height = 4) {
  Problem problem =
      gas(grid_of({cells, 8}, Boundary::periodic, 4, 0.8), 1, epsilon, epsilon / 2, 6);
  const double wave = 2 * std::numbers::pi / problem.grid.axes[0].upper;
  problem.physics.potential = problem.grid.sample([&](double x, double y, double) {
    return height *
           std::exp(2 * (std::cos(2 * wave * x) + std::cos(y / 6.4 * 2 * std::numbers::pi) - 2));
  });
  problem.initial.chemical_potential =
      problem.grid.sample([&](double x, double, double) { return std::cos(wave * x); });
  return problem;
}

TEST(ThermalRange, OnceItSpansTheBoxClosedRunsMatchTheReference) {
  for (const char* name : {"bump-1d", "driven-1d", "well-2d", "cube-3d"}) {
    for (const Reference& reference : references(name)) {
      const Problem problem = load(name, reference.set);
      if (reference.exact || problem.time.scheme != Scheme::ap_positive) continue;
      Simulation simulation(load(name, reference.set, spanning));
      simulation.run();
      EXPECT_LT(relative_error(simulation.frame().density, reference.density), 1e-6)
          << name << ' ' << reference.label();
      EXPECT_EQ(simulation.diagnostics().cut_weight, 0);
      if (Communicator().size() > 1) break;
    }
  }
}

TEST(ThermalRange, OnceItSpansTheBoxDevicesMatchTheReference) {
  for (const char* name : {"open-1d", "diode-1d", "gated-2d"}) {
    for (const Reference& reference : references(name)) {
      if (reference.mode == "transient") continue;
      SCOPED_TRACE(name + (" " + reference.label()));
      Problem problem = load(name, reference.set, spanning);
      problem.stationary = reference.mode == "steady";
      if (Communicator().size() > 1 && problem.physics.epsilon > 1) continue;
      Simulation simulation(problem);
      simulation.run();
      EXPECT_LT(relative_error(simulation.frame().density, reference.density), 1e-6);
      EXPECT_LT(relative_error(simulation.diagnostics().currents, reference.currents), 1e-6);
    }
  }
}

TEST(ThermalRange, OnceItSpansTheBoxImplicitStepsAndGivenModesAreThoseOfFullMatrices) {
  Problem packet = gas(grid_of({30}, Boundary::dirichlet, 4, 0.6), 1, 1.5, 0.4, 4);
  packet.initial.kind = Start::modes;
  packet.initial.modes = {{1, packet.grid.sample([](double x, double, double) {
                             return 0.2 + std::exp(-std::pow(x / 3 - 3, 2));
                           }),
                           packet.grid.sample([](double x, double, double) { return x / 2; })}};
  for (Problem problem : {load("diode-1d", {"time.end=1.5"}), packet}) {
    const Frame expected = final_frame(problem);
    problem.solver.coherence_length = 1000;
    const Frame frame = final_frame(problem);
    EXPECT_LT(relative_error(frame.density, expected.density), 1e-7);
    EXPECT_LT(relative_error(frame.current[0], expected.current[0]), 1e-6);
  }
}

/// gated-2d on 480 cells, for which the direct solver takes seconds.
Problem wide_device(const Overrides& more = {}) {
  Problem problem = load("gated-2d",
                         {"grid.cells=[24, 20]", "grid.lower=[-12, 0]", "grid.upper=[12, 16]",
                          "contacts.drain.voltage=0.5"},
                         more);
  problem.stationary = true;
  return problem;
}

TEST(CoherenceSerial, ThePlanSpansTheBoxOnlyWhereThatIsCheaperAndGivesAllThatIsAsked) {
  EXPECT_EQ(make_plan(wide_device()).method, Method::local);
  for (const char* other :
       {"physics.epsilon=1000", "solver.equilibrium=\"dense\"", "output.modes=1"}) {
    EXPECT_EQ(make_plan(wide_device({other})).method, Method::dense) << other;
  }
  Problem in_time = wide_device({"time.scheme=\"implicit\""});
  in_time.stationary = false;
  EXPECT_EQ(make_plan(in_time).method, Method::dense);
}

TEST(Coherence, AMarchThatThePlanChoseGoesOnFromTheDirectSolversStateAndAgreesWithIt) {
  if (Communicator().size() == 2) GTEST_SKIP() << "1 and 3 ranks are enough for the direct solver";
  const Simulation direct(wide_device({"solver.equilibrium=\"dense\""}));
  Sweep sweep(
      [](double bias) { return wide_device({"contacts.drain.voltage=" + std::to_string(bias)}); });
  EXPECT_EQ(sweep.resume(0.5, direct.snapshot()).plan().method, Method::dense);
  sweep.solve(0.3);
  const Simulation& marched = sweep.solve(0.5);
  ASSERT_EQ(marched.plan().method, Method::local);
  // Each is within a few tolerances of 1e-8.
  EXPECT_LT(relative_error(marched.frame().density, direct.frame().density), 1e-7);
  EXPECT_LT(relative_error(marched.diagnostics().currents, direct.diagnostics().currents), 1e-6);
  const Snapshot snapshot = marched.snapshot();
  EXPECT_FALSE(snapshot.arrays.contains("cut.held.real"));
  EXPECT_EQ(Simulation(marched.problem(), snapshot).frame().density, marched.frame().density);
}

TEST(Coherence, ASteeredSweepIsTheDirectSolversAndSpeedsUpAsItGoes) {
  const auto channel = [](const std::string& method) {
    return [method](double bias) {
      Problem problem = load("gated-2d", {"parameters.bias=" + std::to_string(bias), method,
                                          "physics.epsilon=3", "solver.tolerance=1e-6"});
      problem.stationary = true;
      return problem;
    };
  };
  Sweep sweep(channel(spanning.front()));
  sweep.solve(0.1);
  const std::size_t second = sweep.solve(0.2).diagnostics().evaluations;
  for (const double bias : {0.3, 0.35, 0.45}) sweep.solve(bias);
  const Simulation& last = sweep.solve(0.55);
  EXPECT_LT(last.diagnostics().evaluations, second);
  const Simulation direct(channel("solver.equilibrium=\"dense\"")(0.55));
  // Each has its density to a tolerance or two, and its currents balanced to 50.
  EXPECT_LT(relative_error(last.frame().density, direct.frame().density), 4e-6);
  EXPECT_LT(relative_error(last.diagnostics().currents, direct.diagnostics().currents), 1e-4);
}

TEST(CoherenceSerial, TheErrorAndItsMeasureFallAsTheLengthGrows) {
  Problem problem = antidot(40, 3);
  problem.solver.tolerance = 1e-5;
  const Frame uncut = final_frame(problem);
  double error = 1e-2;
  double weight = 1;
  for (const double length : {5.0, 8.0, 12.0}) {
    problem.solver.coherence_length = length;
    Simulation simulation(problem);
    simulation.run();
    // Though rho has single precision.
    EXPECT_NEAR(simulation.diagnostics().mass, 1, 1e-13);
    const double earlier =
        std::exchange(error, relative_error(simulation.frame().density, uncut.density));
    EXPECT_LT(error, earlier / 1.5) << length;
    EXPECT_LT(simulation.diagnostics().cut_weight, weight / 1.5);
    weight = simulation.diagnostics().cut_weight;
  }
  EXPECT_LT(error, 3e-4);
}

TEST(CoherenceSerial, ADensityThatTurnsNegativeInABarrierDoesNotEndTheRun) {
  for (const Scheme scheme : {Scheme::ap_positive, Scheme::implicit}) {
    Problem problem = antidot(32, 10, 40);
    problem.time.scheme = scheme;
    problem.time.end *= 4;
    problem.solver.tolerance = 1e-5;
    const Frame uncut = final_frame(problem);
    problem.solver.coherence_length = 4;
    const Frame frame = final_frame(problem);
    EXPECT_LT(relative_error(frame.density, uncut.density), 0.1) << name(scheme);
  }
}

TEST(CoherenceSerial, ASweepThroughADrainedBarrierEndsWithAWarning) {
  Problem problem = load("bistable-1d", {"parameters.bias=0.3", "solver.coherence_length=16"});
  problem.stationary = true;
  std::string log;
  const Simulation simulation(problem, Communicator(),
                              {[&](const std::string& text) { log += text; }, {}});
  EXPECT_NE(log.find("A longer solver.coherence_length"), std::string::npos) << log;
  EXPECT_GT(simulation.diagnostics().cut_weight, 0);
}

TEST(CoherenceLayouts, AnyLayoutGivesOneAnswerAndResumesAnothersSnapshot) {
  for (const Scheme scheme : {Scheme::ap_positive, Scheme::implicit}) {
    Problem problem = antidot(24, 1);
    problem.time.scheme = scheme;
    problem.time.end /= 2;
    problem.solver.coherence_length = 6;
    Simulation alone(problem, Communicator(MPI_COMM_SELF));
    alone.step();
    const Snapshot snapshot = alone.snapshot();
    alone.run();
    const int ranks = Communicator().size();
    for (const int rows : {1, 2}) {
      if (ranks % rows != 0) continue;
      problem.parallel.domains = {ranks / rows, rows, 1};
      Simulation resumed(problem, snapshot);
      resumed.run();
      EXPECT_LT(relative_error(resumed.frame().density, alone.frame().density), 1e-7)
          << name(scheme);
    }
  }
}

}  // namespace
}  // namespace qlbgk::test
