#pragma once

#include <string>
#include <string_view>

#include "app/converge_norms.hpp"
#include "app/converge_study.hpp"

/// The rows of `qlbgk converge`, as text for people and as CSV. Every line ends in a newline.
namespace qlbgk {

struct ConvergeRow {
  Variant variant;
  double epsilon = 0;
  double step = 0;  ///< in the case's unit of time
  Norms error;
  Norms order;
  Norms reference_error;
  double seconds = NAN;
  std::string status = "ok";
};

/// The slopes of the errors from `coarser` to `row`; unknown unless both ran cleanly.
Norms observed_order(const ConvergeRow& coarser, const ConvergeRow& row);

inline constexpr std::string_view converge_csv_header =
    "scheme,order,epsilon,step,error_density,order_density,error_trace,order_trace,"
    "reference_error,seconds,status\n";
std::string csv_line(const ConvergeRow& row);

std::string table_legend(const Units& units, bool with_trace);
/// The lines above the rows that share a reference.
std::string table_heading(double epsilon, double reference_step, const Norms& reference_error);
std::string table_line(const ConvergeRow& row);

}  // namespace qlbgk
