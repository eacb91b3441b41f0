#pragma once

#include "storage/hdf5.hpp"

namespace qlbgk::inline storage {

/// Results are written under this name, and can be read back as field files. Version 2 added
/// contacts, stationary states, levels and the cut's weight.
inline constexpr hdf5::Format results_format{"qlbgk results", 2};
/// Results with none of these, which every reader understands.
inline constexpr hdf5::Format closed_results_format{results_format.name, 1};
/// Version 2 added stationary states, and those of the implicit scheme and of a coherence length.
inline constexpr hdf5::Format checkpoint_format{"qlbgk checkpoint", 2};
/// A stationary state that is under way. It is laid out as a checkpoint is.
inline constexpr hdf5::Format iterate_format{"qlbgk iterate", 1};

}  // namespace qlbgk::inline storage
