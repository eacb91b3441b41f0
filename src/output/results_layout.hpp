#pragma once

#include <span>
#include <string>

#include "output/series.hpp"
#include "storage/formats.hpp"

/// From a ResultsTable to the datasets of a file.
namespace qlbgk::inline output {

/// Writes what a file lacks: all of a new one, or what an earlier release did not store. Such a
/// series has NaN in the rows so far.
void lay_out_results(hid_t file, const Case& input, const ResultsTable& table);

/// Opens a series, and gives it so many rows.
hdf5::Handle with_rows(hid_t file, const std::string& path, std::size_t rows);
/// Makes `rows` the last of a FrameSeries, from row `first` on.
void write_frames(hid_t file, const Series& series, std::size_t first, std::span<const Field> rows);
/// Writes one of ResultsTable::axes, unless the file has it.
void write_once(hid_t file, const Series& series, const Field& values);
void write_attribute(hid_t object, const std::string& name, const Attribute& value);

/// Where a box of the grid lies in some frames of a FieldSeries.
hdf5::Block block_of(const Grid& grid, const Box& box, Range frames);

/// What a results file is to hold.
struct ResultsExtents {
  double frames;
  double rows;      ///< of the diagnostics
  double subbands;  ///< of a valley
};
/// About how large that makes it. A spectrum with no count is taken to have 4000 energies, which is
/// the most that a sweep gets.
double results_bytes(const Case& input, const ResultsExtents& extents);

}  // namespace qlbgk::inline output
