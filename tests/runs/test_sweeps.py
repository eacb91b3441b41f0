"""`qlbgk steady` with a [sweep]: its order, its restarts and its failures."""

import shutil
import signal

import h5py
import numpy as np
import pytest

from program import (CASES, ROOT, attributes, finish, indexed_times, messages, read, sets,
                     steps_stored, wait_until)

DIODE = [CASES / "diode-1d.toml", *sets("time=none", "parameters.bias=0")]
SWEEP = ["steady", *DIODE, "-o", "a.h5",
         *sets("sweep={parameter = 'bias', from = 0, to = 2, step = 0.5}")]
CURRENT = "contacts/source/current"


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_sweep_up_and_down_holds_the_state_of_each_value(qlbgk):
    log = qlbgk(*SWEEP, *sets("sweep.to=[2, -1]", "sweep.step=1"), ranks=2).stderr
    result = read(qlbgk.folder / "a.h5")
    values = [0, 1, 2, 1, 0, -1]
    assert result["sweep/values"].tolist() == values == result["contacts/drain/voltage"].tolist()
    assert indexed_times(qlbgk.folder / "a.xmf") == list(range(6)) == result["time"].tolist()
    assert all(f"{current:.5e}" in log for current in result[CURRENT])
    with h5py.File(qlbgk.folder / "a.h5") as file:
        assert file["sweep/values"].attrs["parameter"] == "bias"

    qlbgk("steady", *DIODE, *sets("parameters.bias=1"), "-o", "one.h5")
    one = read(qlbgk.folder / "one.h5")
    # The diode is symmetric.
    assert result[CURRENT][[0, 1, 3, 4, 5]] == pytest.approx(
        one[CURRENT] * np.array([0, 1, 1, 0, -1]), abs=1e-7)
    assert result["density"][3] == pytest.approx(one["density"][0], abs=1e-6)


def test_a_sweep_keeps_to_its_branch_of_a_bistable_diode(qlbgk):
    """A thick second barrier lets charge gather in the well."""
    words = ["steady", ROOT / "examples" / "rtd.toml", "--overwrite", *sets(
        "material.temperature=77", "material.relaxation_time=1000", "layers[5].thickness=6",
        "grid.cells=155", "solver.tolerance=1e-5")]
    currents = []
    for start in (0.24, 0.4):
        qlbgk(*words, *sets(f"sweep.from={start}", "sweep.to=0.32", "sweep.step=0.04"))
        currents.append(read(qlbgk.folder / "rtd.h5")["contacts/emitter/current"][-1])
    assert currents[0] > 5 * currents[1] > 0


def test_a_sweep_is_extended_but_its_past_is_not_changed(qlbgk):
    qlbgk(*SWEEP, "-o", "unbroken.h5")
    qlbgk(*SWEEP, *sets("sweep.to=1"), ranks=2)
    before = files(qlbgk.folder)
    assert "complete already" in qlbgk(*SWEEP, *sets("sweep.to=1"), "--restart").stderr
    for words, named in (([*SWEEP, *sets("sweep.step=0.25")], "value 2 is 0.25 here, but 0.5"),
                         ([*SWEEP, *sets("physics.epsilon=2")], "physics.epsilon"),
                         (["run", DIODE[0], "-o", "a.h5"], "`qlbgk steady` wrote it")):
        assert named in messages(qlbgk(*words, "--restart", status=2))[0]
    assert files(qlbgk.folder) == before

    assert "Continuing from bias = 1, value 3 of 5" in qlbgk(*SWEEP, "--restart").stderr
    assert attributes(qlbgk.folder / "a.h5")["job_steps"] == 2
    result, unbroken = read(qlbgk.folder / "a.h5"), read(qlbgk.folder / "unbroken.h5")
    assert result[CURRENT] == pytest.approx(unbroken[CURRENT], abs=1e-7)


@pytest.mark.parametrize("cause, status, state", [
    (signal.SIGKILL, -signal.SIGKILL, "running"), (signal.SIGTERM, 75, "stopped")])
