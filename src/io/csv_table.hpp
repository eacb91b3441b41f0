#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace qlbgk {

/// The cells of a CSV file as a spreadsheet or a script saves it, without its blank rows, its
/// empty margins and its comments. It views the text that it is made from, and throws InputError
/// with "name:line: ...".
class CsvTable {
 public:
  /// `single_column_rows` is the number of rows at which lines like "0,5" are one column with a
  /// decimal comma rather than two columns.
  CsvTable(std::string_view text, std::string name, std::size_t single_column_rows);

  [[nodiscard]] std::size_t rows() const { return rows_.size(); }
  [[nodiscard]] std::size_t columns() const { return columns_; }
  /// The name above each column; empty strings when there is no header.
  [[nodiscard]] const std::vector<std::string>& header() const { return header_; }
  /// "line N, TEXT" for the last line of text above the numbers; empty when there is none.
  [[nodiscard]] const std::string& last_heading() const { return last_heading_; }

  /// Throws unless the cell holds a finite number.
  [[nodiscard]] double number(std::size_t row, std::size_t column) const;
  /// "name:line: column N"
  [[nodiscard]] std::string place(std::size_t row, std::size_t column) const;

 private:
  struct Row {
    std::size_t line;
    std::vector<std::string_view> cells;
  };

  void separate_header();
  void trim_margins();
  void choose_decimal_mark(char delimiter);

  std::string name_;
  std::vector<Row> rows_;
  std::vector<std::string> header_;
  std::size_t header_line_ = 0;
  std::string last_heading_;
  std::size_t margin_ = 0;  ///< empty columns on the left
  std::size_t columns_ = 0;
  char decimal_mark_ = '.';
};

}  // namespace qlbgk
