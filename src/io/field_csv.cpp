#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "io/csv_table.hpp"
#include "io/field_file.hpp"
#include "io/input_limits.hpp"
#include "io/text.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk {
namespace {

using Indices = std::vector<std::size_t>;

/// How far a coordinate may be from its cell centre, in cells.
constexpr double rounding = 0.25;

/// The columns whose header is "x", "y (nm)" or "z_nm", by axis; empty unless each axis has one.
Indices named_coordinates(const CsvTable& table, const Grid& grid) {
  Indices columns;
  for (std::size_t a = 0; a < grid.dimension(); ++a) {
    const auto& header = table.header();
    const auto found = std::find_if(header.begin(), header.end(), [&](const std::string& name) {
      return lower_case(name.substr(0, name.find_first_of(" _([/"))) == std::string(1, "xyz"[a]);
    });
    if (found == header.end()) return {};
    columns.push_back(static_cast<std::size_t>(found - header.begin()));
  }
  return columns;
}

/// Whether the first column numbers the rows, under an empty header cell, as data frames save it.
bool has_index_column(const CsvTable& table) {
  if (table.columns() < 2 || !table.header()[0].empty() || table.header()[1].empty()) return false;
  const double first = table.number(0, 0);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (table.number(row, 0) != first + static_cast<double>(row)) return false;
  }
  return first == 0 || first == 1;
}

std::size_t chosen_column(const CsvTable& table, const FieldFile& file) {
  std::vector<std::string> names;
  for (const bool exact : {true, false}) {
    for (std::size_t column = 0; column < table.columns(); ++column) {
      const std::string& name = table.header()[column];
      if (exact ? name == file.column
                : lower_case(name) == lower_case(file.column) ||
                      std::to_string(column + 1) == file.column) {
        return column;
      }
      if (exact) names.push_back(name.empty() ? std::to_string(column + 1) : name);
    }
  }
  throw InputError(fmt::format("{}: has no column {}; {}", file.path.string(), excerpt(file.column),
                               suggestion(file.column, names)));
}

/// The grid point that a row's coordinates name. They may be rounded, but not be another grid's.
std::size_t point_of(const CsvTable& table, std::size_t row, const Indices& coordinates,
                     const Grid& grid) {
  std::size_t point = 0;
  for (std::size_t a = 0; a < coordinates.size(); ++a) {
    const Axis& axis = grid.axes[a];
    const double x = table.number(row, coordinates[a]);
    const auto cell = static_cast<std::size_t>(
        std::clamp((x - axis.lower) / axis.spacing(), 0.0, static_cast<double>(axis.cells - 1)));
    if (std::abs(x - axis.centre(cell)) > rounding * axis.spacing()) {
      throw InputError(fmt::format(
          "{}: {} = {} is not a cell centre (the nearest is {:.9g}); fields are not interpolated",
          table.place(row, coordinates[a]), "xyz"[a], x, axis.centre(cell)));
    }
    point += cell * grid.stride(a);
  }
  return point;
}

/// Whether the column holds x at every point, in order.
bool holds_centres(const CsvTable& table, std::size_t column, const Grid& grid) {
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double offset = table.number(row, column) - grid.position(row)[0];
    if (std::abs(offset) > rounding * grid.axes[0].spacing()) return false;
  }
  return true;
}

/// One row per point: its value, perhaps beside its coordinates and other columns.
Field read_rows(const CsvTable& table, const FieldFile& file, const Grid& grid) {
  Indices coordinates = named_coordinates(table, grid);
  Indices others;
  for (std::size_t c = has_index_column(table) ? 1 : 0; c < table.columns(); ++c) {
    if (std::count(coordinates.begin(), coordinates.end(), c) == 0) others.push_back(c);
  }
  // A lone column named x may be coordinates that have lost their values, or a vector from R.
  if (others.empty() && coordinates.size() == 1) {
    if (file.column.empty() && holds_centres(table, coordinates[0], grid)) {
      throw InputError(fmt::format(
          "{}: has the coordinate x but no column of values; if x is the field, say column = {}",
          file.path.string(), coordinates[0] + 1));
    }
    std::swap(others, coordinates);
  }
  if (others.empty()) throw InputError(file.path.string() + ": has no column of values");
  if (file.column.empty() && coordinates.empty() && others.size() == grid.dimension() + 1) {
    coordinates.assign(others.begin(), others.end() - 1);
    others = {others.back()};
  }
  if (file.column.empty() && others.size() != 1) {
    throw InputError(fmt::format("{}: has {} columns of values; choose one with column = NAME or N",
                                 file.path.string(), others.size()));
  }
  const std::size_t column = file.column.empty() ? others[0] : chosen_column(table, file);

  Field values(grid.points(), std::numeric_limits<double>::quiet_NaN());
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const std::size_t point = coordinates.empty() ? row : point_of(table, row, coordinates, grid);
    if (!std::isnan(values[point])) {
      throw InputError(fmt::format("{} gives a second value at {}", table.place(row, column),
                                   describe_point(grid, point)));
    }
    values[point] = table.number(row, column);
  }
  return values;
}

/// Whether the first row is 0, 1, 2, ..., which is how a data frame labels a matrix's columns.
bool has_numbered_header(const CsvTable& table, std::size_t first_column) {
  for (std::size_t c = first_column; c < table.columns(); ++c) {
    if (table.number(0, c) != static_cast<double>(c - first_column)) return false;
  }
  return table.columns() > first_column + 1;
}

}  // namespace

Field read_csv_field(const FieldFile& file, const Grid& grid) {
  const std::string name = file.path.string();
  const std::string text =
      plain_punctuation(decode_text(read_bytes(file.path, input_limits::csv_bytes), name).text);
  const std::size_t points = grid.points();
  const CsvTable table(text, name, points);
  if (table.rows() == points) return read_rows(table, file, grid);

  const std::size_t width = table.rows() == 1 ? points : grid.cells(0);
  const std::size_t height = points / width;
  const std::size_t first_column = table.columns() == width + 1 && has_index_column(table) ? 1 : 0;
  const bool fits = file.column.empty() && table.columns() == first_column + width;
  const std::size_t first_row =
      fits && table.rows() == height + 1 && has_numbered_header(table, first_column) ? 1 : 0;
  if (!fits || table.rows() != first_row + height) {
    // A footer or a bad last value is the likelier cause of the miscount, and has a place.
    static_cast<void>(table.number(table.rows() - 1, 0));
    const bool transposed = table.rows() == width && table.columns() == height;
    throw InputError(fmt::format(
        "{}: has {} rows of {} columns{}, but the grid needs {} rows, one per point, or {} of {} "
        "columns{}",
        name, table.rows(), table.columns(),
        table.last_heading().empty() ? "" : " below the text on " + table.last_heading(), points,
        points / grid.cells(0), grid.cells(0),
        transposed ? "; x runs along a row, so transpose it" : ""));
  }
  Field values(points);
  for (std::size_t i = 0; i < points; ++i) {
    values[i] = table.number(first_row + i / width, first_column + i % width);
  }
  return values;
}

}  // namespace qlbgk
