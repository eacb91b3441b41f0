#include "io/csv_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <optional>

#include "io/text.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk {
namespace {

constexpr auto npos = std::string_view::npos;
constexpr char no_delimiter = '\n';

struct Line {
  std::size_t number;
  std::string_view text;
};

/// Whether the digits are grouped in threes, as in "12,345,678".
bool is_grouped(std::string_view whole, char separator) {
  if (whole.starts_with('-')) whole.remove_prefix(1);
  if (whole.size() % 4 == 0 || whole.starts_with('0')) return false;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    if ((whole[i] == separator) != ((whole.size() - i) % 4 == 0)) return false;
  }
  return true;
}

std::optional<double> parse_number(std::string_view cell, char decimal_mark) {
  if (cell.starts_with('+') && !cell.starts_with("+-")) cell.remove_prefix(1);
  std::string text(cell);
  for (const char separator : {decimal_mark == '.' ? ',' : '.', ' ', '\''}) {
    const std::size_t last = text.rfind(separator);
    if (last == npos) continue;
    const std::string_view whole = std::string_view(text).substr(0, text.find(decimal_mark));
    if (last >= whole.size() || !is_grouped(whole, separator)) return std::nullopt;
    std::erase(text, separator);
  }
  for (char& c : text) {
    if (c == decimal_mark) c = '.';
    if (c == 'D' || c == 'd') c = 'e';  // Fortran's exponent
  }
  double number = 0;
  const auto parsed = std::from_chars(text.data(), text.data() + text.size(), number);
  if (text.empty() || parsed.ptr != text.data() + text.size()) return std::nullopt;
  if (parsed.ec != std::errc()) return std::strtod(text.c_str(), nullptr);  // 0 or infinity
  return number;
}

bool is_number(std::string_view cell) {
  return parse_number(cell, '.') || parse_number(cell, ',');
}

/// A spreadsheet's "#N/A" or "#DIV/0!", which is a bad value and not a comment or a header.
bool is_error_value(std::string_view text) {
  const std::string_view word = text.substr(0, text.find_first_of(",;\t "));
  return word.size() > 3 && word[0] == '#' &&
         (word.starts_with("#N/A") || word.starts_with("####") || word.ends_with('!') ||
          word.ends_with('?')) &&
         word.find_first_of("abcdefghijklmnopqrstuvwxyz") == npos;
}

std::vector<std::string_view> split_cells(std::string_view line, char delimiter) {
  std::vector<std::string_view> cells;
  for (std::string_view cell : split_outside_brackets(line, delimiter)) {
    cell = trim(cell);
    if (delimiter == ' ' && cell.empty()) continue;
    if (cell.size() >= 2 && cell.starts_with('"') && cell.ends_with('"')) {
      cell = trim(cell.substr(1, cell.size() - 2));
    }
    cells.push_back(cell);
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

/// The lines that hold something. A comment above the numbers stays, since it may be the header.
std::vector<Line> content_lines(std::string_view text) {
  std::vector<Line> lines;
  bool only_comments = true;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    const bool comment = trim(line).starts_with('#') && !is_error_value(trim(line));
    if (line.find_first_not_of(" \t,;\"") == npos || (comment && !only_comments)) continue;
    only_comments = only_comments && comment;
    lines.push_back({number, line});
  }
  return lines;
}

/// Whether "0,5" is a half. It is two columns when the parts before the commas count up evenly.
bool is_one_column(const std::vector<Line>& lines, std::size_t rows) {
  if (lines.size() < rows) return false;
  std::vector<double> wholes;
  for (std::size_t i = lines.size() - rows; i < lines.size(); ++i) {
    const std::string_view text = trim(lines[i].text);
    if (text.find_first_of(". ") != npos || !parse_number(text, ',')) return false;
    const std::size_t comma = text.find(',');
    if (comma != npos) wholes.push_back(parse_number(text.substr(0, comma), '.').value_or(0));
  }
  if (wholes.size() < rows || rows < 2) return true;
  for (std::size_t i = 1; i < rows; ++i) {
    if (wholes[i] - wholes[i - 1] != wholes[1] - wholes[0]) return true;
  }
  return wholes[1] == wholes[0];
}

/// Judged from the later half of the lines, which is clear of titles.
char choose_delimiter(const std::vector<Line>& lines, std::size_t single_column_rows) {
  const std::string first = lower_case(trim(lines[0].text));
  if (first.size() == 5 && first.starts_with("sep=")) return first[4];
  for (const char delimiter : {';', '\t', '|', ','}) {
    for (std::size_t i = lines.size() / 2; i < lines.size(); ++i) {
      const std::string_view text = trim(lines[i].text);
      if (text.find(delimiter) == npos || split_outside_brackets(text, delimiter).size() < 2) {
        continue;
      }
      return delimiter == ',' && is_one_column(lines, single_column_rows) ? no_delimiter
                                                                          : delimiter;
    }
  }
  return ' ';
}

}  // namespace

