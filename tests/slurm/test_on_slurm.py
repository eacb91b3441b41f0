"""The scripts of jobs/ on the cluster that `trial` starts."""

import csv
import os
import shlex
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from mock_node import build_mock, on_node
from program import (CASES, MPI_SETTINGS, PROGRAM, ROOT, Program, assert_same_results, attributes,
                     read, sets, steps_stored)

CASE = "my cas\u00e9 $(date).toml"
ON_LOOPBACK = {"OMPI_MCA_oob_tcp_if_include": "lo"}


class Cluster(Program):
    def __init__(self, folder):
        super().__init__(folder)
        shutil.copy(CASES / "driven-1d.toml", folder / CASE)
        (folder / "site.sh").write_text(
            f"source '{ROOT}/jobs/site.sh'\nprogram='{PROGRAM}' python='{sys.executable}'\n"
            "sbatch_options=(--time=10)\nwarning_seconds=60\n"
            + "".join(f"export {name}={value}\n" for name, value in MPI_SETTINGS.items()))

    def set(self, line):
        with open(self.folder / "site.sh", "a") as site:
            print(line, file=site)

    def command(self, *words):
        return subprocess.check_output(
            words, cwd=self.folder, text=True,
            env={**os.environ, "QLBGK_SITE": "site.sh"}).strip()

    def submit(self, *words):
        return self.command(ROOT / "jobs" / "submit", "--parsable", *words)

    def wait(self, condition=None):
        """Waits for the condition or an empty queue, cutting short the rest after a requeue."""
        deadline = time.monotonic() + 600
        hurried = set()
        while queue := self.command("squeue", "--noheader", "--array", "--format", "%i %r"):
            if condition and condition():
                return
            for job, reason in (line.split(maxsplit=1) for line in queue.splitlines()):
                # A start within a second of the requeue finds the job's credential revoked.
                if reason != "BeginTime":
                    hurried.discard(job)
                elif job not in hurried:
                    hurried.add(job)
                    subprocess.run(["scontrol", "update", f"JobId={job}", "StartTime=now+3"])
            assert time.monotonic() < deadline, self.log()
            time.sleep(0.5)
        assert condition is None, self.log()

    def lasting(self, seconds):
        """The options that make the case take about that long on one rank."""
        options = sets("time.step=0.001", "output.interval=0.5")
        self("run", CASE, *options, *sets("time.end=1e4"), "-o", "pace.h5", "--max-wall-time", 3,
             env=ON_LOOPBACK, status=75)
        pace = np.median(read(self.folder / "pace.h5")["diagnostics/step_seconds"][1:])
        return options + sets(f"time.end={0.001 * round(seconds / pace)}")

    def log(self):
        return "".join(path.read_text() for path in sorted(self.folder.glob("slurm-*.out")))

    def state(self, job):
        return self.command("squeue", "--noheader", "--states=all", "--jobs", job, "--format", "%T")


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    print(cluster.log())
    cluster.command("scancel", "--me")


@pytest.mark.parametrize("launcher", ["", "launcher=(mpirun --mca oob_tcp_if_include lo)"],
                         ids=["srun", "mpirun"])
def test_production_survives_the_time_limit_signal_and_a_requeue(cluster, launcher):
    cluster.set(launcher)
    # However fast the machine, only the signal ends the first part. The second reads a nearer end.
    case = cluster.folder / CASE
    text = case.read_text()
    case.write_text(text.replace("end = 1.0", "end = 1e4"))
    options = sets("time.step=0.001", "output.interval=0.5")
    job = cluster.submit("--ntasks=2", "--time=2", "--signal=USR1@115", "production", CASE,
                         *options, "--output", "job.h5")
    cluster.wait(lambda: "Stopped by SIGUSR1" in cluster.log())
    steps = steps_stored(cluster.folder / "job.h5")
    case.write_text(text.replace("end = 1.0", f"end = {0.001 * (steps + 50):.3f}"))
    cluster.wait()
    assert "part 2" in cluster.log() and f"Continuing from step {steps}" in cluster.log()
    assert cluster.state(job) == "COMPLETED"
    assert attributes(cluster.folder / "job.h5")["ranks"] == 2
    cluster("run", CASE, *options, "-o", "unbroken.h5", ranks=2, env=ON_LOOPBACK)
    assert_same_results(cluster.folder / "job.h5", cluster.folder / "unbroken.h5", 1e-12)


def test_a_checkpoint_longer_than_the_warning_does_not_end_the_chain(cluster):
    # Only the first part has the slow disk, and SIGKILL comes before its checkpoint is done.
    slow = shlex.join(on_node(build_mock(cluster.folder), sync=600))
    cluster.set(f"((${{SLURM_RESTART_COUNT:-0}})) || launcher+=({slow})")
    job = cluster.submit("--ntasks=2", "--time=1", "--signal=USR1@40", "production", CASE,
                         *sets("time.end=1e6"), "-o", "job.h5")
    cluster.wait(lambda: "Continuing from step" in cluster.log())
    log = cluster.log()
    assert "DUE TO TIME LIMIT" in log and "later parts stop after" in log and "part 3" in log
    assert cluster.state(job) == "RUNNING"


def test_a_state_that_outlasts_the_time_limit_is_found_in_parts(cluster):
    # However fast the machine, the slow disk stretches the 15 or more gains to over a minute.
    cluster.set(f"launcher+=({shlex.join(on_node(build_mock(cluster.folder), sync=3))})")
    words = [ROOT / "tests" / "formats" / "iterate-v1.toml", *sets("checkpoint.seconds=0")]
    job = cluster.submit("--ntasks=2", "--time=1", "--signal=USR1@20", "steady", *words,
                         "-o", "job.h5")
    cluster.wait()
    log = cluster.log()
    assert "Stopped by SIGUSR1 on the way to the first state" in log
    assert "part 2" in log and "Continuing from the iterate" in log
    assert cluster.state(job) == "COMPLETED"
    cluster("steady", *words, "-o", "unbroken.h5", env=ON_LOOPBACK)
    ours, theirs = (read(cluster.folder / name) for name in ("job.h5", "unbroken.h5"))
    for name in ("density", "contacts/source/current"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-4)  # 100 tolerances


