"""The job scripts against stand-ins for SLURM. tests/slurm/trial uses the real one."""

import csv
import os
import shutil
import signal
import subprocess
import sys

import pytest

from program import (BUMP, MPI_SETTINGS, PATIENCE, PROGRAM, ROOT, attributes, finish, messages,
                     sets, wait_until)

CASE = "a 'b' $(c); d.toml"
RESISTOR = ROOT / "examples" / "resistor.toml"

# Runs a copy of the script at once, with only the variables that a job has under --export=NONE.
SBATCH_WITHOUT_EXPORT = """while [[ $1 == -* ]]; do shift; done
cp "$1" copy
for name in $(compgen -e); do [[ $name =~ ^(SLURM_|PATH$|HOME$) ]] || unset "$name"; done
SLURM_JOB_ID=7 SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_ID=0 SLURM_EXPORT_ENV=NONE bash copy "${@:2}"
"""


class Site:
    """A folder with a case, a site.sh, and commands that stand in for SLURM's."""

    def __init__(self, folder):
        self.folder = folder
        shutil.copy(BUMP, folder / CASE)
        self.stand_in("sbatch", 'printf "%s\\n" "$@"')
        self.stand_in("sinfo", "echo 256000")
        self.stand_in("squeue", "echo RUNNING None")
        self.stand_in("scontrol", 'echo "$@" >>asked')
        self.stand_in("srun", '[[ ${SLURM_EXPORT_ENV:-ALL} == ALL ]] && exec "$@"')
        (folder / "site.sh").write_text(
            f"source '{ROOT}/jobs/site.sh'\nprogram='{PROGRAM}' python='{sys.executable}'\n"
            "launcher=(srun)\n"
            + "".join(f"export {name}={value}\n" for name, value in MPI_SETTINGS.items()))

    def stand_in(self, name, script):
        (self.folder / name).write_text(f"#!/usr/bin/env bash\n{script}\n")
        (self.folder / name).chmod(0o755)

    def set(self, line):
        with open(self.folder / "site.sh", "a") as site:
            print(line, file=site)

    def forecast(self, memory="1 GB", time="1.00 s", unit="step", more=""):
        """Puts a `check` with this forecast in the program's place."""
        self.stand_in("seer", f"""echo "$@" >checked
            printf '[time]\\nstep = 1.0\\n# memory   about {memory} per rank on 1 rank\\n'
            echo '# {unit}     about {time} with a core for each rank'; echo '{more}'""")
        self.set("program=seer")

    def start(self, *words, **env):
        env = {**os.environ, "PATH": f"{self.folder}:{os.environ['PATH']}",
               "QLBGK_SITE": "site.sh", **env}
        return subprocess.Popen(words, cwd=self.folder, env=env, text=True, stdout=subprocess.PIPE,
                                stderr=subprocess.PIPE)

    def submit(self, *words, status=0, **env):
        return finish(self.start(ROOT / "jobs" / "submit", *words, **env), status)

    def part(self, *words):
        """Starts the next part of a production job."""
        return self.start("bash", ROOT / "jobs" / "production.sbatch", CASE, "-o", "a.h5", *words,
                          QLBGK_JOB_DIR=str(ROOT / "jobs"), SLURM_JOB_ID="7",
                          SLURM_RESTART_COUNT=str(self.requeues()))

    def requeues(self):
        asked = self.folder / "asked"
        return asked.read_text().count("requeue 7\n") if asked.exists() else 0


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def test_words_reach_the_job_as_they_were_typed(site):
    words = ["1,1e-3", CASE, "--set", "physics.potential=2 * (x > 0.5)"]
    given = site.submit("-n", "8", "sweep", *words).stdout.splitlines()
    assert given[-8:] == ["--array=0-1", "-n", "8", str(ROOT / "jobs" / "sweep.sbatch"), *words]


@pytest.mark.parametrize("name, kind, size", [
    ("gated-channel", "steady", 4), ("nanowire", "production", 4), ("silicon-wire", "steady", 2)])
def test_a_production_example_is_checked_and_submitted(site, name, kind, size):
    job = finish(site.start(ROOT / "jobs" / "examples" / name, "--time=9"))
    assert job.stderr == ""
    words = job.stdout.splitlines()
    assert words[words.index("--time=9"):][1:5] == [
        str(ROOT / "jobs" / f"{kind}.sbatch"), f"{name}.toml", "--set", f"parameters.size={size}"]


