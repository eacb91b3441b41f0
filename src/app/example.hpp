#pragma once

#include <optional>
#include <string>

namespace qlbgk {

/// `qlbgk example`: prints the built-in case, or with no name the list of them.
void print_example(const std::optional<std::string>& name);

}  // namespace qlbgk
