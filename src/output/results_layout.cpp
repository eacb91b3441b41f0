#include "output/results_layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "output/structure_maps.hpp"

namespace qlbgk::inline output {
namespace {

bool is_ragged(const Series& series) {
  return !series.row.empty() && series.row[0] == 0;
}

hdf5::Handle stored_type(Number number) {
  if (number == Number::complex) return hdf5::complex_type();
  return hdf5::Handle(H5Tcopy(number == Number::count ? H5T_STD_I64LE : H5T_IEEE_F64LE));
}

std::size_t doubles_in(Number number) {
  return number == Number::complex ? 2 : 1;
}

/// A chunk holds one row, but for short rows, which share a page, and for long ones, which are cut
/// to stay well below HDF5's limit of 4 GB.
hdf5::Shape chunk_shape(const hdf5::Shape& row) {
  constexpr hsize_t fewest = 512;
  constexpr hsize_t most = hsize_t{1} << 24;
  hdf5::Shape chunk(row.size() + 1);
  hsize_t values = 1;
  for (std::size_t i = row.size(); i > 0; --i) {
    chunk[i] = std::clamp<hsize_t>(row[i - 1], 1, most / values);
    values *= chunk[i];
  }
  chunk[0] = 1;
  chunk[!row.empty() && row[0] == 0 ? 1 : 0] = std::max<hsize_t>(1, fewest / values);
  return chunk;
}

/// Creates a series with so many rows of NaN, unless the file has it.
void create(hid_t file, const Series& series, std::size_t rows) {
  if (hdf5::exists(file, series.path)) return;
  const auto chunk = chunk_shape(series.row);
  const hdf5::Handle type = stored_type(series.number);
  const hdf5::Handle properties(H5Pcreate(H5P_DATASET_CREATE));
  hdf5::check(H5Pset_chunk(properties, static_cast<int>(chunk.size()), chunk.data()));
  if (rows == 0 && !is_ragged(series)) {
    hdf5::check(H5Pset_fill_time(properties, H5D_FILL_TIME_NEVER));
  } else if (series.number != Number::count) {
    const std::array<double, 2> unknown{NAN, NAN};
    const hid_t given = series.number == Number::complex ? hid_t{type} : H5T_NATIVE_DOUBLE;
    hdf5::check(H5Pset_fill_value(properties, given, unknown.data()));
  }
  hdf5::Shape shape = series.row;
  shape.insert(shape.begin(), rows);
  hdf5::set_text(hdf5::create_dataset(file, series.path, shape, properties, true, type), "units",
                 series.unit.label);
}

std::size_t rows_of(hid_t file, const std::string& path) {
  return hdf5::exists(file, path) ? hdf5::shape(hdf5::open_dataset(file, path)).at(0) : 0;
}

void write_axis(hid_t file, char name, const Axis& axis, const Unit& length) {
  constexpr std::array boundaries = {"neumann", "periodic", "dirichlet"};
  const auto dataset = hdf5::create_dataset(file, fmt::format("grid/{}", name), {axis.cells});
  // In 1D, the axis is as long as a whole field.
  std::vector<double> centres;
  for (std::size_t first = 0; first < axis.cells; first += centres.size()) {
    centres.resize(std::min(axis.cells - first, std::size_t{1} << 16));
    for (std::size_t i = 0; i < centres.size(); ++i) {
      centres[i] = length.factor * axis.centre(first + i);
    }
    hdf5::write_rows(dataset, first, centres);
  }
  hdf5::set_text(dataset, "units", length.label);
  hdf5::set_real(dataset, "lower", length.factor * axis.lower);
  hdf5::set_real(dataset, "upper", length.factor * axis.upper);
  hdf5::set_text(dataset, "boundary", boundaries.at(static_cast<std::size_t>(axis.boundary)));
}

const hdf5::Format& format_of(const Case& input) {
  const bool closed = input.contacts.empty() && input.gates.empty() && !input.stationary &&
                      input.output_levels == 0 && !input.has_coherence_length;
  return closed ? closed_results_format : results_format;
}

}  // namespace

void lay_out_results(hid_t file, const Case& input, const ResultsTable& table) {
  if (!hdf5::exists(file, "grid")) {
    format_of(input).stamp(file);
    for (std::size_t axis = 0; axis < input.grid.dimension(); ++axis) {
      write_axis(file, "xyz"[axis], input.grid.axes[axis], input.units.length);
    }
  }
  const std::size_t frames = rows_of(file, "time");
  const std::size_t steps = rows_of(file, "diagnostics/time");
  for (const auto& series : table.frames) create(file, series, frames);
  for (const auto& series : table.fields) create(file, series, frames);
  for (const auto& series : table.steps) create(file, series, steps);
  for (const auto& [path, names] : table.names) {
    if (!hdf5::exists(file, path)) hdf5::write_texts(file, path, names);
  }
  for (const auto& [path, name, value] : table.notes) {
    write_attribute(hdf5::Handle(H5Oopen(file, path.c_str(), H5P_DEFAULT)), name, value);
  }
  write_structure(file, input);
}

double results_bytes(const Case& input, const ResultsExtents& extents) {
  // HDF5's own: a dataset's header with the root of its index, and a chunk's entry in that.
  constexpr double per_dataset = 3200;
  constexpr double per_chunk = 64;
  const auto energies =
      static_cast<double>(input.spectrum ? input.spectrum->count.value_or(4000) : 0);
  double bytes = 8e3 + 2 * static_cast<double>(input.resolved.size());
  const auto add = [&](const Series& series, double rows) {
    const hdf5::Shape chunk = chunk_shape(series.row);
    double chunks = std::ceil(rows / static_cast<double>(chunk[0]));
    auto each = static_cast<double>(sizeof(double) * doubles_in(series.number) * chunk[0]);
    for (std::size_t i = 0; i < series.row.size(); ++i) {
      const double ragged = series.path.starts_with("spectrum/") ? energies : extents.subbands;
      const double extent = series.row[i] > 0 ? static_cast<double>(series.row[i]) : ragged;
      chunks *= std::ceil(extent / static_cast<double>(chunk[i + 1]));
      each *= static_cast<double>(chunk[i + 1]);
    }
    bytes += per_dataset + chunks * (each + per_chunk);
  };
  const ResultsTable table = results_table(input);
  for (const auto& series : table.frames) add(series, extents.frames);
  for (const auto& series : table.fields) add(series, extents.frames);
  for (const auto& series : table.steps) add(series, extents.rows);
  for (const Axis& axis : input.grid.axes) bytes += 8 * static_cast<double>(axis.cells);
  const bool mapped = !input.contacts.empty() || !input.gates.empty();  // in /structure
  return bytes + (mapped ? 4 * static_cast<double>(input.grid.points()) : 0);
}

hdf5::Handle with_rows(hid_t file, const std::string& path, std::size_t rows) {
  auto dataset = hdf5::open_dataset(file, path);
  auto shape = hdf5::shape(dataset);
  shape.at(0) = rows;
  hdf5::check(H5Dset_extent(dataset, shape.data()));
  return dataset;
}

void write_frames(hid_t file, const Series& series, std::size_t first,
                  std::span<const Field> rows) {
  // The rows that a restart drops go first, so that nothing of them shows behind a shorter one.
  auto dataset = with_rows(file, series.path, first);
  hdf5::Shape shape = hdf5::shape(dataset);
  shape[0] = first + rows.size();
  hdf5::check(H5Dset_extent(dataset, shape.data()));
  hdf5::Block block{hdf5::Shape(shape.size()), shape};
  block.start[0] = first;
  block.count[0] = 1;
  std::size_t inner = doubles_in(series.number);
  for (std::size_t i = 2; i < shape.size(); ++i) inner *= shape[i];
  for (const Field& row : rows) {
    if (is_ragged(series)) block.count[1] = row.size() / inner;
    if (is_ragged(series) && block.count[1] > shape[1]) {
      shape[1] = block.count[1];
      hdf5::check(H5Dset_extent(dataset, shape.data()));
    }
    hdf5::write_block(dataset, block, row);
    ++block.start[0];
  }
  dataset.close();
}

void write_once(hid_t file, const Series& series, const Field& values) {
  if (hdf5::exists(file, series.path)) return;
  const hdf5::Shape shape{values.size() / doubles_in(series.number)};
  auto dataset = hdf5::create_dataset(file, series.path, shape, H5P_DEFAULT, false,
                                      stored_type(series.number));
  hdf5::set_text(dataset, "units", series.unit.label);
  hdf5::write_block(dataset, {{0}, shape}, values);
  dataset.close();
}

void write_attribute(hid_t object, const std::string& name, const Attribute& value) {
  if (const auto* text = std::get_if<std::string>(&value)) {
    hdf5::set_text(object, name, *text);
  } else if (const auto* real = std::get_if<double>(&value)) {
    hdf5::set_real(object, name, *real);
  } else {
    hdf5::set_count(object, name, std::get<std::size_t>(value));
  }
}

hdf5::Block block_of(const Grid& grid, const Box& box, Range frames) {
  hdf5::Block block{{frames.begin}, {frames.size()}};
  for (std::size_t axis = grid.dimension(); axis-- > 0;) {
    block.start.push_back(box[axis].begin);
    block.count.push_back(box[axis].size());
  }
  return block;
}

}  // namespace qlbgk::inline output