def test_a_sweep_resumes_after_a_signal(qlbgk, cause, status, state):
    job = qlbgk.start(*SWEEP, *sets("sweep.step=0.001", "checkpoint.seconds=0"))
    wait_until(lambda: steps_stored(qlbgk.folder / "a.h5") >= 3, job)
    job.send_signal(cause)
    finish(job, status)
    assert attributes(qlbgk.folder / "a.h5")["status"] == state
    done = read(qlbgk.folder / "a.h5")["sweep/values"].tolist()
    rest = sets(f"sweep.values={[*done, 1]}")
    assert "Continuing from" in qlbgk(*SWEEP, *rest, "--restart", ranks=2).stderr
    qlbgk(*SWEEP, *rest, "-o", "unbroken.h5")
    result, unbroken = read(qlbgk.folder / "a.h5"), read(qlbgk.folder / "unbroken.h5")
    assert result["sweep/values"].tolist() == [*done, 1]
    assert result[CURRENT] == pytest.approx(unbroken[CURRENT], abs=1e-7)


def test_a_job_of_no_time_says_that_it_gains_nothing(qlbgk):
    qlbgk(*SWEEP, *sets("sweep.to=0.5"))
    words = [*SWEEP, "--restart", "--max-wall-time", "0.001", "--require-progress"]
    assert "no progress" in messages(qlbgk(*words, status=1))[0]


def test_a_state_that_does_not_converge_is_not_stored(qlbgk):
    no_iterations = ["--", "-snes_max_it", "0"]
    qlbgk(*SWEEP, *sets("sweep.to=0.5"))
    [message] = messages(qlbgk(*SWEEP, "--restart", *no_iterations, status=1))
    assert "at bias = 1, value 3 of 5" in message
    assert attributes(qlbgk.folder / "a.h5")["status"] == "failed"
    result = read(qlbgk.folder / "a.h5")
    assert len(result["density"]) == len(result[CURRENT]) == 2

    before = files(qlbgk.folder)
    qlbgk(*SWEEP, "--overwrite", *no_iterations, status=1)
    assert files(qlbgk.folder) == before
    qlbgk(*SWEEP, "--restart")
    assert len(read(qlbgk.folder / "a.h5")[CURRENT]) == 5


def test_a_value_that_no_key_takes_is_refused_before_the_first_state(qlbgk):
    [message] = messages(qlbgk(*SWEEP, *sets("physics.epsilon=2 - bias"), status=2))
    assert "physics.epsilon: must be positive, not 0 (at bias = 2)" in message
    assert not list(qlbgk.folder.iterdir())


@pytest.mark.parametrize("name, command, further", [
    ("sweep-v2", "steady", "sweep.to=2"), ("implicit-v2", "run", "time.end=1"),
    ("cut-v2", "run", "time.end=1"), ("valleys-v2", "run", "time.end=10"),
    ("subbands-v2", "run", "time.end=10"), ("cut-plane-v2", "run", "time.end=1"),
    ("cut-held-v2", "run", "time.end=1")])
def test_files_of_format_version_2_open_and_continue(qlbgk, name, command, further):
    formats = ROOT / "tests" / "formats"
    for path in formats.glob(f"{name}.h5*"):
        shutil.copy(path, qlbgk.folder)
        assert attributes(path)["format_version"] == 2
    words = [command, formats / f"{name}.toml", *sets(further)]
    assert "Continuing from" in qlbgk(*words, "--restart").stderr
    qlbgk(*words, "-o", "afresh.h5")
    continued, afresh = read(qlbgk.folder / f"{name}.h5"), read(qlbgk.folder / "afresh.h5")
    for dataset, values in read(formats / f"{name}.h5").items():
        assert np.array_equal(continued[dataset][:len(values)], values)
    for dataset in ("density", CURRENT):
        assert continued[dataset] == pytest.approx(afresh[dataset], abs=1e-6, rel=1e-7)
    # It gains the datasets that are new since, in full length.
    assert {key: values.shape for key, values in continued.items()} == {
        key: values.shape for key, values in afresh.items()}
    assert 0 < continued["diagnostics/imbalance"][-1] < 1e-6
