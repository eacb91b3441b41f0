#pragma once

namespace qlbgk {

/// Between these two calls each PhaseTimer also pushes a PETSc log stage.
void register_log_stages();
void forget_log_stages();

}  // namespace qlbgk