@pytest.mark.parametrize("words, named", [
    (["production", CASE, "--set", "time.ned=1"], "time.end"),
    (["production", CASE, "--overwrite"], "--overwrite"),
    (["sweep", "1,-1", CASE], "physics.epsilon"),
    (["strong", "1,two", CASE], "rank counts"),
    (["production", RESISTOR], "'steady'"),
    (["sweep", "material.mobility=1,2", RESISTOR], "'steady'"),
    (["--nodes=two", "production", CASE], "--nodes"),
    (["prodution", CASE], "Usage"),
])
def test_a_mistake_is_never_queued(site, words, named):
    result = site.submit(*words, status=2)
    assert result.stdout == "" and named in result.stderr


@pytest.mark.parametrize("limit, env", [
    ("unlimited", {"SLURM_MEM_PER_NODE": "1000"}), ("1000000", {})])
def test_a_case_too_large_for_the_login_node_is_queued(site, limit, env):
    site.stand_in("limited", f'ulimit -d {limit} && exec "$@"')
    cells = 200_000_000
    words = ["limited", ROOT / "jobs" / "submit", "production", CASE, *sets(f"grid.cells={cells}")]
    result = finish(site.start(*words, **env))
    assert "production.sbatch" in result.stdout and "were not checked" in result.stderr
    assert finish(site.start(*words, *sets("time.ned=1"), **env), 2).stdout == ""


def test_memory_is_judged_for_the_ranks_that_are_asked_for(site):
    words = ["production", CASE, *sets("grid.cells=8192", "solver.equilibrium=dense")]
    job = site.submit("-n3", "--ignore-forecast", *words, QLBGK_MEMORY_PER_RANK="200M")
    assert "on 3 ranks" in job.stderr


@pytest.mark.parametrize("options, ranks", [
    ("", 1), ("-n 3", 3), ("--ntasks=2 --ntasks 3", 3), ("-N4", 4), ("--ntasks-per-node=8", 8),
    ("--nodes=16 --ntasks-per-node=64", 1024), ("--ntasks-per-node 8 --nodes 2-4", 16),
    ("-N 2 --tasks-per-node=8 -c2", 16), ("-n12 -N2 --ntasks-per-node=8", 12)])
def test_the_ranks_are_counted_as_sbatch_does(site, options, ranks):
    site.forecast()
    site.submit(*options.split(), "production", CASE)
    assert (site.folder / "checked").read_text().split()[-2:] == ["--ranks", str(ranks)]


# Twice 1 GB is 1907 MiB, and 256 are added.
@pytest.mark.parametrize("options, setting, asked", [
    ("-n8", "", ["--mem-per-cpu=2163M"]),
    ("-n8 -c 3", "", ["--mem-per-cpu=721M"]),
    ("-N2 --ntasks-per-node=10", "", ["--mem=21630M"]),
    ("--exclusive", "", ["--mem=0"]),
    ("", "memory_factor=1.5", ["--mem-per-cpu=1687M"]),
    ("--mem 3G", "", ["--mem"]),
    ("", "sbatch_options+=(--mem-per-cpu=2G)", ["--mem-per-cpu=2G"]),
    ("", "export SBATCH_MEM_PER_NODE=3G", []),
    ("", "memory_factor=0", []),
    ("", "sinfo() { echo 1; }", [])])
def test_a_job_asks_for_the_forecast_memory_unless_told_otherwise(site, options, setting, asked):
    site.forecast(memory="1 GB")
    site.set(setting)
    words = site.submit(*options.split(), "production", CASE).stdout.splitlines()
    assert [word for word in words if word.startswith("--mem")] == asked


def test_an_array_asks_for_the_memory_of_its_largest_case(site):
    def asked(cells):
        words = site.submit("sweep", f"grid.cells={cells}", CASE, *sets("solver.equilibrium=dense"))
        [size] = [word for word in words.stdout.splitlines() if word.startswith("--mem-per-cpu=")]
        return int(size.split("=")[1][:-1])

    assert asked("32,1024,64") == asked("1024") > asked("32")


