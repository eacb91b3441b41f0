#include "app/quantities.hpp"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <regex>

#include "qlbgk/parallel/error.hpp"
#include "text/text.hpp"

namespace qlbgk::inline app {
namespace {

/// NaN unless all of `text` is a finite number that is not negative.
double amount(std::string_view text) {
  double value = 0;
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool whole = failure == std::errc() && end == text.data() + text.size();
  return whole && std::isfinite(value) && value >= 0 ? value
                                                     : std::numeric_limits<double>::quiet_NaN();
}

}  // namespace

std::string format_duration(double seconds) {
  if (seconds >= 1e-6 && seconds < 0.0995) {
    return fmt::format("{:.{}f} s", seconds, 1 - static_cast<int>(std::floor(std::log10(seconds))));
  }
  if (seconds < 9.995) return fmt::format("{:.2f} s", seconds);
  if (seconds < 59.5) return fmt::format("{:.0f} s", seconds);
  const auto pair = [](double count, double base, const char* large, const char* small) {
    return fmt::format("{:.0f} {} {:02.0f} {}", std::floor(count / base), large,
                       std::fmod(count, base), small);
  };
  if (seconds < 3599.5) return pair(std::round(seconds), 60, "min", "s");
  if (seconds < 48 * 3600) return pair(std::round(seconds / 60), 60, "h", "min");
  return fmt::format("{:.3g} days", seconds / 86400);
}

std::string format_bytes(double bytes) {
  constexpr std::array units = {"B", "kB", "MB", "GB", "TB", "PB", "EB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < units.size(); ++unit) bytes /= 1000;
  return fmt::format("{:.3g} {}", bytes, units.at(unit));
}

std::string format_time(double time, const Units& units) {
  return fmt::format("{:.6g}{}", time * units.time.factor,
                     units.physical ? " " + units.time.label : "");
}

std::string format_count(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

double parse_wall_time(std::string_view text) {
  const auto parts = split_outside_brackets(trim(text), ':');
  double seconds = parts.size() == 1 ? amount(parts[0]) : 0;
  if (parts.size() == 3) {
    const auto dash = parts[0].find('-');
    const double days = dash == std::string_view::npos ? 0 : amount(parts[0].substr(0, dash));
    const double hours = amount(parts[0].substr(dash + 1));  // npos + 1 is 0
    seconds = ((24 * days + hours) * 60 + amount(parts[1])) * 60 + amount(parts[2]);
  }
  if (seconds > 0) return seconds;
  const char* fault = "is not in a known format";
  if (parts.size() == 2) fault = "could start with hours or with minutes";
  if (seconds == 0 && (parts.size() == 1 || parts.size() == 3)) fault = "is not a positive time";
  throw InputError(fmt::format("--max-wall-time: {} {}; give SECONDS, HH:MM:SS or D-HH:MM:SS",
                               excerpt(text), fault));
}

std::optional<double> parse_time_limit(std::string_view text) {
  const std::string word = lower_case(trim(text));
  if (word == "infinite" || word == "unlimited") return std::nullopt;
  static const std::regex format(R"((?:(\d+)-)?(\d+)(?::([0-5]?\d))?(?::([0-5]?\d))?)");
  std::smatch fields;
  if (word.size() > 16 || !std::regex_match(word, fields, format)) {
    throw InputError(fmt::format(
        "--time-limit: {} is not in a format of sbatch; give MINUTES, MM:SS, HH:MM:SS, D-HH, "
        "D-HH:MM or D-HH:MM:SS, with at most 59 after a colon",
        excerpt(text)));
  }
  const auto field = [&](std::size_t i) { return fields[i].matched ? amount(fields.str(i)) : 0; };
  const double minutes = fields[1].matched || fields[4].matched
                             ? (24 * field(1) + field(2)) * 60 + field(3) + field(4) / 60
                             : field(2) + field(3) / 60;
  if (minutes == 0) return std::nullopt;
  return 60 * std::ceil(minutes);
}

double parse_memory(std::string_view text, std::string_view name) {
  const std::string word = lower_case(trim(text));
  const auto letter = std::min(word.find_first_of("kmgt"), word.size());
  const std::string_view tail = std::string_view(word).substr(std::min(letter + 1, word.size()));
  const auto power = letter < word.size() ? 1 + std::string_view("kmgt").find(word[letter]) : 2;
  const double bytes = amount(trim(std::string_view(word).substr(0, letter))) *
                       std::pow(1024.0, static_cast<double>(power));
  if (bytes > 0 && (tail.empty() || tail == "b" || tail == "ib")) return bytes;
  throw InputError(fmt::format("{}: {} is not a size such as 500M or 4G", name, excerpt(text)));
}

}  // namespace qlbgk::inline app
