#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "qlbgk/io/units.hpp"

/// Times and sizes as people read and write them.
namespace qlbgk::inline app {

/// "0.0042 s", "0.31 s", "4 min 05 s", "2 h 10 min".
std::string format_duration(double seconds);
/// "512 B", "1.25 GB": powers of 1000.
std::string format_bytes(double bytes);
/// A scaled time in the case's unit: "0.25", "120 fs".
std::string format_time(double time, const Units& units);
/// "1 rank", "2 ranks".
std::string format_count(std::size_t count, std::string_view noun);

/// Seconds, from SECONDS, HH:MM:SS or D-HH:MM:SS. Throws InputError.
double parse_wall_time(std::string_view text);
/// Seconds, from what sbatch's --time takes, and likewise rounded up to minutes. Nothing for no
/// limit. Throws InputError.
std::optional<double> parse_time_limit(std::string_view text);
/// Bytes, from a number and K, M, G or T. As in SLURM, these are powers of 1024, and no letter
/// means M. Throws InputError, whose message starts with `name`.
double parse_memory(std::string_view text, std::string_view name);

}  // namespace qlbgk::inline app
