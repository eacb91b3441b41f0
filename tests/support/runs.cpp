#include "support/runs.hpp"

#include <algorithm>
#include <fstream>
#include <sstream>

#include "lattice/fields.hpp"
#include "qlbgk/io/case.hpp"

namespace qlbgk::test {
namespace {

const std::string folder = QLBGK_SOURCE_DIR "/tests/";

/// The items of the JSON list under `key`, in a line that holds one object.
std::istringstream items(const std::string& line, const std::string& key) {
  const std::size_t open = line.find('[', line.find('"' + key + '"'));
  std::string list = line.substr(open + 1, line.find(']', open) - open - 1);
  std::replace_if(
      list.begin(), list.end(), [](char c) { return c == ',' || c == '"'; }, ' ');
  return std::istringstream(list);
}

}  // namespace

Problem load(const std::string& name, const Overrides& overrides, const Overrides& more) {
  Overrides all = overrides;
  all.insert(all.end(), more.begin(), more.end());
  return make_problem(read_case(folder + "cases/" + name + ".toml", all));
}

Problem parse(const std::string& text, const Overrides& overrides) {
  return make_problem(parse_case(text, "case.toml", overrides));
}

bool Reference::has(const std::string& setting) const {
  return std::count(set.begin(), set.end(), setting) > 0;
}

std::string Reference::label() const {
  std::string text;
  for (const std::string& setting : set) text += setting + ' ';
  return text;
}

std::vector<Reference> references(const std::string& name) {
  std::ifstream file(folder + "reference/" + name + ".json");
  std::vector<Reference> result;
  for (std::string line; std::getline(file, line);) {
    if (line.find("\"density\"") == std::string::npos) continue;
    Reference& reference = result.emplace_back();
    reference.exact = line.find("\"exact\": true") != std::string::npos;
    std::istringstream settings = items(line, "set");
    for (std::string word; settings >> word;) reference.set.push_back(word);
    std::istringstream values = items(line, "density");
    for (double value = 0; values >> value;) reference.density.push_back(value);
  }
  return result;
}

Frame final_frame(Problem problem) {
  Simulation simulation(std::move(problem));
  simulation.run();
  return simulation.frame();
}

double relative_error(std::span<const double> a, std::span<const double> b) {
  if (a.size() != b.size()) return HUGE_VAL;
  return distance1(a, b) / distance1(b, Field(b.size()));
}

}  // namespace qlbgk::test
