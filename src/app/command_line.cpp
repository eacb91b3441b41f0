#include "app/command_line.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <memory>

#include "app/check.hpp"
#include "app/converge/converge.hpp"
#include "app/quantities.hpp"
#include "app/run.hpp"
#include "app/steady.hpp"
#include "app/stop.hpp"
#include "app/version.hpp"
#include "qlbgk/io/examples.hpp"
#include "qlbgk/parallel/error.hpp"
#include "text/text.hpp"

namespace qlbgk::inline app {
namespace {

constexpr const char* overview = R"(A first run:
  qlbgk example quickstart > case.toml     a case file to start from
  qlbgk check case.toml                    its defaults, warnings, method, memory and time
  mpirun -n 2 qlbgk run case.toml          writes case.h5, and case.xmf for ParaView
  qlbgk-plot case.h5                       draws it

A device's current against its voltage:
  qlbgk example rtd > rtd.toml
  qlbgk steady rtd.toml

`qlbgk COMMAND --help` lists a command's options; docs/case-file.md lists the keys of a case.

Exit status: 0 finished; 1 the solver or the system failed; 2 bad usage or input;
75 stopped early with a checkpoint.)";

constexpr const char* about_run = R"(Words after `--` go to PETSc and SLEPc:
  qlbgk run case.toml --set physics.epsilon=1e-3 --set 'grid.cells=[64, 64]' -- -log_view

SIGUSR1, SIGTERM, SIGINT and --max-wall-time write a checkpoint and exit with status 75.
This line serves a batch job and each of its requeues, on any number of ranks:
  srun qlbgk run case.toml --restart --max-wall-time 03:50:00

A run that cannot fit in memory is refused. QLBGK_MEMORY_PER_RANK=4G overrides the limit.)";

constexpr const char* about_steady =
    R"(Finds the state at the voltages of time.end (t = 0 without a [time] table), or one for
each value of the case's [sweep], each from the one before:
  qlbgk steady rtd.toml --set 'sweep.to=[0.4, 0]'                     up, and then down
  qlbgk steady rtd.toml --set sweep=none --set parameters.bias=0.1    one state

Signals, --max-wall-time and --restart work as for `qlbgk run`. A stop keeps the iterate of the
state under way, so a state may take several jobs.
docs/devices.md describes contacts, gates and sweeps.)";

constexpr const char* about_check =
    R"(Given a cluster's nodes, it recommends the ranks, and prints the line that submits the job:
  qlbgk check case.toml --node-cores 64 --node-memory 256G --time-limit 24:00:00

docs/clusters.md explains the lines.)";

constexpr const char* about_converge = R"(Lists are separated by commas:
  qlbgk converge case.toml --schemes ap-positive,split --epsilons 1,1e-4 --steps 1/20,1/40,1/80

Each run has fixed steps, and is compared at time.end with a finer run of order 2 whose own
error is estimated. qdd is compared with its own limit, and its rows have eps = 0.
docs/converge.md explains the tables.

--lengths measures the error of solver.coherence_length instead. That is the default for a
case that has one, and for stationary states.
  qlbgk converge case.toml --lengths 30,45,60 --shrink 4,1

--cells measures the error of the grid. With no study named, a device gets that one too.
  qlbgk converge case.toml --cells 34x8,68x16,102x24)";

/// A whole number in a range. CLI11 would read one that starts with 0 as octal.
CLI::Validator count_within(int least, int most) {
  return {[=](std::string& text) {
            while (text.size() > 1 && text.front() == '0') text.erase(0, 1);
            return CLI::Range(least, most)(text);
          },
          ""};
}

void add_case_arguments(CLI::App& app, CaseArguments& arguments) {
  app.add_option_function<std::string>(
         "CASE", [&](const std::string& path) { arguments.path = path; }, "The case file (TOML)")
      ->required()
      ->type_name("FILE");
  app.add_option("--set", arguments.overrides,
                 "Change a key; repeat for more. VALUE is TOML, and a bare word is a string")
      ->allow_extra_args(false)
      ->type_name("TABLE.KEY=VALUE");
}

void add_steady_flag(CLI::App& app, CaseArguments& arguments) {
  app.add_flag_callback(
      "--steady", [&] { arguments.task = Task::steady; },
      "Take the case as `qlbgk steady` does (default: a [sweep], or a device without time.step)");
}

