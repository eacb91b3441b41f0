// The part of CaseReader that deals in formulas, parameters and field files.

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "io/case_reader.hpp"
#include "io/input_limits.hpp"
#include "io/text.hpp"

namespace qlbgk {

using Kind = TomlValue::Kind;

std::string CaseReader::to_formula(const std::string& key, const TomlValue& value) const {
  if (value.kind == Kind::text) return value.text;
  if (value.kind != Kind::number || !std::isfinite(value.number)) {
    entries_.fail(key, fmt::format("must be a finite number or a formula in quotes, not {}",
                                   value.describe()));
  }
  return toml_number(value.number);
}

std::unique_ptr<Formula> CaseReader::compile(const std::string& key,
                                             const std::string& formula) const {
  try {
    return std::make_unique<Formula>(formula, recipe_.parameters);
  } catch (const FormulaError& error) {
    entries_.fail(error.parameter.empty() ? key : "parameters." + error.parameter, error.what());
  }
}

void CaseReader::record_formula(const std::string& key, const std::string& formula) {
  const std::string canonical = canonical_formula(formula);
  double number = 0;
  const char* end = canonical.data() + canonical.size();
  const bool named = canonical.find('n') != std::string::npos;  // parameters "inf" and "nan"
  if (!named && std::from_chars(canonical.data(), end, number).ptr == end) {
    record(key, toml_number(number));
  } else {
    record(key, toml_string(formula), toml_string(canonical));
  }
}

void CaseReader::read_parameters() {
  const TomlValue* table = entries_.find("parameters");
  if (table == nullptr) return;
  if (table->items.size() > input_limits::parameters) {
    entries_.fail("parameters",
                  fmt::format("has more names than the limit of {}", input_limits::parameters));
  }
  for (const TomlValue& parameter : table->items) {
    const std::string key = "parameters." + parameter.name;
    if (!is_parameter_name(parameter.name)) {
      entries_.fail(key,
                    "a name has ASCII letters, digits and _, starts with no digit, and is none of "
                    "x, y, z, t, pi, and, or");
    }
    recipe_.parameters[parameter.name] = to_formula(key, parameter);
  }
  for (const TomlValue& parameter : table->items) {
    const std::string key = "parameters." + parameter.name;
    const auto formula = compile(key, parameter.name);
    if (formula->variables().empty() && !std::isfinite((*formula)())) {
      entries_.fail(key, fmt::format("{} is not finite", parameter.describe()));
    }
  }
}

void CaseReader::record_parameters() {
  const TomlValue* table = entries_.find("parameters");
  if (table == nullptr) return;
  const std::vector<std::string>& declared = entries_.declared_parameters();
  for (const TomlValue& parameter : table->items) {
    const std::string key = "parameters." + parameter.name;
    if (used_by_fields_.contains(parameter.name)) {
      record_formula(key, recipe_.parameters[parameter.name]);
    } else if (used_by_numbers_.contains(parameter.name)) {
      continue;
    } else if (std::count(declared.begin(), declared.end(), parameter.name) > 0) {
      warn(key, "no formula uses this parameter");
    } else {
      entries_.fail(key, "the case has no such parameter, and no formula uses it" +
                             (declared.empty() ? "" : "; " + suggestion(parameter.name, declared)));
    }
  }
}

FieldFile CaseReader::field_file(const std::string& key) {
  FieldFile file;
  const std::vector<std::string> known{"file", "dataset", "frame", "column"};
  for (const TomlValue& member : require(key).items) {
    const std::string path = key + "." + member.name;
    if (std::count(known.begin(), known.end(), member.name) == 0) {
      entries_.fail(path, "unknown key; " + suggestion(member.name, known));
    }
    if (member.name == "frame") {
      const double frame = to_number(path, member, Sign::any);
      if (frame != std::round(frame) || std::abs(frame) > input_limits::steps) {
        entries_.fail(path, fmt::format("must be the index of a frame, not {}", frame));
      }
      file.frame = static_cast<std::ptrdiff_t>(frame);
    } else if (member.name == "column" && member.kind == Kind::number) {
      file.column = std::to_string(to_count(path, member, Sign::positive));
    } else if (member.kind != Kind::text || member.text.empty() ||
               member.text.find_first_of("\n\r\t\b\f\0", 0, 6) != std::string::npos) {
      entries_.fail(path, fmt::format("must be a name in quotes, with / between folders, not {}",
                                      member.describe()));
    } else if (member.name != "file") {
      (member.name == "dataset" ? file.dataset : file.column) = member.text;
    }
  }
  file.path = case_.path.parent_path() / require(key + ".file").text;

  std::string checksum;
  try {
    checksum = field_checksum(file, case_.grid);
  } catch (const InputError& error) {
    entries_.fail(key, error.what());
  }
  std::string toml = "{ file = " + toml_string(std::filesystem::absolute(file.path).string());
  if (!file.dataset.empty()) toml += ", dataset = " + toml_string(file.dataset);
  if (file.frame) toml += fmt::format(", frame = {}", *file.frame);
  if (!file.column.empty()) toml += ", column = " + toml_string(file.column);
  record(key, toml + " }", "a file with checksum " + checksum);
  return file;
}

void CaseReader::field(const std::string& key, FieldRule rule) {
  FieldSource& source = recipe_.fields[key];
  const bool given = rule == required || entries_.has(key);
  if (given && require(key).kind == Kind::table) {
    source.file = field_file(key);
    return;
  }
  source.formula = given ? to_formula(key, require(key)) : "0";
  for (const char* extension : {".csv", ".h5", ".hdf5", ".txt"}) {
    if (lower_case(source.formula).ends_with(extension)) {
      entries_.fail(key, fmt::format("write a file as {{ file = {} }}", excerpt(source.formula)));
    }
  }
  const auto formula = compile(key, source.formula);
  for (const char variable : formula->variables()) {
    if (variable == 't' && rule != may_be_driven) {
      entries_.fail(key, "the formula uses t, but only physics.potential may depend on time");
    }
    if (variable != 't' && static_cast<std::size_t>(variable - 'x') >= case_.grid.dimension()) {
      entries_.fail(key,
                    fmt::format("the formula uses {0}, but the grid is {1}D and has no {0} axis",
                                variable, case_.grid.dimension()));
    }
  }
  source.driven = formula->variables().ends_with('t');
  used_by_fields_.merge(formula->parameters());
  record_formula(key, source.formula);
}

}  // namespace qlbgk
