#include "output/checkpoint.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <memory>
#include <optional>

#include "parallel/together.hpp"
#include "qlbgk/parallel/error.hpp"
#include "storage/checksum_header.hpp"
#include "storage/files.hpp"
#include "storage/names.hpp"
#include "storage/parallel_write.hpp"

namespace qlbgk::inline output {
namespace {

namespace fs = std::filesystem;

/// Writes what all ranks share, and sets aside the space of the fields and the columns.
void lay_out(const fs::path& path, const hdf5::Format& format, const CheckpointHeader& header,
             const Snapshot& snapshot, const Grid& grid) {
  const auto access = hdf5::file_access();
  const hdf5::Handle creation(H5Pcreate(H5P_FILE_CREATE));
  hdf5::check(H5Pset_userblock(creation, checksum_header_bytes));
  hdf5::Handle file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, creation, access));
  format.stamp(file);
  hdf5::set_text(file, "run_id", header.mark.run_id);
  hdf5::set_text(file, "fixed_settings", header.mark.fixed_settings);
  hdf5::set_count(file, "frames", header.mark.frames);
  hdf5::set_count(file, "rows", header.mark.rows);
  hdf5::set_real(file, "time", header.time);

  for (const char* group : {"scalars", "arrays", "matrices"}) hdf5::create_group(file, group);
  for (const auto& [name, value] : snapshot.scalars) {
    hdf5::write_rows(hdf5::create_dataset(file, "scalars/" + name, {}), 0, {&value, 1});
  }
  for (const auto& [name, values] : snapshot.arrays) {
    const auto dataset = hdf5::create_dataset(file, "arrays/" + name, {values.size()});
    hdf5::set_count(dataset, "field", 0);
    hdf5::write_rows(dataset, 0, values);
  }
  const hdf5::Handle allocated(H5Pcreate(H5P_DATASET_CREATE));
  hdf5::check(H5Pset_alloc_time(allocated, H5D_ALLOC_TIME_EARLY));
  hdf5::check(H5Pset_fill_time(allocated, H5D_FILL_TIME_NEVER));
  for (const auto& [name, stack] : snapshot.fields) {
    const hdf5::Shape shape{stack.components * grid.points()};
    hdf5::set_count(hdf5::create_dataset(file, "arrays/" + name, shape, allocated), "field", 1);
  }
  for (const auto& [name, matrix] : snapshot.matrices) {
    hdf5::create_dataset(file, "matrices/" + name, {matrix->count(), matrix->rows()}, allocated);
  }
  file.close();
  Descriptor(path, O_WRONLY).reserve();
}

/// One component at a time, so that a rank holds no more than one beside its state.
void write_fields(const Snapshot& snapshot, const StripeGather& gather, const WriteBlock& write) {
  const Grid& grid = gather.grid();
  const std::size_t first = gather.stripe().points() > 0 ? grid.index(gather.stripe(), 0) : 0;
  for (const auto& [name, stack] : snapshot.fields) {
    for (std::size_t c = 0; c < stack.components; ++c) {
      const Field values =
          gather(gather.box().points() > 0 ? stack.read(c, gather.box()) : Field());
      write("arrays/" + name, {{c * grid.points() + first}, {values.size()}}, values);
    }
  }
}

/// A few megabytes at a time, which is what reading them back then takes.
void write_columns(const Snapshot& snapshot, const WriteBlock& write) {
  constexpr std::size_t block_values = std::size_t{1} << 19;
  for (const auto& [name, matrix] : snapshot.matrices) {
    if (matrix->local().empty()) continue;
    const std::size_t rows = matrix->rows();
    const std::size_t width = std::max<std::size_t>(1, block_values / rows);
    const Range owned = matrix->owned();
    for (std::size_t first = owned.begin; first < owned.end; first += width) {
      const std::size_t columns = std::min(width, owned.end - first);
      write("matrices/" + name, {{first, 0}, {columns, rows}},
            {(*matrix)[first].data(), columns * rows});
    }
  }
}

/// A name by which every rank reaches the file that rank 0 knows as `path`. `alias` keeps it alive.
fs::path share_file(const fs::path& path, std::optional<Alias>& alias, const Communicator& comm) {
  return from_root(comm, [&] { return alias.emplace(path, comm.size() > 1).path().string(); });
}

/// A checkpoint that stays open for as long as one of its fields may be read.
struct Source {
  fs::path path;
  Grid grid;
  std::optional<Alias> alias;
  std::optional<hdf5::Handle> file;

