"""`qlbgk steady` with [sweep.outer]: groups of ranks, the joined results, restarts and failures."""

import os
import signal

import h5py
import numpy as np
import pytest

from program import (CASES, ROOT, attributes, children, finish, indexed_times, messages, read, sets,
                     steps_stored, wait_until)

DIODE = [CASES / "diode-1d.toml", *sets(
    "time=none", "parameters.bias=0", "physics.potential='height*barrier'", "solver.tolerance=1e-9",
    "sweep={parameter = 'bias', values = [0.5, 1, 1.5]}")]
HEIGHTS = sets("sweep.outer={parameter = 'height', values = [3, 1, 2]}")
FAMILY = ["steady", *DIODE, *HEIGHTS, "-o", "a.h5"]
LONG = sets("sweep.values=none", "sweep.from=0.5", "sweep.to=2", "sweep.step=1e-4")
CURRENT = "contacts/source/current"
# Two ways to a state each end within solver.tolerance of it. This leaves a factor of 100.
SAME = {"rel": 1e-7, "abs": 1e-7}


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def assert_same(result, reference, frames=slice(None)):
    """Every dataset of the reference, but for the numbers of the states and their costs."""
    for name, values in reference.items():
        if values.dtype == object:
            assert result[name].tolist() == values.tolist()
        elif name.split("/")[-1] not in ("time", "step_seconds", "evaluations", "current_floor"):
            rows = frames if len(result[name]) == len(result["time"]) else slice(None)
            assert result[name][rows] == pytest.approx(values, nan_ok=True, **SAME), name


def test_each_curve_is_the_plain_sweep_whatever_the_groups(qlbgk):
    signals = sets("ac={frequencies = [0.1], electrodes = ['drain']}")
    log = qlbgk(*FAMILY, *signals, ranks=3).stderr
    assert "3 groups of 1 rank" in log
    assert names(qlbgk.folder) == ["a.h5", "a.xmf"]
    result = read(qlbgk.folder / "a.h5")
    assert result["sweep/values"].tolist() == [0.5, 1, 1.5] * 3
    assert result["sweep/outer/values"].tolist() == [3] * 3 + [1] * 3 + [2] * 3
    assert indexed_times(qlbgk.folder / "a.xmf") == list(range(9)) == result["time"].tolist()
    assert all(f"{current:.5e}" in log for current in result[CURRENT])
    stored = attributes(qlbgk.folder / "a.h5")
    assert (stored["status"], stored["job_steps"], stored["ranks"]) == ("finished", 9, 3)

    qlbgk("steady", *DIODE, *signals, "-o", "one.h5", *sets("parameters.height=1"))
    assert_same(result, read(qlbgk.folder / "one.h5"), slice(3, 6))
    # The stored case gives the same family.
    (qlbgk.folder / "again.toml").write_text(stored["case"])
    for ranks, groups, said in ((1, 8, "1 group of 1 rank"), (3, 2, "2 groups of 1 or 2 ranks")):
        assert said in qlbgk("steady", "again.toml", "--overwrite",
                             *sets(f"parallel.curves={groups}"), ranks=ranks).stderr
        assert_same(read(qlbgk.folder / "again.h5"), result)


@pytest.mark.parametrize("cause, status, then",
                         [(signal.SIGKILL, None, 3), (signal.SIGTERM, 75, 1)])
def test_a_family_resumes_on_another_rank_count(qlbgk, cause, status, then):
    """The signal goes to one group alone. Left to themselves, the groups would take minutes."""
    job = qlbgk.start(*FAMILY, *LONG, ranks=2)
    parts = [qlbgk.folder / "a.h5.curves" / f"{height}.h5" for height in (3, 1)]
    wait_until(lambda: min(map(steps_stored, parts)) >= 1, job)
    ranks = children(job)
    for rank in ranks if cause == signal.SIGKILL else ranks[1:]:
        os.kill(rank, cause)
    finish(job, status)
    done = [read(part)["sweep/values"].tolist() for part in parts]
    held = sum(map(len, done))
    joined = read(qlbgk.folder / "a.h5")
    if cause == signal.SIGTERM:
        assert attributes(qlbgk.folder / "a.h5")["status"] == "stopped"
        assert joined["sweep/values"].tolist() == done[0] + done[1]
        assert len(joined["density"]) == len(joined[CURRENT]) == held

    values = [*max(done, key=len), 1]
    rest = sets(f"sweep.values={values}")
    assert "Continuing from" in qlbgk(*FAMILY, *rest, "--restart", ranks=then).stderr
    # A kill may fall between a state and its checkpoint, in either group.
    lost = attributes(qlbgk.folder / "a.h5")["job_steps"] - (3 * len(values) - held)
    assert 0 <= lost <= (2 if cause == signal.SIGKILL else 0)
    assert names(qlbgk.folder) == ["a.h5", "a.xmf"]
    qlbgk(*FAMILY, *rest, "-o", "unbroken.h5")
    assert_same(read(qlbgk.folder / "a.h5"), read(qlbgk.folder / "unbroken.h5"))


def test_an_error_in_one_group_ends_all_and_keeps_the_states(qlbgk):
    """The rate is negative at one state of the second group, which no corner of the family is."""
    rate = sets("physics.collisions='1 - 2*(abs(height - 2) + abs(bias - 0.5002) < 1e-6)'",
                "sweep.outer.values=[1, 2, 3]")
    [message] = messages(qlbgk(*FAMILY, *rate, *LONG, ranks=2, status=2))
    assert "physics.collisions" in message and "at height = 2, bias = 0.5002" in message
    assert attributes(qlbgk.folder / "a.h5")["status"] == "failed"
    result = read(qlbgk.folder / "a.h5")
    assert result["sweep/values"][result["sweep/outer/values"] == 2].tolist() == [0.5, 0.5001]


