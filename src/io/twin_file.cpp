#include "io/twin_file.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <cerrno>
#include <utility>

#include "io/files.hpp"

namespace qlbgk {
namespace {

namespace fs = std::filesystem;

/// An HDF5 reader holds a shared lock for as long as it has the file open.
bool has_reader(const fs::path& path) {
  const Descriptor file(path, O_RDWR);
  return ::flock(file.raw(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

}  // namespace

TwinFile::TwinFile(fs::path path) : path_(std::move(path)), spare_(with_suffix(path_, ".spare")) {
  discard_working_files(path_);
}

void TwinFile::discard_working_files(const fs::path& path) {
  discard(with_suffix(path, ".spare"));
  discard(with_suffix(path, ".swap"));
}

bool TwinFile::prepare() {
  derived_ = true;
  // A file that somebody reads, or has linked to, is left to them.
  if (behind_ && fs::exists(spare_) && fs::hard_link_count(spare_) == 1 && !has_reader(spare_)) {
    return true;
  }
  discard(spare_);
  copy_content(path_, spare_);
  return false;
}

void TwinFile::sync() const {
  Descriptor(spare_, O_RDWR).sync();
}

void TwinFile::swap() {
  const auto held = with_suffix(path_, ".swap");
  std::error_code no_link;
  behind_ = std::exchange(derived_, false);
  if (behind_) fs::create_hard_link(path_, held, no_link);
  behind_ = behind_ && !no_link;
  fs::rename(spare_, path_);
  if (behind_) fs::rename(held, spare_);
}

}  // namespace qlbgk