  [[nodiscard]] Field read(const std::string& name, std::size_t component, const Box& box) const {
    Field values(box.points());
    const std::size_t plane = box[0].size() * box[1].size();
    attempt("read", path, [&] {
      const auto dataset = hdf5::open_dataset(*file, "arrays/" + name);
      for (std::size_t at = 0; at < values.size(); at += plane) {
        hdf5::read_runs(dataset, component * grid.points() + grid.index(box, at), grid.cells(0),
                        box[1].size(), std::span(values).subspan(at, plane));
      }
    });
    return values;
  }
};

/// Version 0.1.0 marks no array, and has these few that are not fields.
bool is_field(hid_t dataset, const std::string& name) {
  if (hdf5::has_attribute(dataset, "field")) return hdf5::count(dataset, "field") != 0;
  return name != "modes.weights" && name != "theta.spacing" && !name.ends_with(".legs");
}

void read_array(const std::shared_ptr<const Source>& source, const std::string& name,
                Snapshot& snapshot) {
  const auto dataset = hdf5::open_dataset(*source->file, "arrays/" + name);
  if (!is_field(dataset, name)) {
    snapshot.arrays[name] = hdf5::read_all(dataset);
    return;
  }
  const std::size_t size = hdf5::shape(dataset).at(0);
  if (size % source->grid.points() != 0) {
    throw InputError(fmt::format("{} in the saved state does not fit the grid", name));
  }
  snapshot.fields[name] = {
      size / source->grid.points(),
      [source, name](std::size_t c, const Box& box) { return source->read(name, c, box); }};
}

}  // namespace

CheckpointPaths::CheckpointPaths(const fs::path& results)
    : latest(with_suffix(results, ".checkpoint")), previous(with_suffix(latest, ".previous")) {}

void write_snapshot(const fs::path& path, const hdf5::Format& format,
                    const CheckpointHeader& header, const Snapshot& snapshot,
                    const StripeGather& gather, const Communicator& comm,
                    const fs::path& previous) {
  const fs::path partial =
      from_root(comm, [&] { return fresh_name(path, Working::partial).string(); });
  try {
    on_root(comm, [&] { lay_out(partial, format, header, snapshot, gather.grid()); });
    write_in_parallel(partial, comm, [&](const WriteBlock& write) {
      write_fields(snapshot, gather, write);
      write_columns(snapshot, write);
    });
    write_checksum_header(partial, comm);
    on_root(comm, [&] {
      if (!previous.empty() && fs::exists(path)) fs::rename(path, previous);
      fs::rename(partial, path);
      sync_folder_of(path);
    });
  } catch (const CollectiveError& error) {
    if (comm.is_root()) discard(partial);
    throw CollectiveError("cannot write " + path.string() + ": " + error.what());
  }
}

CheckpointHeader read_checkpoint_header(const fs::path& path, const Communicator& comm,
                                        const hdf5::Format& format) {
  std::optional<Alias> alias;
  const auto shared = share_file(path, alias, comm);
  verify_checksum_header(shared, comm);
  CheckpointHeader header;
  together(comm, [&] {
    const auto file = hdf5::open_file(shared);
    format.require(file);
    header = {{hdf5::text(file, "run_id"), hdf5::text(file, "fixed_settings"),
               hdf5::count(file, "frames"), hdf5::count(file, "rows")},
              hdf5::real(file, "time")};
  });
  return header;
}

Snapshot read_snapshot(const fs::path& path, const Grid& grid, const Communicator& comm) {
  const auto source = std::make_shared<Source>();
  source->path = path;
  source->grid = grid;
  const auto shared = share_file(path, source->alias, comm);
  Snapshot snapshot;
  const auto read = [&] {
    const hid_t file = source->file.emplace(hdf5::open_file(shared));
    for (const auto& name : hdf5::members(file, "scalars")) {
      snapshot.scalars[name] = hdf5::read_all(hdf5::open_dataset(file, "scalars/" + name)).at(0);
    }
    for (const auto& name : hdf5::members(file, "arrays")) read_array(source, name, snapshot);
    for (const auto& name : hdf5::members(file, "matrices")) {
      const auto dataset = hdf5::open_dataset(file, "matrices/" + name);
      const auto shape = hdf5::shape(dataset);
      auto matrix = std::make_shared<Columns>(comm, shape.at(1), shape.at(0));
      hdf5::read_rows(dataset, matrix->owned().begin, matrix->local());
      snapshot.matrices[name] = std::move(matrix);
    }
  };
  together(comm, [&] { attempt("read", path, read); });
  return snapshot;
}

}  // namespace qlbgk::inline output