def test_a_finished_family_takes_further_curves_and_no_other_change(qlbgk):
    two = sets("sweep.outer.values=[3, 2]")
    qlbgk(*FAMILY, *two)
    before = (qlbgk.folder / "a.h5").read_bytes()
    assert "complete already" in qlbgk(*FAMILY, *two, "--restart").stderr
    assert "exists" in messages(qlbgk(*FAMILY, status=2))[0]
    for change, named in (("sweep.outer.values=[3, 1]", "lacks the value 2"),
                          ("sweep.values=[0.5, 1, 1.5, 2]", "only sweep.outer may grow"),
                          ("physics.epsilon=2", "physics.epsilon")):
        assert named in messages(qlbgk(*FAMILY, *sets(change), "--restart", status=2))[0]
    qlbgk(*FAMILY, "--overwrite", "--", "-snes_max_it", "0", status=1)
    assert names(qlbgk.folder) == ["a.h5", "a.xmf"]
    assert (qlbgk.folder / "a.h5").read_bytes() == before

    qlbgk(*FAMILY, "--restart", ranks=2)
    assert attributes(qlbgk.folder / "a.h5")["job_steps"] == 3
    qlbgk(*FAMILY, "-o", "unbroken.h5")
    assert_same(read(qlbgk.folder / "a.h5"), read(qlbgk.folder / "unbroken.h5"))


def test_a_job_of_no_time_says_that_it_gains_nothing(qlbgk):
    qlbgk(*FAMILY, *sets("sweep.outer.values=[3]"))
    words = [*FAMILY, "--restart", "--max-wall-time", "0.001", "--require-progress"]
    assert "no progress" in messages(qlbgk(*words, status=1))[0]


def test_curves_with_other_subbands_and_gates_are_joined(qlbgk):
    case = [CASES / "gated-2d.toml", *sets(
        "time=none", "parameters.bias=0", "subbands={}", "physics.temperature='warmth'",
        "gates.gate.where='(abs(x) < 2 + (warmth > 0.5))*(y > 4.8)'", "solver.tolerance=1e-9",
        "sweep={parameter = 'bias', values = [0.1]}")]
    qlbgk("steady", *case, "-o", "a.h5",
          *sets("sweep.outer={parameter = 'warmth', values = [0.3, 1]}"), ranks=2)
    qlbgk("steady", *case, "-o", "cold.h5", *sets("parameters.warmth=0.3"))
    result, cold = read(qlbgk.folder / "a.h5"), read(qlbgk.folder / "cold.h5")
    [name] = [name for name in cold if name.endswith("subbands")]
    count = cold[name].shape[1]
    assert result[name].shape[1] > count and np.isfinite(result[name][1]).all()
    assert result[name][0, :count] == pytest.approx(cold[name][0], **SAME)
    assert np.isnan(result[name][0, count:]).all()
    assert "structure/electrodes" in cold and "structure/electrodes" not in result


def test_each_parameter_has_its_own_unit(qlbgk):
    qlbgk("steady", ROOT / "examples" / "resistor.toml", *sets(
        "material.temperature='warmth'", "sweep.values=['10 mV']",
        "sweep.outer={parameter = 'warmth', values = ['300 K', '350 K']}"))
    with h5py.File(qlbgk.folder / "resistor.h5") as file:
        assert dict(file["sweep/outer/values"].attrs) == {"parameter": "warmth", "units": "K"}
        assert file["sweep/values"].attrs["units"] == "V"
        # kT is the scaled unit of energy, so each curve has another.
        assert file["contacts/right/voltage"][:] == pytest.approx([0.01, 0.01])


def test_check_forecasts_groups_that_fit_in_memory(qlbgk):
    def forecast(memory, *overrides):
        return qlbgk("check", ROOT / "bench" / "cases" / "split-gate-2d.toml", "--ranks", 8, *sets(
            "grid.cells=[512, 256]", "solver.coherence_length=56", "material.mobility='mu'",
            *overrides,
            "sweep.outer={parameter = 'mu', from = 1000, to = 8000, step = 1000}"),
            env={"QLBGK_MEMORY_PER_RANK": memory})

    assert "8 groups of 1 rank" in forecast("1T").stdout
    tight = forecast("20G")
    assert "2 groups of 4 ranks" in tight.stdout and "memory per rank" not in tight.stderr
    assert "memory per rank" in forecast("20G", "parallel.curves=8").stderr


@pytest.mark.parametrize("change, named", [
    ("sweep.outer.parameter='bias'", "a family needs two parameters"),
    ("sweep.outer.values=[1, 2, 1]", "has the value 1 twice"),
    ("sweep.outer.values=[]", "sweep.outer.values: needs at least one value"),
    ("sweep.outer.valeus=[1]", "did you mean sweep.outer.values"),
    ("physics.potential=0", "sweep.outer.parameter: no key depends on height"),
    ("sweep.values=['height']", "depends on height, but must be the same"),
    ("physics.epsilon='height - 1.5'", "at height = 1, bias = 0.5"),
    ("parallel.curves=0", "parallel.curves: must be positive")])
def test_a_bad_family_is_refused(qlbgk, change, named):
    assert named in messages(qlbgk("check", *DIODE, *HEIGHTS, *sets(change), status=2))[0]