# The site's limit is 4 hours, and its warning comes 5 minutes before.
@pytest.mark.parametrize("time, options, fits", [
    ("7 h 00 min", "", False), ("3 h 56 min", "", False), ("3 h 54 min", "", True),
    ("3 h 56 min", "--signal=USR1@60", True), ("7 h 00 min", "--ignore-forecast", True),
    ("7 h 00 min", "-t 08:00:00", True), ("7 h 00 min", "--time=UNLIMITED", True),
    ("7 h 00 min", "-t0", True), ("2.5 days", "--time 2-12", False),
    ("2.5 days", "--time=2-12:09", True), ("4 min 08 s", "-t9", False),
    ("3 min 09 s", "--time=08:09", True), ("0.012 s", "--time=1", True),
    ("1.5e+20 days", "", False)])
def test_a_state_without_an_iterate_must_fit_in_the_time_limit(site, time, options, fits):
    site.forecast(time=time, unit="state")
    job = site.submit(*options.split(), "steady", CASE, status=0 if fits else 2)
    assert ("steady.sbatch" in job.stdout) == fits and "--ignore-forecast" not in job.stdout
    assert fits or f"one state is forecast to take {time}" in job.stderr


@pytest.mark.parametrize("state, evaluation, status, said", [
    ("7 h 00 min", "42 min 00 s", 0, ""), ("20 h 00 min", "2 h 00 min", 0, "warning: one state"),
    ("40 h 00 min", "4 h 00 min", 2, "one evaluation is forecast to take 4 h 00 min")])
def test_a_state_with_an_iterate_may_outlast_the_time_limit(site, state, evaluation, status, said):
    site.forecast(time=state, unit="state", more=f"# iterate  about {evaluation} an evaluation")
    job = site.submit("steady", CASE, status=status)
    assert said in job.stderr and bool(said) == bool(job.stderr)
    assert site.submit("--ignore-forecast", "steady", CASE).stderr == ""


def test_the_line_of_a_plan_is_queued_as_it_stands(site):
    changes = sets("grid.cells=4096", "physics.potential=\'\'\'2*(x > 0.5)\n\'\'\'", "time.end=1e4")
    assert "node_cores" in site.submit("plan", CASE, status=2).stderr
    site.set("node_cores=4 node_memory=16G")
    plan = dict(line.split(maxsplit=1)
                for line in site.submit("plan", CASE, *changes).stdout.splitlines())
    assert "4 cores and 16 GiB" in plan["nodes"] and "limit of 4 h 00 min" in plan["requeues"]
    (site.folder / "jobs").symlink_to(ROOT / "jobs")
    site.stand_in("sbatch", 'printf "%s\\0" "$@"')
    words = finish(site.start("bash", "-c", plan["submit"])).stdout.split("\0")[:-1]
    assert words[-8:] == [str(ROOT / "jobs" / "production.sbatch"), CASE, *changes]
    asked = dict(word.split("=", 1) for word in words[:-8] if "=" in word)
    assert int(asked["--nodes"]) * int(asked["--ntasks-per-node"]) == int(plan["nodes"].split()[0])
    assert "6 ranks on 2 nodes" in site.submit("-n6", "plan", CASE).stdout


@pytest.mark.parametrize("options, planned, added", [
    ("--nodes=2", "8 ranks on 2 nodes", "--ntasks-per-node=4 --exclusive"),
    ("-N2 -c2", "4 ranks on 2 nodes", "--ntasks-per-node=2 --exclusive"),
    ("--nodes=2 --ntasks-per-node=2", "4 ranks on 2 nodes", "--exclusive"),
    ("-n 5 --ntasks-per-node=2 --exclusive", "5 ranks on 3 nodes", "--nodes=3")])
def test_a_plan_keeps_what_was_typed(site, options, planned, added):
    site.set("node_cores=4 node_memory=16G")
    before = f"{options} --partition=big -t 90"
    shutil.copy(ROOT / "bench" / "cases" / "wire-3d.toml", site.folder)
    plan = site.submit(*before.split(), "plan", "wire-3d.toml", "-o", "w x.h5").stdout
    assert planned in plan
    assert plan.endswith(f"jobs/submit {added} {before} steady wire-3d.toml -o 'w x.h5'\n")


