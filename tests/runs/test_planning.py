"""What `qlbgk check` forecasts of a whole job: its nodes, its time and its disk space."""

import os
import re

import pytest

from program import CASES, LATTICE, ROOT, WELL, attributes, messages, sets

UNITS = {"B": 1, "kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12,
         "s": 1, "min": 60, "h": 3600, "days": 86400}
LARGE = [ROOT / "bench" / "cases" / "large-2d.toml", *sets("time.end=1e4")]
GATE = [ROOT / "bench" / "cases" / "split-gate-2d.toml",
        *sets("grid.cells=[512, 256]", "solver.coherence_length=56")]
WIRE = [ROOT / "bench" / "cases" / "wire-3d.toml"]
CURVES = sets("material.mobility='mu'", "sweep.outer={parameter = 'mu', values = [1e3, 2e3, 3e3]}")
# A time is printed to two digits or more, and an efficiency to a per cent.
PRINTED = 0.03


def amounts(text):
    """Each time or size, such as "4 min 05 s"."""
    one = rf"([\d.]+) ({'|'.join(UNITS)})\b"
    return [sum(float(number) * UNITS[unit] for number, unit in re.findall(one, found[0]))
            for found in re.finditer(rf"(?:{one} ?)+", text)]


class Check(dict):
    """The lines of `qlbgk check`, by their labels."""

    def __init__(self, qlbgk, *words, nodes=None):
        if nodes:
            words += ("--node-cores", nodes[0], "--node-memory", nodes[1])
        job = qlbgk("check", *words)
        super().__init__(re.findall(r"^# (\w+) +(.*)", job.stdout, re.M))
        self.warnings = job.stderr

    def amount(self, label):
        return amounts(self[label])[0]

    def ranks_and_nodes(self, label="nodes"):
        return tuple(map(int, re.match(r"(\d+) ranks? on (\d+) node", self[label]).groups()))

    def efficiency(self):
        return int(re.search(r"(\d+)% parallel", self["total"])[1]) / 100


@pytest.mark.parametrize("case, unit, count", [
    (LARGE, "step", 20000), (GATE, "state", 10), (GATE + CURVES, "state", 30)])
def test_the_whole_time_and_the_efficiency_follow_from_one_rank(qlbgk, case, unit, count):
    one, many = Check(qlbgk, *case), Check(qlbgk, *case, "--ranks", 24)
    assert {"step", "state"} & set(one) == {unit} and f"for {count} {unit}s" in one["total"]
    assert one.amount("total") == pytest.approx(count * one.amount(unit), rel=PRINTED)
    assert many.efficiency() == pytest.approx(one.amount("total") / many.amount("total") / 24,
                                              rel=PRINTED)


def test_the_ranks_grow_while_they_stay_efficient(qlbgk):
    plan = Check(qlbgk, *LARGE, *sets("grid.cells=[768, 768]"), nodes=(16, "64G"))
    ranks, nodes = plan.ranks_and_nodes()
    assert nodes == ranks / 16 > 1 and plan.efficiency() >= 0.7
    assert plan.ranks_and_nodes("fewest") == (16, 1)
    more = Check(qlbgk, *LARGE, *sets("grid.cells=[768, 768]"), "--ranks", 2 * ranks)
    assert more.efficiency() < 0.7 or more.amount("step") < 0.05


def test_a_short_job_gets_one_rank_of_a_shared_node(qlbgk):
    plan = Check(qlbgk, ROOT / "examples" / "rtd.toml", nodes=(64, "256G"))
    assert plan.ranks_and_nodes() == (1, 1) and "--exclusive" not in plan["submit"]
    assert "faster" not in plan


