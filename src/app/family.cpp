#include "app/family.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <exception>
#include <numeric>
#include <set>

#include "app/curve.hpp"
#include "app/groups.hpp"
#include "app/quantities.hpp"
#include "app/stop.hpp"
#include "app/warning_kind.hpp"
#include "output/family_files.hpp"
#include "parallel/mailbox.hpp"
#include "parallel/together.hpp"
#include "qlbgk/parallel/error.hpp"

namespace qlbgk::inline app {
namespace {

/// The first character of a letter. The groups send rows, notes and warnings to rank 0, which keeps
/// the log, and a halt to the first rank of every group.
enum class Letter : char { row = 'r', note = 'n', warning = 'w', halt = 'h' };

/// The curves of a family, each a Curve on the ranks of one group. The groups wait for one another
/// only at the end.
class Family : public Job {
 public:
  Family(const RunOptions& options, const Order& order, const Communicator& comm)
      : Job(options, order, {"family", "state", "it found a state", "more ranks"}, comm),
        input_(setup_.input),
        outers_(input_.outer.value().values),
        length_(input_.sweep.value().values.size()),
        neighbours_(ranks_on_node(comm)),
        groups_(groups_for(outers_.size())),  // so that a bad choice leaves no files
        files_(output_, input_, options.existing, comm,
               [this](const std::string& text) { warn(text); }),
        mailbox_(comm) {}

 private:
  ExitStatus work() override {
    if (files_.finished()) {
      log_.info(fmt::format("{} is complete already; further values of {} would add curves",
                            output_.string(), input_.outer.value().parameter));
      return ExitStatus::finished;
    }
    const std::vector<std::size_t> lacking = take_stock();
    earlier_ = stored_;
    groups_ = groups_for(outers_.size() - static_cast<std::size_t>(std::ranges::count(lacking, 0)));
    introduce(true, groups_.smallest(), {describe_groups(groups_, setup_.plan, lacking)});
    for (const auto& text : setup_.warnings(groups_.smallest())) warned_.insert(warning_kind(text));
    if (continues()) log_.info("Continuing from " + reached());
    info(StateTable(input_).heading());
    report_progress();

    const std::exception_ptr failure = follow_own_curves(lacking);
    take_stock();
    report_progress();
    try {
      together(comm_, [&] {
        if (failure) std::rethrow_exception(failure);
      });
    } catch (const CollectiveError&) {
      save_after_failure();
      throw;
    }
    return stored_ == total() ? finish() : stop(stop_reason().value_or("a signal"));
  }

  [[nodiscard]] Groups groups_for(std::size_t curves) const {
    MemoryLimit limit = memory_limit(neighbours_);
    limit.per_rank = comm_.min(limit.per_rank);
    Groups groups;
    locating_failures(input_, [&] {
      groups = choose_groups(input_, setup_.plan, curves, comm_.size(), limit);
      if (const auto shortfall = memory_shortfall(setup_.plan, groups.smallest(), limit)) {
        throw InputError("parallel.curves: makes the groups too small: " + *shortfall);
      }
    });
    return groups;
  }

  /// Counts the stored states, and returns how many each curve lacks.
  std::vector<std::size_t> take_stock() {
    std::vector<std::size_t> counts = files_.count();
    stored_ = std::reduce(counts.begin(), counts.end());
    for (std::size_t& count : counts) count = length_ - count;
    return counts;
  }

  /// Returns when every group has ended, with the error of this one if it had any.
  std::exception_ptr follow_own_curves(const std::vector<std::size_t>& lacking) {
    const int own = groups_.of_rank(comm_.rank());
    const OwnedComm ranks(comm_, own, comm_.rank());
    const Communicator group(ranks.raw());
    const auto hand = groups_.deal(lacking).at(static_cast<std::size_t>(own));
    std::exception_ptr failure;
    try {
      if (input_.spectrum) energies_ = common_energies();
      for (const std::size_t curve : hand) follow(outers_[curve], group);
    } catch (const Interrupted&) {
      if (group.is_root()) halt();
    } catch (const CollectiveError&) {
      failure = std::current_exception();
      if (group.is_root()) halt();
    }
    mailbox_.close([this] {
      if (must_stop()) halt();
      if (!halted_) refresh_results();
    });
    read_letters();
    tally_.add_groups(comm_, group.is_root());
    // A family that has no state leaves nothing behind.
    on_root(comm_, [&] {
      if (stored_ == 0) files_.join("failed", {});
    });
    return failure;
  }

  void follow(double outer, const Communicator& group) {
    const Communicator stoppable = group.stoppable([this] { return must_stop(); });
    const auto post = [&](Letter kind, const std::string& text) {
      if (group.is_root()) mailbox_.send(0, static_cast<char>(kind) + text);
    };
    const Warn warn = [&](const std::string& text) { post(Letter::warning, text); };
    stoppable.poll();
    Case curve = case_at(input_, input_.sweep.value().values.front(), outer);
    curve.resolved = input_.resolved;
    curve.settings = input_.settings;
    const Setup setup = set_up(curve, group, neighbours_);
    for (const std::string& text : setup.warnings(group.size())) {
      const bool placed = text.find(" (at ") != std::string::npos;
      warn(placed ? text : fmt::format("{} (at {} = {:.9g})", text, curve.outer->parameter, outer));
    }
    if (energies_) curve.spectrum = rescaled(*energies_, input_.units, curve.units);
    Recorder recorder(files_.part(outer), curve, Existing::restart, group, warn);
    recorder.checkpoint_every_state();  // so a stop, a failure or a kill leaves none to save
    Curve states(setup, recorder, tally_, group,
                 {warn, stoppable.stop_request(), hooks().iterate_gained});
    states.resume();
    if (states.has_iterate()) {
      post(Letter::note, "Continuing from the iterate of " + states.place(states.done()));
    }
    while (states.done() < states.size()) {
      search(recorder.iterate(), [&] { post(Letter::row, states.advance()); });
      has_found_ = true;
      read_letters();
      refresh_results();
      if (states.done() < states.size()) stoppable.poll();
    }
  }

