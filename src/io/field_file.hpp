#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>

#include "qlbgk/lattice/grid.hpp"

namespace qlbgk {

/// Where a field's values are stored. The functions here throw InputError, with the place in the
/// file, and never communicate.
struct FieldFile {
  std::filesystem::path path;
  std::string dataset;                  ///< HDF5; may be empty when the file has just one
  std::optional<std::ptrdiff_t> frame;  ///< HDF5: the index along a leading axis; -1 is the last
  std::string column;                   ///< CSV: a name in the header, or a number from 1
};

/// The values, one per grid point, all finite.
Field read_field(const FieldFile& file, const Grid& grid);

/// Of a dataset's values or of a CSV file's bytes, which are read a block at a time.
std::string field_checksum(const FieldFile& file, const Grid& grid);

/// "x = 0.25, y = 0.5"
std::string describe_point(const Grid& grid, std::size_t point);

bool is_hdf5_file(const std::filesystem::path& path);

/// Hands the dataset's values to `take` in consecutive blocks.
void read_hdf5_field(const FieldFile& file, const Grid& grid,
                     const std::function<void(std::span<const double>)>& take);

Field read_csv_field(const FieldFile& file, const Grid& grid);

}  // namespace qlbgk