CsvTable::CsvTable(std::string_view text, std::string name, std::size_t single_column_rows)
    : name_(std::move(name)) {
  const std::vector<Line> lines = content_lines(text);
  if (lines.empty()) throw InputError(name_ + ": holds no numbers");
  const char delimiter = choose_delimiter(lines, single_column_rows);
  for (const Line& line : lines) {
    std::string_view content = line.text;
    const bool comment = trim(content).starts_with('#') && !is_error_value(trim(content));
    if (comment) content = trim(content).substr(1);
    rows_.push_back({line.number, split_cells(content, delimiter)});
    if (comment) header_line_ = line.number;
  }
  separate_header();
  if (const std::size_t above = lines.size() - rows_.size(); above > 0) {
    last_heading_ = fmt::format("line {}, {}", header_line_, excerpt(trim(lines[above - 1].text)));
  }
  trim_margins();
  choose_decimal_mark(delimiter);
}

/// The numbers start at the first row with as many of them as the last row has.
void CsvTable::separate_header() {
  const auto numbers_in = [](const Row& row) {
    return std::count_if(row.cells.begin(), row.cells.end(), [](std::string_view cell) {
      return is_number(cell) || is_error_value(cell);
    });
  };
  const auto enough = std::max<std::ptrdiff_t>(numbers_in(rows_.back()), 1);
  const auto first = std::find_if(rows_.begin(), rows_.end(), [&](const Row& row) {
    const auto empty = std::count(row.cells.begin(), row.cells.end(), "");
    const auto numbers = numbers_in(row);
    const auto words = static_cast<std::ptrdiff_t>(row.cells.size()) - empty - numbers;
    // A data frame heads its index with nothing, and its first unnamed column with 0.
    if (row.cells.size() > 1 && row.cells[0].empty() && row.cells[1] == "0" && numbers < enough) {
      return false;
    }
    return row.line > header_line_ && (numbers >= enough || numbers > 2 * words);
  });
  if (first == rows_.end()) throw InputError(name_ + ": holds no numbers");
  for (auto row = rows_.begin(); row != first; ++row) {
    // Of a title, names and a row of units, the names are the first of the widest rows.
    if (row->cells.size() > header_.size() || header_.size() == 1) {
      header_.assign(row->cells.begin(), row->cells.end());
    }
    header_line_ = row->line;
  }
  rows_.erase(rows_.begin(), first);
}

void CsvTable::trim_margins() {
  margin_ = npos;
  std::size_t width = 0;
  for (const Row& row : rows_) {
    const auto filled = std::find_if(row.cells.begin(), row.cells.end(),
                                     [](std::string_view cell) { return !cell.empty(); });
    margin_ = std::min(margin_, static_cast<std::size_t>(filled - row.cells.begin()));
    width = std::max(width, row.cells.size());
  }
  columns_ = width - margin_;
  header_.resize(width);
  header_.erase(header_.begin(), header_.begin() + static_cast<std::ptrdiff_t>(margin_));

  // A lone row that is longer than the others is at fault, and not all of those.
  const auto widest = [&](const Row& row) { return row.cells.size() == width; };
  if (rows_.size() > 2 && header_.back().empty() &&
      std::count_if(rows_.begin(), rows_.end(), widest) == 1) {
    throw InputError(fmt::format("{}:{}: has {} columns, which is more than the other rows", name_,
                                 std::find_if(rows_.begin(), rows_.end(), widest)->line, width));
  }
}

/// The mark under which more cells are numbers. "1,234" alone could be either.
void CsvTable::choose_decimal_mark(char delimiter) {
  std::ptrdiff_t votes_for_comma = 0;
  std::string doubtful;
  for (const Row& row : rows_) {
    for (const std::string_view cell : row.cells) {
      const bool with_point = parse_number(cell, '.').has_value();
      const bool with_comma = parse_number(cell, ',').has_value();
      votes_for_comma += (with_comma ? 1 : 0) - (with_point ? 1 : 0);
      if (with_point && with_comma && cell.find(',') != npos && doubtful.empty()) {
        doubtful = fmt::format("{}:{}: {}", name_, row.line, excerpt(cell));
      }
    }
  }
  const bool undecided = votes_for_comma == 0 && !doubtful.empty();
  if (undecided && delimiter != ';') {
    throw InputError(doubtful +
                     " may have a decimal comma or a thousands separator; save the file with "
                     "decimal points and no separators");
  }
  decimal_mark_ = votes_for_comma > 0 || undecided ? ',' : '.';
}

double CsvTable::number(std::size_t row, std::size_t column) const {
  const std::vector<std::string_view>& cells = rows_[row].cells;
  const std::string_view cell = margin_ + column < cells.size() ? cells[margin_ + column] : "";
  const std::optional<double> value = parse_number(cell, decimal_mark_);
  if (value && std::isfinite(*value)) return *value;
  if (cell.empty()) throw InputError(place(row, column) + " is empty");
  throw InputError(fmt::format("{} is {}, which is not {}", place(row, column), excerpt(cell),
                               value             ? "finite"
                               : is_number(cell) ? "written with the decimal mark of the others"
                                                 : "a number"));
}

std::string CsvTable::place(std::size_t row, std::size_t column) const {
  return fmt::format("{}:{}: column {}", name_, rows_[row].line, margin_ + column + 1);
}

}  // namespace qlbgk
