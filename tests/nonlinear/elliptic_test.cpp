// Poisson's linear systems and their multigrid, against a plain twin of the operator.

#include "electrostatics/elliptic.hpp"

#include <gtest/gtest.h>

#include "support/dense.hpp"
#include "support/layouts.hpp"

namespace qlbgk::test {
namespace {

using Formula = std::function<double(double, double, double)>;
constexpr Boundary periodic = Boundary::periodic;
constexpr Boundary open = Boundary::neumann;
constexpr Boundary earthed = Boundary::dirichlet;

struct Medium {
  const char* name;
  Grid grid;
  Formula permittivity = [](double, double, double) { return 1.0; };
  Formula electrode = {};  ///< 1 on it
  Formula screening = {};
};

Axis axis(std::size_t cells, Boundary boundary, double spacing = 1) {
  return {cells, 0, spacing * static_cast<double>(cells), boundary};
}

struct Outcome {
  int iterations;
  bool algebraic;
};

/// A known phi, and the charge that the twin gives it.
class KnownField {
 public:
  explicit KnownField(const Medium& medium)
      : medium_(medium),
        permittivity_(medium.grid.sample(medium.permittivity)),
        screening_(medium.screening ? medium.grid.sample(medium.screening) : Field()),
        held_(medium.electrode ? medium.grid.sample(medium.electrode)
                               : Field(permittivity_.size())),
        twin_(hamiltonian(medium.grid, permittivity_, screening_)),
        exact_(plus(medium.grid.sample(waves), 1e-3, noise(held_.size(), 1))),
        charge_(charge_of(exact_)) {}

  /// Expects the solver to cut the twin's residual by 1e-10, as it is asked to.
  [[nodiscard]] Outcome expect_solution(const ProcessGrid& layout) const {
    const Partition partition(medium_.grid, Communicator(), layout);
    const auto spread = [&](const Field& whole) { return distribute(partition, whole); };
    const Stencil laplacian(medium_.grid, std::vector{spread(permittivity_)});
    const GridField free = shifted(scaled(spread(held_), -1), 1);
    Elliptic system(laplacian, laplacian, partition, medium_.electrode ? free : GridField());
    const GridField diagonal = medium_.screening ? spread(screening_) : GridField();
    const auto screen = [&](const GridField& x, GridField& y) { add(y, 1, product(diagonal, x)); };
    system.set(medium_.screening ? screen : Elliptic::Product(), 0, {}, diagonal);

    GridField phi = product(spread(exact_), spread(held_));
    const double accuracy = 1e-10 * distance1(charge_of(gather(phi)), charge_);
    system.solve(spread(charge_), phi, accuracy);
    EXPECT_LT(distance1(charge_of(gather(phi)), charge_), accuracy);
    return {system.iterations(), system.algebraic()};
  }

 private:
  static double waves(double x, double y, double z) {
    return std::cos(0.05 * x + 0.03 * y) + std::sin(0.07 * y - 0.1 * z);
  }
  [[nodiscard]] Field charge_of(const Field& phi) const {
    Field charge = times(twin_, phi);
    for (std::size_t i = 0; i < charge.size(); ++i) charge[i] *= 1 - held_[i];
    return charge;
  }