def test_small_nodes_hold_fewer_ranks_than_cores(qlbgk):
    plan = Check(qlbgk, *GATE, "--ranks", 64, nodes=(64, "16G"))
    ranks, nodes = plan.ranks_and_nodes()
    per_node = int(re.search(r"--ntasks-per-node=(\d+)", plan["submit"])[1])
    assert nodes * per_node >= ranks == 64 and "--exclusive" in plan["submit"]
    # A rank has twice its forecast and 256 MiB, and one node fewer would not give it that.
    need = 2 * plan.amount("memory") + 2**28
    assert per_node * need <= 2**34 < -(-ranks // (nodes - 1)) * need


def test_the_ranks_suit_the_subdomains_and_the_curves(qlbgk):
    plan = Check(qlbgk, *LARGE, *sets("parallel.domains=[5, 1]"), nodes=(64, "256G"))
    assert plan.ranks_and_nodes()[0] % 5 == 0
    family = Check(qlbgk, ROOT / "examples" / "rtd.toml", nodes=(64, "256G"), *sets(
        "sweep.step=1e-4", "material.temperature='warmth'",
        "sweep.outer={parameter = 'warmth', from = 300, to = 306, step = 1}"))
    assert family.ranks_and_nodes() == (7, 1) and "7 groups of 1 rank" in family["family"]


def test_nodes_or_a_time_limit_that_cannot_serve_are_warned_of(qlbgk):
    plan = Check(qlbgk, *GATE, nodes=(64, "100M"))
    assert "submit" not in plan and "memory" in plan.warnings
    words = [*GATE, "--ranks", 1, "--time-limit"]
    assert "a state takes" in Check(qlbgk, *words, "0:10:00", nodes=(64, "1T")).warnings
    assert "--time-limit" not in Check(qlbgk, *words, "30-0:0:0", nodes=(64, "1T")).warnings


@pytest.mark.parametrize("limit, asked", [
    ("240", "4:00:00"), ("4", "0:04:00"), ("9:01", "0:10:00"), ("1-12", "36:00:00"),
    ("1-0:30", "24:30:00"), ("48:00:00", "48:00:00"), ("infinite", None)])
def test_a_time_limit_is_read_as_sbatch_does(qlbgk, limit, asked):
    plan = Check(qlbgk, WELL, *sets("time.end=1e7"), "--time-limit", limit, nodes=(1, "4G"))
    assert re.findall(r"--time=(\S+)", plan["submit"]) == [asked] * bool(asked)
    assert ("leaves no time" in plan.warnings) == (limit == "4")


def test_a_count_with_a_leading_zero_is_decimal(qlbgk):
    plan = Check(qlbgk, WELL, "--ranks", "010", nodes=("064", "256G"))
    assert plan["nodes"].startswith("10 ranks on 1 node of 64 cores")


def test_wasted_ranks_are_warned_of(qlbgk):
    direct = [GATE[0], *sets("solver.equilibrium=dense")]
    assert re.search("efficiency of only .*; 1 rank on 1 node",
                     Check(qlbgk, *direct, "--ranks", 64, nodes=(64, "256G")).warnings)
    assert "efficiency" not in Check(qlbgk, *LARGE, "--ranks", 64, nodes=(64, "256G")).warnings


def test_the_count_that_is_offered_for_small_nodes_fits(qlbgk):
    assert "no number of ranks" in Check(qlbgk, *WIRE, nodes=(64, "256")).warnings
    warnings = Check(qlbgk, *WIRE, "--ranks", 1, nodes=(64, "1G")).warnings
    offer = re.search(r"; (\d+) ranks on", warnings)
    assert "submit" in Check(qlbgk, *WIRE, "--ranks", offer[1], nodes=(64, "1G"))


def test_a_much_faster_use_of_the_node_is_shown(qlbgk):
    plan = Check(qlbgk, *WIRE, nodes=(64, "256G"))
    assert plan.ranks_and_nodes() < plan.ranks_and_nodes("faster") == (64, 1)
    assert plan.amount("faster") < 0.75 * plan.amount("total")


@pytest.mark.parametrize("words, named", [
    (["--node-cores", "64"], "--node-memory"), (["--time-limit", "60"], "--node-cores"),
    (["--node-cores", "0", "--node-memory", "1G"], "--node-cores"),
    (["--node-cores", "4", "--node-memory", "lots"], "--node-memory: \"lots\" is not a size"),
    (["--node-cores", "4", "--node-memory", "1G", "--time-limit", "4h"], "format of sbatch"),
    (["--node-cores", "4", "--node-memory", "1G", "--time-limit", "4:99:00"], "at most 59"),
    (["--node-cores", "4", "--node-memory", "1G", "--nodes", "2", "--ranks", "9"], "2 to 8 ranks")])
def test_a_bad_node_is_refused(qlbgk, words, named):
    assert named in messages(qlbgk("check", WELL, *words, status=2))[0]


@pytest.mark.parametrize("command, case, changes", [
    ("run", LATTICE, ["output.interval=0.3"]),
    ("run", WELL, ["solver.equilibrium=spectral", "output.modes=4"]),
    ("run", CASES / "diode-1d.toml", ["time.end=0.5"]),
    ("run", CASES / "strip-2d.toml", ["time={step=5, end=10}", "subbands={count=3, coupled=true}"]),
    ("steady", CASES / "strip-2d.toml", ["solver.coherence_length=12", "solver.tolerance=1e-4"]),
    ("steady", ROOT / "examples" / "resistor.toml", ["sweep.to=0.01", "spectrum.count=50"])])
def test_the_disk_forecast_is_near_the_files(qlbgk, command, case, changes):
    words = [case, *sets(*changes)]
    forecast = Check(qlbgk, *words, *["--steady"] * (command == "steady"))
    results, checkpoint, most = amounts(forecast["disk"])
    qlbgk(command, *words, "-o", "a.h5")
    assert attributes(qlbgk.folder / "a.h5")["status"] == "finished"
    sizes = {path.name: os.path.getsize(path) for path in qlbgk.folder.iterdir()}
    # The results' numbers are counted, and only HDF5's headers estimated. A checkpoint's modes are
    # estimated too, and are held to the 30% of the other forecasts.
    assert results == pytest.approx(sizes["a.h5"], rel=0.1)
    assert checkpoint == pytest.approx(sizes["a.h5.checkpoint"], rel=0.3)
    assert most > sum(sizes.values())
