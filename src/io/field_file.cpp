#include "io/field_file.hpp"

#include <fmt/format.h>

#include <array>
#include <cstdint>
#include <fstream>

#include "io/text.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk {
namespace {

/// Checks that the keys suit the format, which is told by content and not by name.
bool check_format(const FieldFile& file) {
  require_readable(file.path);
  const std::string name = file.path.string();
  if (!std::filesystem::is_regular_file(file.path)) {
    throw InputError(fmt::format("{}: is not a regular file", name));
  }
  const bool hdf5 = is_hdf5_file(file.path);
  const std::string extension = lower_case(file.path.extension().string());
  if (hdf5 && !file.column.empty()) {
    throw InputError(fmt::format("{}: is an HDF5 file, which takes dataset and not column", name));
  }
  if (!hdf5 && (extension == ".h5" || extension == ".hdf5")) {
    throw InputError(fmt::format("{}: is not an HDF5 file", name));
  }
  if (!hdf5 && (!file.dataset.empty() || file.frame)) {
    throw InputError(fmt::format("{}: is not an HDF5 file, so it has no dataset or frame", name));
  }
  return hdf5;
}

}  // namespace

Field read_field(const FieldFile& file, const Grid& grid) {
  if (!check_format(file)) return read_csv_field(file, grid);
  Field values;
  values.reserve(grid.points());
  read_hdf5_field(file, grid, [&](std::span<const double> block) {
    values.insert(values.end(), block.begin(), block.end());
  });
  return values;
}

std::string field_checksum(const FieldFile& file, const Grid& grid) {
  std::uint64_t hash = 0xCBF29CE484222325;  // FNV-1a
  const auto add = [&](std::span<const std::byte> bytes) {
    for (const std::byte b : bytes) hash = (hash ^ static_cast<std::uint64_t>(b)) * 0x100000001B3;
  };
  if (check_format(file)) {
    read_hdf5_field(file, grid, [&](std::span<const double> block) { add(std::as_bytes(block)); });
  } else {
    add(std::as_bytes(std::span(file.column)));
    std::ifstream stream(file.path, std::ios::binary);
    for (std::array<char, 1 << 16> block{}; stream;) {
      stream.read(block.data(), block.size());
      add(std::as_bytes(std::span(block).first(static_cast<std::size_t>(stream.gcount()))));
    }
  }
  return fmt::format("{:016x}", hash);
}

std::string describe_point(const Grid& grid, std::size_t point) {
  const auto position = grid.position(point);
  std::string text;
  for (std::size_t a = 0; a < grid.dimension(); ++a) {
    text += fmt::format("{}{} = {:.9g}", a == 0 ? "" : ", ", "xyz"[a], position[a]);
  }
  return text;
}

}  // namespace qlbgk
