#pragma once

#include <stdexcept>

namespace qlbgk {

/// An error that every rank throws together, so one rank can report it and all can exit in order.
/// Any other exception may be one rank's alone, and must end the job through MPI_Abort.
class CollectiveError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The input is wrong. The message names the cause.
class InputError : public CollectiveError {
 public:
  using CollectiveError::CollectiveError;
};

/// A solver did not converge, or cannot reach its tolerance.
class SolverError : public CollectiveError {
 public:
  using CollectiveError::CollectiveError;
};

/// A stop was requested in the middle of a computation.
class Interrupted : public CollectiveError {
 public:
  Interrupted() : CollectiveError("interrupted") {}
};

}  // namespace qlbgk