/// The options that `run` and `steady` share.
void add_job(CLI::App& app, Command& command,
             ExitStatus (*job)(const RunOptions&, const Communicator&)) {
  const auto options = std::make_shared<RunOptions>();
  add_case_arguments(app, options->input);
  app.add_option_function<std::string>(
         "-o,--output", [=](const std::string& path) { options->output = path; },
         "The results (default: the case's name with .h5, in the current folder)")
      ->take_last()
      ->type_name("FILE.h5");
  auto* overwrite = app.add_flag_callback(
      "--overwrite", [=] { options->existing = Existing::overwrite; },
      "Replace an existing output");
  app.add_flag_callback(
         "--restart", [=] { options->existing = Existing::restart; },
         "Continue from the output's checkpoint, or start afresh if there is no output")
      ->excludes(overwrite);
  app.add_option_function<std::string>(
         "--max-wall-time",
         [=](const std::string& text) { options->max_wall_time = parse_wall_time(text); },
         "Stop with a checkpoint after this long")
      ->take_last()
      ->type_name("SECONDS|HH:MM:SS");
  app.add_flag("--require-progress", options->require_progress,
               "Fail if a stop leaves nothing new to continue from, so that requeues end");
  app.add_flag("-q,--quiet", options->quiet, "Print only warnings and errors");
  app.callback([&command, options, job] {
    command.parallel = [=](const Communicator& comm) {
      options->start_seconds = wall_seconds();
      return job(*options, comm);
    };
    command.stops_in_order = true;
  });
}

