#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace qlbgk {

struct FormulaToken {
  enum class Kind { number, variable, function, symbol };

  Kind kind;
  std::string text;    ///< in its canonical spelling: "^" for "**"
  std::size_t column;  ///< from 1
};

/// Splits a formula into tokens. Throws InputError for one that is over the limits, and for what
/// an evaluator would take in a sense that was not meant: "x = 1", "1,5" and "0 < x < 1".
std::vector<FormulaToken> tokenise_formula(std::string_view formula);

/// Whether this has the form of a name in a formula.
bool is_identifier(std::string_view text);

}  // namespace qlbgk
