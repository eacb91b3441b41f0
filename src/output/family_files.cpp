#include "output/family_files.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <algorithm>
#include <list>
#include <numeric>
#include <utility>

#include "output/join.hpp"
#include "parallel/together.hpp"
#include "qlbgk/parallel/error.hpp"
#include "qlbgk/parallel/profile.hpp"
#include "storage/files.hpp"
#include "storage/names.hpp"

namespace qlbgk::inline output {
namespace {

namespace fs = std::filesystem;

/// A file in the folder of parts, for as long as any results beside it are those of another run.
constexpr const char* not_yet_joined = "not-yet-joined";

std::size_t frames_in(const fs::path& results) {
  return hdf5::shape(hdf5::open_dataset(hdf5::open_file(results), "time")).at(0);
}

/// Each part numbers its own states from 0.
void label(const fs::path& joined, const std::vector<double>& numbers,
           const Results::Attributes& attributes) {
  auto file = hdf5::open_file(joined, H5F_ACC_RDWR);
  for (const char* path : {"time", "diagnostics/time"}) {
    hdf5::write_rows(hdf5::open_dataset(file, path), 0, numbers);
  }
  for (const auto& [name, value] : attributes) write_attribute(file, name, value);
  file.close();
  Descriptor(joined, O_RDWR).sync();
}

}  // namespace

FamilyFiles::FamilyFiles(const fs::path& output, Case input, Existing existing,
                         const Communicator& comm, const Warn& warn)
    : path_(from_root(comm, [&] { return follow_links(output).string(); })),
      folder_(with_suffix(path_, ".curves")),
      input_(std::move(input)),
      comm_(comm),
      run_(new_run(input_)) {
  on_root(comm_, [&] {
    claim_output(path_, input_, existing, warn, lock_);
    attempt("write", folder_, [&] {
      if (existing == Existing::refuse) require_absent(folder_);
      if (existing != Existing::restart || (!fs::exists(path_) && !fs::exists(folder_))) {
        return start_afresh();
      }
      if (fs::exists(path_) && !fs::exists(folder_ / not_yet_joined)) examine_results();
      if (finished_) {
        fs::remove_all(folder_);
        return;
      }
      fs::create_directory(folder_);
      examine_parts();
    });
  });
  finished_ = comm_.any(finished_);
  refresh_names_beside(folder_);
}

void FamilyFiles::start_afresh() const {
  fs::remove_all(folder_);
  fs::create_directory(folder_);
  const Descriptor mark(folder_ / not_yet_joined, O_WRONLY | O_CREAT);
}

fs::path FamilyFiles::part(double outer) const {
  return folder_ / fmt::format("{}.h5", outer == 0 ? 0.0 : outer);
}

bool FamilyFiles::has_part(double outer) const {
  return !whole_.contains(outer) && fs::exists(part(outer));
}

bool FamilyFiles::has_iterates() const {
  refresh_names_beside(part(0));
  std::error_code unlisted;
  return std::ranges::any_of(fs::directory_iterator(folder_, unlisted), [](const auto& entry) {
    return entry.path().extension() == IterateFile::extension;
  });
}

std::optional<fs::path> FamilyFiles::some_results() const {
  const std::string found = from_root(comm_, [&] {
    if (!whole_.empty()) return path_.string();
    for (const double outer : input_.outer.value().values) {
      if (has_part(outer)) return part(outer).string();
    }
    return std::string();
  });
  if (found.empty()) return std::nullopt;
  return found;
}

void FamilyFiles::require_listed(double outer, const fs::path& file) const {
  if (std::ranges::count(input_.outer.value().values, outer) > 0) return;
  throw InputError(locate(
      input_, fmt::format("sweep.outer: lacks the value {}, whose curve {} holds; on --restart "
                          "curves may be added, but none dropped; restore it, {}",
                          outer, file.string(), way_out)));
}

void FamilyFiles::examine_results() {
  const StoredResults stored = inspect_to_continue(path_, input_);
  const std::vector<double>& outers = stored.outer_values;
  run_.run_id = stored.end.run_id;
  for (Range curve; curve.end < std::min(outers.size(), stored.sweep_values.size());) {
    curve.begin = curve.end;
    const double outer = outers[curve.begin];
    while (curve.end < stored.sweep_values.size() && outers.at(curve.end) == outer) ++curve.end;
    require_listed(outer, path_);
    require_same_start(std::span(stored.sweep_values).subspan(curve.begin, curve.size()), input_,
                       path_);
    const bool whole = curve.size() == input_.sweep.value().values.size();
    // A job may have been killed while it removed the parts of a finished family.
    if (fs::exists(part(outer)) && !(whole && stored.finished)) continue;
    if (whole) {
      whole_[outer] = curve;
      discard(part(outer));
    } else if (stored.finished) {
      throw InputError(locate(
          input_, fmt::format("sweep: has more values than the curves of {}, and a finished family "
                              "keeps no checkpoints to go on from; only sweep.outer may grow; "
                              "restore it, {}",
                              path_.string(), way_out)));
    } else {
      throw InputError(fmt::format("cannot continue {}: its curve {} is missing; put it back, {}",
                                   path_.string(), part(outer).string(), way_out));
    }
  }
  finished_ = stored.finished && whole_.size() == input_.outer.value().values.size();
}

void FamilyFiles::examine_parts() const {
  for (const auto& entry : fs::directory_iterator(folder_)) {
    if (entry.path().extension() != ".h5") continue;
    const StoredResults stored = inspect_to_continue(entry.path(), input_);
    for (const double outer : stored.outer_values) require_listed(outer, entry.path());
    require_same_start(stored.sweep_values, input_, entry.path());
  }
}

std::vector<std::size_t> FamilyFiles::count() const {
  const std::vector<double>& outers = input_.outer.value().values;
  std::vector<double> counts(outers.size());
  on_root(comm_, [&] {
    refresh_names_beside(part(0));
    for (std::size_t k = 0; k < outers.size(); ++k) {
      attempt("read", part(outers[k]), [&] {
        const auto whole = whole_.find(outers[k]);
        counts[k] =
            static_cast<double>(whole != whole_.end() ? whole->second.size()
                                : has_part(outers[k]) ? frames_in(Alias(part(outers[k])).path())
                                                      : 0);
      });
    }
  });
  comm_.broadcast(counts);
  return {counts.begin(), counts.end()};
}

void FamilyFiles::join(const std::string& status, Results::Attributes attributes) {
  const PhaseTimer timer(Phase::output);
  attributes.insert({{"status", status},
                     {"case", input_.resolved},
                     {"run_id", run_.run_id},
                     {"checkpointed", std::size_t{status != "finished"}},
                     {"ranks", static_cast<std::size_t>(comm_.size())}});
  const fs::path partial = fresh_name(path_, Working::partial);
  std::vector<double> numbers;
  const auto write = [&] {
    refresh_names_beside(part(0));
    std::list<Alias> aliases;  // a Recorder leaves a file that has a second name as it is
    std::vector<Stretch> stretches;
    std::map<double, Range> whole;
    for (const double outer : input_.outer.value().values) {
      if (whole_.contains(outer)) {
        stretches.push_back({aliases.emplace_back(path_).path(), whole_.at(outer)});
        whole[outer] = {numbers.size(), numbers.size() + whole_.at(outer).size()};
      } else if (has_part(outer)) {
        const fs::path& file = aliases.emplace_back(part(outer)).path();
        stretches.push_back({file, {0, frames_in(file)}});
      } else {
        continue;
      }
      numbers.resize(numbers.size() + stretches.back().frames.size());
    }
    if (numbers.empty()) return;
    std::iota(numbers.begin(), numbers.end(), 0.0);
    join_results(stretches, partial);
    label(partial, numbers, attributes);
    fs::rename(partial, path_);
    whole_ = std::move(whole);
    sync_folder_of(path_);
  };
  try {
    attempt("write", path_, write);
  } catch (const std::runtime_error&) {
    discard(partial);
    throw;
  }
  std::error_code left;  // the next job removes what this one cannot
  if (status == "finished" || (numbers.empty() && status != "running" && !has_iterates())) {
    fs::remove_all(folder_, left);
  }
  if (numbers.empty()) return;
  const CheckpointPaths replaced(path_);
  for (const auto& file : {folder_ / not_yet_joined, replaced.latest, replaced.previous}) {
    discard(file);
  }
  const Xdmf index(path_, input_.grid, input_.units.length.factor,
                   scalar_fields(results_table(input_)), numbers);
}

}  // namespace qlbgk::inline output