@pytest.mark.parametrize("ranks", [[], ["--ntasks=2"]], ids=["shared", "exclusive"])
def test_the_line_of_a_plan_runs(cluster, ranks):
    cluster.set("node_cores=2 node_memory=4000")
    (cluster.folder / "jobs").symlink_to(ROOT / "jobs")
    label, line = cluster.submit(*ranks, "plan", CASE).splitlines()[-1].split(maxsplit=1)
    assert label == "submit" and ("--exclusive" in line) == bool(ranks)
    job = cluster.command("bash", "-c", line).split()[-1]
    cluster.wait()
    assert cluster.state(job) == "COMPLETED"
    assert attributes(cluster.folder / f"{CASE[:-5]}.h5")["ranks"] == 1 + len(ranks)


def test_a_step_longer_than_the_job_is_not_tried_for_ever(cluster):
    job = cluster.submit("--ntasks=2", "production", CASE, "--max-wall-time", "0.001")
    cluster.wait()
    assert cluster.state(job) == "FAILED"
    assert "no progress" in cluster.log() and "part 3" not in cluster.log()


@pytest.mark.parametrize("export", ["NONE", "HOME"])
def test_the_ranks_get_what_the_site_loads_whatever_is_exported(cluster, export):
    cluster.set("export LOADED=yes; launcher+=(/bin/sh -c '[ $LOADED ] && exec \"$@\"' sh)")
    job = cluster.submit(f"--export={export}", "--ntasks=2", "production", CASE, "-o", "job.h5")
    cluster.wait()
    assert cluster.state(job) == "COMPLETED"
    assert attributes(cluster.folder / "job.h5")["ranks"] == 2


def test_a_script_given_straight_to_sbatch_finds_its_folder(cluster):
    jobs = shutil.copytree(ROOT / "jobs", cluster.folder / "my jobs")
    shutil.copy(cluster.folder / "site.sh", jobs)
    job = cluster.command("sbatch", "--parsable", "--export=NONE", jobs / "production.sbatch", CASE)
    cluster.wait()
    assert cluster.state(job) == "COMPLETED"


def test_a_cancelled_job_checkpoints_and_is_not_requeued(cluster):
    job = cluster.submit("--ntasks=2", "production", CASE, *sets("time.end=1e6"), "-o", "job.h5")
    cluster.wait(lambda: "step 1 " in cluster.log())
    cluster.command("scancel", job)
    cluster.wait()
    assert cluster.state(job) == "CANCELLED" and "part 2" not in cluster.log()
    assert attributes(cluster.folder / "job.h5")["status"] == "stopped"


def test_each_task_of_a_sweep_requeues_alone_and_gets_its_own_eps(cluster):
    options = cluster.lasting(4)
    cluster.submit("--export=NONE", "sweep", "1,0.01", CASE, *options, "--max-wall-time", "2")
    cluster.wait()
    for eps in ("1", "0.01"):
        cluster("run", CASE, *options, *sets(f"physics.epsilon={eps}"), "-o", f"{eps}.h5",
                env=ON_LOOPBACK)
        assert_same_results(cluster.folder / f"{CASE[:-5]}-epsilon-{eps}.h5",
                            cluster.folder / f"{eps}.h5", 1e-12)
    assert "part 2" in cluster.log()


@pytest.mark.parametrize("kind, points, export",
                         [("strong", [24, 24], "ALL"), ("weak", [24, 48], "NONE")])
def test_scaling_writes_its_report(cluster, kind, points, export):
    job = cluster.submit(f"--export={export}", kind, "1,2", CASE)
    cluster.wait()
    assert cluster.state(job) == "COMPLETED"
    with open(cluster.folder / f"{CASE[:-5]}-{kind}.csv") as file:
        rows = list(csv.DictReader(file))
    assert [(int(row["ranks"]), int(row["points"])) for row in rows] == list(zip([1, 2], points))
    ratio = float(rows[0]["seconds_per_step"]) / float(rows[1]["seconds_per_step"])
    expected = ratio / 2 if kind == "strong" else ratio
    assert np.isclose(float(rows[1]["efficiency"]), expected, rtol=2e-3)  # four digits are printed


@pytest.mark.parametrize("kind, points", [("strong", [130, 130]), ("weak", [130, 260])])
def test_a_sweep_of_stationary_states_scales_too(cluster, kind, points):
    job = cluster.submit(kind, "1,2", ROOT / "examples" / "resistor.toml", *sets("sweep.to=0.02"))
    cluster.wait()
    assert cluster.state(job) == "COMPLETED"
    with open(cluster.folder / f"resistor-{kind}.csv") as file:
        rows = list(csv.DictReader(file))
    assert [(int(row["ranks"]), int(row["points"])) for row in rows] == list(zip([1, 2], points))
    assert all(float(row["seconds_per_state"]) > 0 for row in rows)


def test_the_benchmarks_run_in_wall_time(cluster):
    job = cluster.submit("--export=NONE", "bench", "1,2", "weak-2d", "--shrink", "8")
    cluster.wait()
    assert cluster.state(job) == "COMPLETED"
    with open(cluster.folder / "bench-results" / "results.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["quantity"] == "wall seconds per step"]
    assert [row["x"] for row in rows] == ["1", "2"] and all(float(row["value"]) > 0 for row in rows)
