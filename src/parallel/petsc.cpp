#include "parallel/petsc.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>
#include <string_view>
#include <type_traits>

namespace qlbgk {

static_assert(std::is_same_v<PetscScalar, double>, "qlbgk needs a real, double-precision PETSc");

void check_petsc(PetscErrorCode code, const char* call) {
  if (code == 0) return;
  const char* general = nullptr;
  char* specific = nullptr;
  static_cast<void>(PetscErrorMessage(code, &general, &specific));
  const std::string_view function(call);
  const bool detailed = specific != nullptr && *specific != '\0';
  throw std::runtime_error(fmt::format("{} failed: {}", function.substr(0, function.find('(')),
                                       detailed             ? specific
                                       : general != nullptr ? general
                                                            : "unknown PETSc error"));
}

bool has_option(const char* name) {
  PetscBool given = PETSC_FALSE;
  QLBGK_PETSC(PetscOptionsHasName(nullptr, nullptr, name, &given));
  return given == PETSC_TRUE;
}

void default_option(const char* name, const char* value) {
  if (!has_option(name)) QLBGK_PETSC(PetscOptionsSetValue(nullptr, name, value));
}

void copy_from(Vec source, std::span<double> target) {
  const double* values = nullptr;
  QLBGK_PETSC(VecGetArrayRead(source, &values));
  std::copy_n(values, target.size(), target.begin());
  QLBGK_PETSC(VecRestoreArrayRead(source, &values));
}

void copy_to(std::span<const double> source, Vec target) {
  double* values = nullptr;
  QLBGK_PETSC(VecGetArrayWrite(target, &values));
  std::copy(source.begin(), source.end(), values);
  QLBGK_PETSC(VecRestoreArrayWrite(target, &values));
}

}  // namespace qlbgk