  Medium medium_;
  Field permittivity_;
  Field screening_;
  Field held_;
  std::vector<Entry> twin_;
  Field exact_;
  Field charge_;
};

/// Multigrid should cut the residual by 3 in each iteration, whatever the size: 1e-10 takes 21.
void expect_few_iterations(const Medium& medium, const std::vector<ProcessGrid>& layouts) {
  const KnownField field(medium);
  for (const ProcessGrid& layout : layouts) {
    SCOPED_TRACE(std::string(medium.name) + ", " + describe(layout));
    const Outcome outcome = field.expect_solution(layout);
    EXPECT_FALSE(outcome.algebraic);
    EXPECT_LE(outcome.iterations, 21);
  }
}

/// Each is large enough for its finest level to be shared.
std::vector<Medium> media() {
  const auto uniform = [](double, double, double) { return 1.0; };
  return {
      {"periodic", {{axis(72, periodic), axis(64, periodic)}, 6}},
      {"prime", {{axis(73, periodic), axis(61, earthed)}, 4}},
      {"flat cells", {{axis(101, open, 20), axis(53, earthed)}}},
      {"thin", {{axis(2, periodic), axis(2503, earthed)}}},
      {"line", {{axis(4201, earthed)}, 4}},
      {"point electrode",
       {{axis(83, open), axis(79, open)}},
       uniform,
       [](double x, double y, double) { return std::hypot(x - 30.5, y - 41.5) < 0.5; }},
      {"oxide and gate",
       {{axis(120, open, 2), axis(45, open)}},
       [](double, double y, double) { return y < 11 || y > 32 ? 1 : 30; },
       [](double x, double y, double) { return std::abs(x - 99) < 41 && y > 42; },
       [](double x, double y, double) { return x < 37 && y > 11 && y < 32 ? 50 : 0; }},
      {"wire",
       {{axis(37, open), axis(13, earthed), axis(11, periodic, 1.5)}, 4},
       [](double, double y, double z) { return std::hypot(y - 6, z - 8) < 4 ? 3 : 1; },
       [](double x, double y, double z) { return std::hypot(x - 18, y - 3, z - 4) < 3; }},
  };
}

TEST(Elliptic, SolvesEveryMediumInFewIterations) {
  for (const Medium& medium : media()) expect_few_iterations(medium, layouts_of(medium.grid));
}

TEST(EllipticLayouts, SharesSeveralLevels) {
  const Medium medium{"odd", {{axis(139, periodic), axis(133, earthed)}}};
  expect_few_iterations(medium, layouts_of(medium.grid));
}

TEST(Elliptic, RanksMayOwnNothing) {
  const Medium medium = media().back();
  const int ranks = Communicator().size();
  expect_few_iterations(medium, {{{1, 1, 1}, ranks, {std::max(ranks - 1, 1), 1, 1}}});
}

TEST(Elliptic, ASmallGridAndALineAreSolvedDirectly) {
  for (const Grid& grid :
       {Grid{{axis(31, periodic), axis(17, earthed)}}, Grid{{axis(99, earthed)}}}) {
    const KnownField field({"small", grid});
    for (const ProcessGrid& layout : layouts_of(grid)) {
      EXPECT_EQ(field.expect_solution(layout).iterations, 1) << describe(layout);
    }
  }
}

// At order 2 the preconditioner of a small grid is exact, if it has the gas's bonds right.
TEST(Elliptic, AGasScreensAcrossAWrapThatThePotentialLacks) {
  const Grid grid{{axis(23, earthed), axis(14, open, 0.7)}};
  const Grid gas{{axis(23, periodic), axis(14, earthed, 0.7)}};
  const double weight = 3;
  const Field density = rough_strength(grid);
  std::vector<Entry> mobility;
  for (const auto& [i, j, value] : hamiltonian(gas, 0.5, {})) {
    const double bond = 2 * weight * value * std::sqrt(density[i] * density[j]);
    mobility.insert(mobility.end(), {{i, j, bond}, {i, i, -bond}});
  }
  const Field exact = noise(grid.points(), 4);
  const Field charge = plus(times(hamiltonian(grid, 2.0, {}), exact), 1, times(mobility, exact));
  for (const ProcessGrid& layout : layouts_of(grid)) {
    const Partition partition(grid, Communicator(), layout);
    Elliptic system({grid, 2.0}, {gas, 0.5}, partition);
    system.set({}, weight, distribute(partition, density), {});
    GridField phi(partition);
    system.precondition(distribute(partition, charge), phi);
    // Rounding, times a condition number of some thousands
    EXPECT_LT(relative_error(gather(phi), exact), 1e-12) << describe(layout);
  }
}

TEST(Elliptic, AlgebraicMultigridTakesOverAmongIslandsThatConduct) {
  const Medium islands{
      "islands", {{axis(79, earthed), axis(79, open)}}, [](double x, double y, double) {
        return std::fmod(x, 5) > 1 && std::fmod(y, 5) > 1 ? 1e4 : 1;
      }};
  EXPECT_TRUE(KnownField(islands).expect_solution(finest_layout(islands.grid)).algebraic);
}

TEST(Elliptic, TheCycleIsSymmetric) {
  const Grid grid{{axis(75, periodic), axis(61, earthed)}};
  const Partition partition(grid, Communicator(), finest_layout(grid));
  const Stencil laplacian(grid, std::vector{distribute(partition, rough_strength(grid))});
  Elliptic system(laplacian, laplacian, partition);
  system.set({}, 0, {}, {});
  const GridField u = distribute(partition, noise(grid.points(), 2));
  const GridField v = distribute(partition, noise(grid.points(), 3));
  GridField of_u(partition);
  GridField of_v(partition);
  system.precondition(u, of_u);
  system.precondition(v, of_v);
  // Conjugate gradients rely on it. Only rounding may differ.
  EXPECT_NEAR(dot(u, of_v), dot(v, of_u), 1e-12 * dot(u, of_u));
}

}  // namespace
}  // namespace qlbgk::test