void add_check(CLI::App& program, Command& command) {
  auto& app = *program.add_subcommand(
      "check", "Print the resolved case and its warnings, and forecast its memory, time and disk");
  const auto options = std::make_shared<CheckOptions>();
  const auto cluster = std::make_shared<Cluster>();
  add_case_arguments(app, options->input);
  add_steady_flag(app, options->input);
  app.add_option("--ranks", options->ranks,
                 "The ranks that the run will have (default: 1, or those that suit the nodes)")
      ->transform(count_within(1, 100'000'000))
      ->type_name("N");
  auto* cores = app.add_option("--node-cores", cluster->cores, "The cores of a compute node")
                    ->transform(count_within(1, 100'000))
                    ->type_name("N");
  auto* memory = app.add_option_function<std::string>(
                        "--node-memory",
                        [=](const std::string& text) {
                          cluster->memory = parse_memory(text, "--node-memory");
                        },
                        "Its memory, such as 256G; a bare number counts MiB, as in sinfo")
                     ->needs(cores)
                     ->type_name("SIZE");
  cores->needs(memory);
  app.add_option("--nodes", cluster->nodes, "How many of them to use (default: those that suit)")
      ->transform(count_within(1, most_recommended))
      ->needs(cores)
      ->type_name("N");
  app.add_option_function<std::string>(
         "--time-limit",
         [=](const std::string& text) { cluster->time_limit = parse_time_limit(text); },
         "The longest that a job may last on those nodes, as for sbatch --time")
      ->needs(cores)
      ->type_name("MINUTES|HH:MM:SS|D-HH");
  app.footer(about_check);
  app.callback([&command, options, cluster, cores] {
    if (cores->count() > 0) options->cluster = *cluster;
    command.alone = [=] { check_case(*options); };
  });
}

void add_converge(CLI::App& program, Command& command) {
  auto& app = *program.add_subcommand(
      "converge", "Tabulate the error against the step, the coherence length or the grid");
  const auto options = std::make_shared<ConvergeOptions>();
  add_case_arguments(app, options->input);
  add_steady_flag(app, options->input);
  const auto add_list = [&](const char* name, auto& list, const char* help) {
    return app.add_option(name, list, help)
        ->delimiter(',')
        ->allow_extra_args(false)
        ->type_name("LIST");
  };
  add_list("--schemes", options->schemes,
           "ap-positive, implicit, ap, split, qdd or all (default: the case's)");
  add_list("--orders", options->orders, "1 or 2, for ap-positive and qdd (default: the case's)")
      ->check(CLI::Range(1, 2).description(""));
  add_list("--epsilons", options->epsilons, "Values of eps (default: the case's, 1, 0.1, 0.001)");
  add_list("--steps", options->steps, "Steps (default: 4, 2, 1 and 1/2 times the case's)");
  app.add_option("--refine", options->refine, "The smallest step over the reference's (default: 8)")
      ->transform(count_within(2, 1'000'000))
      ->type_name("N");
  add_list("--lengths", options->lengths,
           "Coherence lengths (default: 2/3, 1 and 3/2 times the case's)");
  app.add_option("--reference", options->reference,
                 "What they are compared with (default: uncut, if that is affordable)")
      ->type_name("uncut|LENGTH");
  app.add_option_function<std::string>(
         "--cells", [=](const std::string& list) { options->cells = list; },
         "Grids (default: 1, 2 and 3 times the case's cells, along each axis in turn)")
      ->expected(0, 1)
      ->type_name("[LIST]");
  add_list("--shrink", options->shrink, "Divide the box by this, or each axis by its own factor")
      ->check(CLI::Range(1.0, 1e9).description(""));
  app.add_option_function<std::string>(
         "-o,--output", [=](const std::string& path) { options->output = path; },
         "The table (default: the case's name with -converge.csv)")
      ->take_last()
      ->type_name("FILE.csv");
  app.add_flag("--overwrite", options->overwrite, "Replace an existing table");
  app.add_flag("-q,--quiet", options->quiet, "Print only the table, warnings and errors");
  app.footer(about_converge);
  app.callback([&command, options] {
    command.parallel = [=](const Communicator& comm) { return converge_case(*options, comm); };
  });
}

/// With no name, lists them.
void print_example(const std::optional<std::string>& name) {
  if (name) return fmt::print("{}", find_example(*name).text);
  std::size_t width = 0;
  for (const Example& example : examples()) width = std::max(width, example.name.size());
  for (const Example& example : examples()) {
    fmt::print("{:<{}}  {}\n", example.name, width, example.description());
  }
}

void add_example(CLI::App& program, Command& command) {
  auto& app = *program.add_subcommand("example", "List the built-in cases, or print one");
  const auto name = std::make_shared<std::optional<std::string>>();
  app.add_option("NAME", *name, "The case to print");
  app.callback([&command, name] { command.alone = [=] { print_example(*name); }; });
}

/// The complaint about a word that names no command or option; empty if there is no such word.
std::string unknown_word(const CLI::App& program, const CLI::App& app) {
  const auto extras = program.remaining(true);
  if (extras.empty()) return "";
  const std::string& word = extras.front();
  std::vector<std::string> names;
  if (word.starts_with('-')) {
    for (const auto* option : app.get_options()) {
      for (const auto& name : option->get_lnames()) names.push_back("--" + name);
    }
    const bool for_petsc = !word.starts_with("--") && word.find('_') != std::string::npos;
    return fmt::format("unknown option {}; {}", excerpt(word),
                       for_petsc ? "PETSc options go after `--`"
                                 : suggestion(word.substr(0, word.find('=')), names));
  }
  if (&app != &program) return fmt::format("unexpected word {}", excerpt(word));
  for (const auto* known : program.get_subcommands({})) names.push_back(known->get_name());
  return fmt::format("unknown command {}; {}", excerpt(word), suggestion(word, names));
}

Command printing(const std::string& text) {
  Command command;
  command.alone = [=] { fmt::print("{}", text); };
  return command;
}

Command refusing(const std::string& message) {
  Command command;
  command.alone = [=] { throw InputError(message); };
  return command;
}

}  // namespace

Command parse_command_line(std::vector<std::string> words) {
  Command command;
  if (const auto dashes = std::find(words.begin(), words.end(), "--"); dashes != words.end()) {
    command.petsc_options.assign(dashes + 1, words.end());
    words.erase(dashes, words.end());
  }

  CLI::App program("Solves the quantum Liouville-BGK equation in 1D, 2D and 3D, on MPI ranks.",
                   "qlbgk");
  program.set_version_flag("--version",
                           fmt::format("qlbgk {} ({})", program_version, program_commit));
  program.require_subcommand(1);
  program.get_formatter()->label("SUBCOMMAND", "COMMAND");
  program.group("Commands");
  add_job(*program.add_subcommand("run", "Run a case, alone or under mpirun or srun")
               ->footer(about_run),
          command, run_case);
  add_job(
      *program.add_subcommand("steady", "Find a case's stationary state, or those of its sweep")
           ->footer(about_steady),
      command, run_steady);
  add_check(program, command);
  add_converge(program, command);
  add_example(program, command);
  program.footer(overview);  // last, or the commands would inherit it

  try {
    std::reverse(words.begin(), words.end());
    program.parse(words);
    return command;
  } catch (const CLI::CallForVersion&) {
    return printing(program.version() + "\n");
  } catch (const CLI::Success&) {
    return printing(program.help());
  } catch (const CLI::Error& error) {
    const auto chosen = program.get_subcommands();
    std::string cause = unknown_word(program, chosen.empty() ? program : *chosen.front());
    if (cause.empty()) cause = chosen.empty() ? "no command was given" : error.what();
    return refusing(fmt::format("{} (see `qlbgk {}--help`)", cause,
                                chosen.empty() ? "" : chosen.front()->get_name() + " "));
  } catch (const InputError& error) {
    return refusing(error.what());
  }
}

}  // namespace qlbgk::inline app
