#pragma once

#include <cstring>
#include <vector>

#include "representation/cut/panels.hpp"

namespace qlbgk::cut {

/// Fills the ghosts of a cut matrix: the ghost panels, and the cells beyond the ends of the lines
/// that a rank owns. Those lie in the gap between two lines.
class Halo {
 public:
  /// Lines are `stride` values apart, and have `ghosts` cells at either end.
  Halo(const Partition& partition, const Panels& panels, std::ptrdiff_t stride,
       std::ptrdiff_t ghosts, bool single);
  ~Halo();
  Halo(const Halo&) = delete;
  Halo& operator=(const Halo&) = delete;

  /// Fills those ghosts of some lines that come from the lines themselves.
  template <class Real>
  void wrap(Real* first, std::size_t lines) const {
    for (const Transfer& transfer : own_) {
      // Two cells at once halve the stores, and most ends have no more.
      for (std::ptrdiff_t k = 0; k + 1 < transfer.count; k += 2) {
        copy<2>(first + k, transfer, lines);
      }
      if (transfer.count % 2 == 1) copy<1>(first + transfer.count - 1, transfer, lines);
    }
  }
  /// Fills the others, given the first line. Collective among the ranks that have a part.
  template <class Real>
  void exchange(Real* values) const;

 private:
  /// Cells of every line, by their index from the first of their rank's part.
  struct Transfer {
    int rank;
    std::ptrdiff_t source;
    std::ptrdiff_t target;
    std::ptrdiff_t count;
  };
  /// Whole lines, which MPI takes from where they lie.
  struct Message {
    int rank;
    MPI_Datatype lines;
  };
  template <std::size_t Count, class Real>
  void copy(Real* line, Transfer transfer, std::size_t lines) const {
    for (const std::ptrdiff_t stride = stride_; lines > 0; --lines, line += stride) {
      std::memcpy(line + transfer.target, line + transfer.source, Count * sizeof(Real));
    }
  }
  /// What fills the ends of a part's lines.
  static std::vector<Transfer> ends_of(const Partition& partition, const Box& box,
                                       std::ptrdiff_t ghosts);

  MPI_Comm comm_;
  std::size_t lines_;  // that this rank owns
  std::ptrdiff_t stride_;
  std::vector<Transfer> own_;
  std::vector<Transfer> received_ends_;
  std::vector<Transfer> sent_ends_;
  std::vector<Message> received_;
  std::vector<Message> sent_;
};

}  // namespace qlbgk::cut
