#include "parallel/exact_sum.hpp"

#include <algorithm>
#include <vector>

#include "parallel/traffic.hpp"

namespace qlbgk {
namespace {

struct Pair {
  double high;
  double low;
};

/// Knuth's two-sum. It commutes to the last bit, so every rank gets the same result.
// NOLINTNEXTLINE(readability-non-const-parameter): MPI fixes the signature
void add_pairs(void* from, void* to, int* count, MPI_Datatype* /*type*/) {
  const auto* terms = static_cast<const Pair*>(from);
  auto* sums = static_cast<Pair*>(to);
  for (int i = 0; i < *count; ++i) {
    const Pair a = terms[i];
    const Pair b = sums[i];
    const double high = a.high + b.high;
    const double of_b = high - a.high;
    sums[i] = {high, (a.low + b.low) + ((a.high - (high - of_b)) + (b.high - of_b))};
  }
}

}  // namespace

void exact_sum(const Communicator& comm, std::span<double> high, std::span<const double> low) {
  if (low.empty()) return comm.sum(high);
  const Traffic traffic(high.size_bytes() + low.size_bytes());
  MPI_Op operation = MPI_OP_NULL;
  MPI_Op_create(add_pairs, 1, &operation);
  std::vector<Pair> piece(std::min(high.size(), std::size_t{1} << 17));
  for (std::size_t at = 0; at < high.size(); at += piece.size()) {
    const std::size_t count = std::min(piece.size(), high.size() - at);
    for (std::size_t i = 0; i < count; ++i) piece[i] = {high[at + i], low[at + i]};
    MPI_Allreduce(MPI_IN_PLACE, piece.data(), static_cast<int>(count), MPI_C_DOUBLE_COMPLEX,
                  operation, comm.raw());
    for (std::size_t i = 0; i < count; ++i) high[at + i] = piece[i].high + piece[i].low;
  }
  MPI_Op_free(&operation);
}

}  // namespace qlbgk