@pytest.mark.parametrize("kind", [["production"], ["sweep", "1"], ["strong", "1,2"]])
def test_the_time_that_a_refusal_offers_is_accepted(site, kind):
    words = [*kind, CASE, *sets("grid.cells=8192", "solver.equilibrium=dense")]
    refusal = site.submit("--time=1", *words, status=2).stderr
    assert "one step" in refusal and "--ignore-forecast" in refusal
    site.submit([word for word in refusal.split() if word.startswith("--time=")][-1], *words)


@pytest.mark.parametrize("kind, case, changes, points, column", [
    ("strong", RESISTOR, ["sweep.to=0.01"], [130, 130], "seconds_per_state"),
    ("weak", ROOT / "examples" / "rtd.toml", ["sweep=none", "parameters.bias=0"], [153, 306],
     "seconds_per_state"),
    ("weak", CASE, ["grid.cells=32", "time.end=0.1"], [32, 64], "seconds_per_step")])
def test_scaling_times_states_or_steps(site, kind, case, changes, points, column):
    site.stand_in("sbatch", SBATCH_WITHOUT_EXPORT)
    site.stand_in("srun", 'echo "${@:1:3}" >>launched; exec mpirun "${@:2}"')
    site.submit(kind, "2,1", case, *sets(*changes), SLURM_JOB_CPUS_PER_NODE="1(x2)",
                SLURM_TASKS_PER_NODE="1(x2)")
    assert (site.folder / "launched").read_text() == "--nodes=1 -n 1\n--nodes=2 -n 2\n"
    [report] = site.folder.glob(f"*-{kind}.csv")
    rows = list(csv.DictReader(report.read_text().splitlines()))
    assert [(int(row["ranks"]), int(row["points"])) for row in rows] == list(zip([1, 2], points))
    ratio = float(rows[0][column]) / float(rows[1][column])
    assert float(rows[1]["efficiency"]) == pytest.approx(  # four digits are printed
        ratio / 2 if kind == "strong" else ratio, rel=2e-3)


@pytest.mark.parametrize("cpus, tasks, threads, env, nodes", [
    ("64(x4)", "64(x4)", 1, {}, {16: 1, 64: 1, 65: 2, 256: 4}),
    ("64(x2)", "48(x2)", 1, {}, {64: 1, 96: 2}),
    ("128(x4)", "64(x4)", 2, {}, {64: 1, 128: 2}),
    ("64(x4)", "64(x4)", 2, {}, {64: 1}),  # where SLURM counts cores, not threads
    ("8,64(x2)", "8,64(x2)", 1, {}, {16: 2}),
    ("64(x4)", "16(x4)", 1, {"SLURM_CPUS_PER_TASK": "4"}, {32: 2}),
    ("64(x4)", "8(x4)", 1, {"SLURM_NTASKS_PER_NODE": "8"}, {8: 1, 16: 2})])
def test_ranks_are_packed_on_the_fewest_nodes(site, cpus, tasks, threads, env, nodes):
    site.stand_in("lscpu", f"echo 'Thread(s) per core:   {threads}'")
    site.stand_in("srun", 'echo "$@"')
    for ranks, count in nodes.items():
        job = site.start(ROOT / "jobs" / "packed", str(ranks), "env", "srun", "a", **env,
                         SLURM_JOB_CPUS_PER_NODE=cpus, SLURM_TASKS_PER_NODE=tasks)
        assert finish(job).stdout == f"--nodes={count} a\n"


@pytest.mark.parametrize("launcher, options, last", [
    ("srun", [], "USR1@300"), ("/opt/bin/mpiexec.hydra -v", [], "B:USR1@300"),
    ("", [], "B:USR1@300"), ("mpirun", ["--signal", "USR1@90"], "B:USR1@90"),
    ("mpirun", ["--signal=B:USR1@90"], "B:USR1@90")])
def test_the_shell_is_warned_where_the_ranks_are_no_step(site, launcher, options, last):
    site.forecast()
    site.set(f"launcher=({launcher})")
    words = site.submit(*options, "production", CASE).stdout.splitlines()
    assert [word for word in words if word.startswith("--signal=")][-1] == f"--signal={last}"


def test_the_shell_passes_its_warning_through_mpirun(site):
    site.set("launcher=(mpirun -n 2)")
    job = site.part(*sets("time.end=1e6"))
    wait_until((site.folder / "a.h5").exists, job)
    job.send_signal(signal.SIGUSR1)
    assert "Stopped by SIGUSR1" in finish(job).stderr and site.requeues() == 1


