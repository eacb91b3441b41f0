#pragma once

#include <filesystem>
#include <optional>

#include "io/files.hpp"

namespace qlbgk {

/// Keeps other jobs off an output. The kernel holds the lock, so it ends with its process however
/// that dies, and the file that a killed job leaves means nothing.
class OutputLock {
 public:
  /// Throws InputError if another job still holds the lock after `patience` seconds.
  OutputLock(const std::filesystem::path& output, double patience);
  ~OutputLock() { discard(path_); }
  OutputLock(const OutputLock&) = delete;
  OutputLock& operator=(const OutputLock&) = delete;

  /// False on a file system that has no locks.
  [[nodiscard]] bool effective() const { return effective_; }

 private:
  bool try_to_lock();

  std::filesystem::path path_;
  std::optional<Descriptor> file_;
  bool effective_ = true;
};

}  // namespace qlbgk