  /// Does `work`. A stop saves its iterate, and a failure gives that up.
  void search(IterateFile& iterate, const std::function<void()>& work) {
    try {
      work();
    } catch (const Interrupted&) {
      save(iterate);
      throw;
    } catch (const SolverError&) {
      iterate.discard();
      throw;
    }
  }

  void save(IterateFile& iterate) {
    iterate.save();
    saved_iterate_ = saved_iterate_ || iterate.gained();
  }

  /// Those of all the curves' spectra. All ranks settle them together from the family's first
  /// state, since groups of different sizes would agree on it only within the tolerance.
  SpectrumRequest common_energies() {
    if (const auto stored = files_.some_results()) return stored_energies(*stored, input_, comm_);
    IterateFile iterate(files_.common_part(), input_, comm_);
    iterate.examine(hooks().log);
    Hooks quiet = keeping_iterates(hooks(), iterate, [] { return IterateFile::Place(); });
    quiet.log = {};
    std::optional<Simulation> first;
    const auto solve = [&]() -> const Simulation& {
      return first.emplace(setup_.problem, comm_, quiet);
    };
    SpectrumRequest energies;
    search(iterate, [&] { energies = settled_energies(input_, solve, comm_); });
    save(iterate);  // the next job needs it too, unless a curve gets its first state
    return energies;
  }

  /// Not collective.
  bool must_stop() {
    read_letters();
    return hooks().stop_requested() || halted_;
  }

  void halt() {
    if (std::exchange(halted_, true)) return;
    for (int group = 0; group < groups_.count; ++group) {
      mailbox_.send(groups_.first_rank(group), {static_cast<char>(Letter::halt)});
    }
  }

  void read_letters() {
    for (const std::string& letter : mailbox_.collect()) {
      const auto kind = static_cast<Letter>(letter.front());
      const std::string text = letter.substr(1);
      if (kind == Letter::halt) halted_ = true;
      if (kind == Letter::warning && warned_.insert(warning_kind(text)).second) warn(text);
      if (kind == Letter::note) log_.info(text);
      if (kind != Letter::row) continue;
      log_.info(text);
      stored_ = std::min(stored_ + 1, total());
      unjoined_ = true;
      report_progress();
    }
  }

  /// Rank 0 keeps the results fit to be looked at, in at most a fiftieth of its time.
  void refresh_results() {
    constexpr double rest_per_cost = 50;
    const double began = wall_seconds();
    if (!unjoined_ || stored_ == total() || began < next_join_) return;
    unjoined_ = false;
    try {
      files_.join("running", identity());
      next_join_ = wall_seconds() + rest_per_cost * (wall_seconds() - began);
    } catch (const std::runtime_error& error) {
      warn(fmt::format("{}; it is tried again at the end", error.what()));
      next_join_ = HUGE_VAL;
    }
  }

  void report_progress() const {
    if (options_.progress) options_.progress(stored_, total());
  }

  [[nodiscard]] std::size_t total() const { return outers_.size() * length_; }

  [[nodiscard]] std::size_t frames() const override { return stored_; }
  [[nodiscard]] bool continues() const override { return earlier_ > 0; }
  [[nodiscard]] bool has_state() const override { return continues() || has_found_; }

  bool save_iterate() override { return comm_.any(saved_iterate_); }

  void close_output(const std::string& status) override {
    tally_.read_clocks(comm_);
    Results::Attributes attributes = tally_.attributes();
    attributes.merge(identity());
    on_root(comm_, [&] { files_.join(status, attributes); });
  }

  [[nodiscard]] std::string reached() const override {
    return fmt::format("{} of {}", stored_, format_count(total(), "state"));
  }

  [[nodiscard]] std::vector<std::string> summary(const std::string& outcome) const override {
    return {
        fmt::format("{} at {}, in {}", outcome, reached(), format_count(outers_.size(), "curve"))};
  }

  const Case& input_;
  const std::vector<double>& outers_;
  std::size_t length_;  ///< of a curve
  int neighbours_;      ///< the ranks on this one's node
  Groups groups_;
  FamilyFiles files_;
  Mailbox mailbox_;
  std::optional<SpectrumRequest> energies_;
  std::size_t earlier_ = 0;     ///< the states of earlier jobs
  std::size_t stored_ = 0;      ///< with this job's; while the groups work, only rank 0 keeps count
  bool has_found_ = false;      ///< whether this group has
  bool saved_iterate_ = false;  ///< likewise
  bool halted_ = false;
  bool unjoined_ = false;
  double next_join_ = 0;
  std::set<std::string> warned_;
};

}  // namespace

ExitStatus run_family(const RunOptions& options, const Order& order, const Communicator& comm) {
  return Family(options, order, comm).run();
}

}  // namespace qlbgk::inline app
