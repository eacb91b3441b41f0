#include "representation/cut/halo.hpp"

#include <set>
#include <utility>

#include "parallel/communication_timer.hpp"
#include "parallel/narrow.hpp"

namespace qlbgk::cut {
namespace {

using Index = std::ptrdiff_t;

MPI_Datatype type_of(const std::vector<Range>& runs, Index stride, bool single) {
  MPI_Datatype line = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(static_cast<int>(stride), single ? MPI_FLOAT : MPI_DOUBLE, &line);
  std::vector<int> lengths;
  std::vector<int> starts;
  for (const Range& run : runs) {
    lengths.push_back(static_cast<int>(run.size()));
    starts.push_back(static_cast<int>(run.begin));
  }
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_indexed(static_cast<int>(runs.size()), lengths.data(), starts.data(), line, &type);
  MPI_Type_commit(&type);
  MPI_Type_free(&line);
  return type;
}

}  // namespace

Halo::Halo(const Partition& partition, const Panels& panels, Index stride, Index ghosts,
           bool single)
    : comm_(partition.comm().raw()), lines_(panels.owned_lines()), stride_(stride) {
  if (partition.owned().points() == 0) return;
  for (const auto& [rank, runs] : panels.received()) {
    received_.push_back({rank, type_of(runs, stride, single)});
  }
  for (const auto& [rank, runs] : panels.sent()) {
    sent_.push_back({rank, type_of(runs, stride, single)});
  }
  const int me = partition.comm().rank();
  std::set<int> peers;
  for (const Transfer& transfer : ends_of(partition, partition.owned(), ghosts)) {
    (transfer.rank == me ? own_ : received_ends_).push_back(transfer);
    if (transfer.rank != me) peers.insert(transfer.rank);
  }
  for (const int peer : peers) {
    for (Transfer transfer : ends_of(partition, partition.owned_by(peer), ghosts)) {
      if (std::exchange(transfer.rank, peer) == me) sent_ends_.push_back(transfer);
    }
  }
}

Halo::~Halo() {
  int finalised = 0;
  MPI_Finalized(&finalised);
  if (finalised != 0) return;
  for (std::vector<Message>* messages : {&received_, &sent_}) {
    for (Message& message : *messages) MPI_Type_free(&message.lines);
  }
}

std::vector<Halo::Transfer> Halo::ends_of(const Partition& partition, const Box& box,
                                          Index ghosts) {
  const Axis& line = partition.grid().axes[0];
  const auto size = static_cast<Index>(box[0].size());
  std::vector<Transfer> transfers;
  for (Index target = -ghosts; target < size + ghosts; ++target) {
    const Index index = static_cast<Index>(box[0].begin) + target;
    const Cells cell = {line.fold(index).index, box[1].begin, box[2].begin};
    if (target >= 0 && target < size) continue;
    if (line.boundary != Boundary::periodic && std::cmp_not_equal(cell[0], index)) continue;
    const int rank = partition.owner(cell);
    const auto source = static_cast<Index>(cell[0] - partition.owned_by(rank)[0].begin);
    Transfer* last = transfers.empty() ? nullptr : &transfers.back();
    if (last != nullptr && last->rank == rank && last->source + last->count == source &&
        last->target + last->count == target) {
      ++last->count;
    } else {
      transfers.push_back({rank, source, target, 1});
    }
  }
  return transfers;
}

template <class Real>
void Halo::exchange(Real* values) const {
  const std::size_t incoming = received_ends_.size();
  if (received_.empty() && sent_.empty() && incoming == 0) return;
  count_halo_exchange();
  MPI_Datatype type = std::is_same_v<Real, float> ? MPI_FLOAT : MPI_DOUBLE;
  std::vector<MPI_Request> requests;
  const auto request = [&] { return &requests.emplace_back(); };
  // The buffers are large, and a flight exchanges them at every degree.
  static thread_local std::vector<std::vector<Real>> buffers;
  buffers.resize(std::max(buffers.size(), incoming + sent_ends_.size()));
  const auto resize = [&](std::size_t k, const Transfer& transfer) {
    buffers[k].resize(lines_ * static_cast<std::size_t>(transfer.count));
    return narrow(buffers[k].size(), "ghost entries of rho");
  };
  // Calls copy(cell of a line, value of a buffer) for all that a transfer moves.
  const auto for_each_end = [&](Index first, Index count, Real* buffer, auto copy) {
    for (Index k = 0; k < count; ++k) {
      Real* cell = values + first + k;
      for (std::size_t line = 0; line < lines_; ++line, cell += stride_) copy(*cell, *buffer++);
    }
  };
  for (std::size_t k = 0; k < incoming; ++k) {
    const int size = resize(k, received_ends_[k]);
    MPI_Irecv(buffers[k].data(), size, type, received_ends_[k].rank, 0, comm_, request());
  }
  for (const auto& [rank, lines] : received_)
    MPI_Irecv(values, 1, lines, rank, 1, comm_, request());
  for (const auto& [rank, lines] : sent_) MPI_Isend(values, 1, lines, rank, 1, comm_, request());
  for (std::size_t k = incoming; k < incoming + sent_ends_.size(); ++k) {
    const Transfer& transfer = sent_ends_[k - incoming];
    const int size = resize(k, transfer);
    for_each_end(transfer.source, transfer.count, buffers[k].data(),
                 [](Real cell, Real& value) { value = cell; });
    MPI_Isend(buffers[k].data(), size, type, transfer.rank, 0, comm_, request());
  }
  {
    const PhaseTimer timer(Phase::communication);
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  }
  for (std::size_t k = 0; k < incoming; ++k) {
    for_each_end(received_ends_[k].target, received_ends_[k].count, buffers[k].data(),
                 [](Real& cell, Real value) { cell = value; });
  }
}

template void Halo::exchange(float*) const;
template void Halo::exchange(double*) const;

}  // namespace qlbgk::cut