@pytest.mark.parametrize("kind, output", [(["production"], ""), (["sweep", "1"], "-epsilon-1")])
def test_a_job_needs_nothing_exported(site, kind, output):
    site.stand_in("sbatch", SBATCH_WITHOUT_EXPORT)
    site.submit("--export=NONE", *kind, CASE, *sets("time.end=0.05"))
    assert attributes(site.folder / f"{CASE[:-5]}{output}.h5")["status"] == "finished"


def test_a_sweep_of_stationary_states_is_a_job_too(site):
    site.stand_in("sbatch", SBATCH_WITHOUT_EXPORT)
    site.submit("steady", RESISTOR, *sets("sweep.to=0.01"))
    job = attributes(site.folder / "resistor.h5")
    assert (job["command"], job["status"]) == ("steady", "finished")


def test_requeues_end_when_no_step_fits(site):
    finish(site.part("--max-wall-time", "0.001"))  # the initial state is worth keeping
    [message] = messages(finish(site.part("--max-wall-time", "0.001"), 1))
    assert "no progress" in message and "time limit" in message
    assert site.requeues() == 1
    assert "Continuing from step 0" in finish(site.part(*sets("time.end=0.05"))).stderr


@pytest.mark.parametrize("while_modules_load", ["", "kill -USR1 $$"])
def test_a_warning_at_the_start_is_forgiven_once(site, while_modules_load):
    site.set(while_modules_load)
    site.stand_in("srun", "exit 1" if while_modules_load else "kill -USR1 $$")
    finish(site.part())
    assert "warning_seconds" in finish(site.part(), 128 + signal.SIGUSR1).stdout
    assert site.requeues() == 1 and not list(site.folder.glob(".qlbgk*"))


def end_during_checkpoint(site, state):
    """SLURM ends a part whose ranks cannot stop in time. Returns their words and its log."""
    site.stand_in("squeue", f"echo {state}")
    site.stand_in("srun", 'echo "$@" >words; mv words started; read -r <release; exit 137')
    os.mkfifo(site.folder / "release")
    job = site.part()
    wait_until((site.folder / "started").exists, job)
    job.send_signal(signal.SIGTERM)
    assert "part" in job.stdout.readline()
    verdict = job.stdout.readline()  # while the ranks still run, since SIGKILL follows
    (site.folder / "release").write_text("\n")
    job.wait(PATIENCE)
    words = (site.folder / "started").read_text()
    for name in ("release", "started"):
        (site.folder / name).unlink()
    return words, verdict


def test_a_checkpoint_cut_by_the_time_limit_is_tried_again_earlier(site):
    for part in range(3):
        words, verdict = end_during_checkpoint(site, "COMPLETING TimeLimit")
        assert ("--max-wall-time" in words) == (part > 0) and "later parts stop" in verdict
        assert site.requeues() == part + 1
    assert "Not requeued" in end_during_checkpoint(site, "COMPLETING TimeLimit")[1]
    assert site.requeues() == 3 and not list(site.folder.glob(".qlbgk*"))


def test_a_cancelled_job_is_not_requeued(site):
    assert "not requeued" in end_during_checkpoint(site, "COMPLETING None")[1]
    assert site.requeues() == 0


@pytest.mark.parametrize("command", ["run", "converge"])
def test_tasks_that_mpi_did_not_join_are_told_why(qlbgk, command):
    step = {"SLURM_NTASKS": "4", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "1"}
    [message] = messages(qlbgk(command, BUMP, env=step, status=2))
    assert "SLURM started 4 tasks, but MPI's world has 1" in message and "--mpi" in message
    assert not list(qlbgk.folder.iterdir())


@pytest.mark.parametrize("ranks, env", [
    (1, {}),  # straight from a batch script
    (2, {"SLURM_STEP_NUM_TASKS": "4"}),  # under an mpirun with daemons on four nodes
    (1, {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"})])
def test_a_run_may_use_part_of_an_allocation(qlbgk, ranks, env):
    qlbgk("run", BUMP, *sets("time.end=0.025"), ranks=ranks, env={"SLURM_NTASKS": "4", **env})
    assert attributes(qlbgk.folder / "bump-1d.h5")["ranks"] == ranks
