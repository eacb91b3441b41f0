#pragma once

#include <memory>

#include "representation/representation.hpp"

namespace qlbgk::cut {

/// rho(x, y) for |x - y| <= `length` only. `columns` builds the equilibria of a minimisation. The
/// block must outlive it. Unless it `saves` rho, a snapshot has only its near-diagonal part.
/// Collective.
std::unique_ptr<Representation> storage(const Block& block, std::unique_ptr<Representation> columns,
                                        double length, bool saves);

/// Whether single precision holds the entries to this tolerance.
inline bool in_single_precision(double tolerance) {
  return tolerance >= 1e-5;
}

}  // namespace qlbgk::cut
