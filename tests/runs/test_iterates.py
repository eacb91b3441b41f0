"""A stationary state that takes several jobs. tests/simulation tries each kind of search."""

import shutil
import signal

import pytest

from mock_node import build_mock, on_node
from program import CASES, ROOT, attributes, finish, messages, read, sets, wait_until

FORMATS = ROOT / "tests" / "formats"
CASE = FORMATS / "iterate-v1.toml"
STEADY = ["steady", CASE, "-o", "a.h5"]
# Until it has a state, a job of no time stops at its first gain.
NO_TIME = ["--restart", "--max-wall-time", "0.001", "--require-progress"]
CURRENT = "contacts/source/current"
# Two ways to a state each end within solver.tolerance of it. This leaves a factor of 100.
SAME = 1e-4


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def assert_as_unbroken(qlbgk, *words):
    qlbgk(*words, "-o", "unbroken.h5")
    ours, theirs = read(qlbgk.folder / "a.h5"), read(qlbgk.folder / "unbroken.h5")
    for name in ("density", CURRENT):
        assert ours[name] == pytest.approx(theirs[name], rel=SAME), name
    return ours["diagnostics/evaluations"], theirs["diagnostics/evaluations"]


def test_a_state_goes_on_from_its_iterate_on_any_ranks(qlbgk):
    for ranks in (1, 3, 1, 1):
        assert "iterate is saved" in qlbgk(*STEADY, *NO_TIME, ranks=ranks, status=75).stderr
        assert names(qlbgk.folder) == ["a.h5.iterate"]
    assert "a.h5.iterate exists" in messages(qlbgk(*STEADY, status=2))[0]
    changed = qlbgk(*STEADY, "--restart", *sets("physics.epsilon=2"), status=2)
    assert "physics.epsilon: cannot change" in messages(changed)[0]
    assert "Continuing from the iterate" in qlbgk(*STEADY, "--restart", ranks=2).stderr
    assert names(qlbgk.folder) == ["a.h5", "a.h5.checkpoint", "a.xmf"]
    [last], [whole] = assert_as_unbroken(qlbgk, *STEADY)
    assert last < whole


def test_an_iterate_of_format_version_1_continues_at_another_tolerance(qlbgk):
    shutil.copy(FORMATS / "iterate-v1.h5.iterate", qlbgk.folder / "a.h5.iterate")
    stamp = attributes(qlbgk.folder / "a.h5.iterate")
    assert (stamp["format"], stamp["format_version"]) == ("qlbgk iterate", 1)
    words = [*STEADY, *sets("solver.tolerance=1e-7")]
    qlbgk(*words, "--restart")
    [last], [whole] = assert_as_unbroken(qlbgk, *words)
    assert last < whole


def test_a_damaged_iterate_costs_only_its_state(qlbgk):
    content = bytearray((FORMATS / "iterate-v1.h5.iterate").read_bytes())
    content[-9] ^= 1
    (qlbgk.folder / "a.h5.iterate").write_bytes(content)
    assert "is begun again" in qlbgk(*STEADY, "--restart").stderr
    assert "a.h5.iterate" not in names(qlbgk.folder)
    [last], [whole] = assert_as_unbroken(qlbgk, *STEADY)
    assert last == whole


def test_a_stopped_overwrite_is_what_a_restart_continues(qlbgk):
    qlbgk(*STEADY, *sets("parameters.bias=0"))
    before = (qlbgk.folder / "a.h5").read_bytes()
    qlbgk(*STEADY, "--overwrite", *NO_TIME[1:], status=75)
    assert (qlbgk.folder / "a.h5").read_bytes() == before
    qlbgk(*STEADY, "--restart")
    assert_as_unbroken(qlbgk, *STEADY)


def test_a_search_that_fails_gives_up_its_iterate(qlbgk):
    qlbgk(*STEADY, *NO_TIME, status=75)
    qlbgk(*STEADY, "--restart", "--", "-snes_max_it", "0", status=1)
    assert names(qlbgk.folder) == []


def test_a_kill_leaves_the_iterate_of_a_later_state(qlbgk):
    words = [*STEADY, *sets("sweep={parameter = 'bias', values = [0, 6]}")]
    qlbgk(*words, *sets("sweep.values=[0]"))
    job = qlbgk.start(*words, "--restart", *sets("checkpoint.seconds=0"),
                      wrapper=on_node(build_mock(qlbgk.folder), sync=1))  # so the kill is in time
    wait_until((qlbgk.folder / "a.h5.iterate").exists, job)
    job.kill()
    finish(job, -signal.SIGKILL)
    assert "from the iterate of bias = 6, value 2 of 2" in qlbgk(*words, "--restart").stderr
    assert_as_unbroken(qlbgk, *words)
    assert not list(qlbgk.folder.glob("*.iterate*"))


@pytest.mark.parametrize("spectrum", [
    [], pytest.param(["spectrum.count=8"], marks=pytest.mark.slow)], ids=["plain", "spectrum"])
def test_each_curve_of_a_family_has_an_iterate(qlbgk, spectrum):
    """A spectrum's energies are first settled by a state that all the ranks find together."""
    words = [*STEADY, *sets("sweep={parameter = 'bias', values = [6]}", "parallel.curves=2",
                            "physics.potential=height*barrier", *spectrum,
                            "sweep.outer={parameter = 'height', values = [3, 2]}")]
    for ranks in (2, 1):
        qlbgk(*words, *NO_TIME, ranks=ranks, status=75)
        assert list((qlbgk.folder / "a.h5.curves").glob("*.iterate"))
    log = qlbgk(*words, "--restart", ranks=2).stderr
    assert spectrum or "Continuing from the iterate of height = 3" in log
    assert names(qlbgk.folder) == ["a.h5", "a.xmf"]
    assert_as_unbroken(qlbgk, *words)


def test_a_run_keeps_the_iterate_of_its_stationary_start(qlbgk):
    words = ["run", CASES / "diode-1d.toml", *sets("parameters.bias=2 + t", "time.end=0.25")]
    qlbgk(*words, "-o", "a.h5", *NO_TIME, status=75)
    assert "initial state's iterate" in qlbgk(*words, "-o", "a.h5", "--restart").stderr
    assert "a.h5.iterate" not in names(qlbgk.folder)
    qlbgk(*words, "-o", "unbroken.h5")
    ours, theirs = read(qlbgk.folder / "a.h5"), read(qlbgk.folder / "unbroken.h5")
    assert ours[CURRENT] == pytest.approx(theirs[CURRENT], rel=SAME)
