#pragma once

namespace qlbgk {

extern const char* const program_version;
/// "unknown" for a build outside git.
extern const char* const program_commit;

}  // namespace qlbgk
