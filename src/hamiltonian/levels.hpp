#pragma once

#include <vector>

#include "hamiltonian/block.hpp"

namespace qlbgk::inline hamiltonian {

/// The lowest eigenvalues of K + potential, in ascending order: `count` of them, or all. PETSc
/// options with the prefix levels_ apply on a large grid. Throws SolverError. Collective.
std::vector<double> lowest_levels(const Block& block, const GridField& potential,
                                  std::size_t count);

/// A bound on how far the highest level lies above the least potential. Narrow peaks of the
/// potential raise that level by far less than their height, which more `products` with H reveal.
/// Collective.
double spectral_span(const Stencil& kinetic, const GridField& potential, std::size_t products);

}  // namespace qlbgk::inline hamiltonian
