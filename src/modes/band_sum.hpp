#pragma once

#include <vector>

#include "lattice/kernel.hpp"
#include "lattice/padded.hpp"
#include "modes/band.hpp"

namespace qlbgk {

/// A complex column.
struct Wave {
  explicit Wave(const Grid& grid) : real(grid), imag(grid) {}
  Padded real;
  Padded imag;
};

enum class Detail { diagonal, real_links, complex_links };

/// Sums weight psi psi* over this rank's columns, within the band. Columns are queued and added in
/// batches, so that the band passes through the cache once per batch.
class BandSum {
 public:
  BandSum(const Grid& grid, Detail detail);

  /// The column must stay unchanged until the next `flush`.
  void queue(const Padded& column, double weight);
  void queue(const Wave& wave, double weight);
  void flush();

  /// This rank's part of the sum.
  [[nodiscard]] Band partial() && { return std::move(band_); }
  /// The sum over all ranks. Collective.
  [[nodiscard]] Band reduce(const Communicator& comm) &&;

 private:
  const Grid& grid_;
  Band band_;
  std::vector<kernel::Product> real_;
  std::vector<kernel::Product> imag_;
};

}  // namespace qlbgk
