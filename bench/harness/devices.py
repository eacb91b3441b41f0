"""Suites on stationary states of devices, on one rank."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from dense_case import Lattice, read_tables

from .charts import Chart
from .figures import Figure
from .jobs import BENCH, Case, Failure
from .suite import Setup, distance, suite

PER_POINT = "evaluations a point"


@suite(Chart("A diode's I-V curve, on one core", "seconds"), "devices")
def diode(setup: Setup) -> Iterator[Figure]:
    """a tunnelling diode's sweep to 0.4 V, against the same method in NumPy"""
    case = setup.case("rtd-1d")
    turns = [(setup.machine.steady(case), setup.machine.script("dense_steady.py", case))
             for _ in range(setup.repeats)]
    ours, points = turns[0][0], turns[0][1]["points"]
    yield Figure(PER_POINT, "qlbgk", ours.evaluations.mean(), at_most=14,
                 note=f"at most {ours.evaluations.max():g}, over {len(points)} points")
    yield Figure(PER_POINT, "NumPy", float(np.mean([point["evaluations"] for point in points])))
    currents = np.array([list(point["currents"].values()) for point in points])
    yield Figure("difference in current", str(case), distance(ours.currents, currents),
                 at_most=1e-6)
    yield Figure("sum of the currents", str(case), ours.imbalance, at_most=1e-6)
    own, other = np.mean([(a.seconds.sum(), b["seconds"]) for a, b in turns], axis=0)
    yield Figure("seconds", "qlbgk", own)
    yield Figure("seconds", "NumPy", other)
    yield Figure("speed over NumPy", str(case), other / own, at_least=2)


HARD: dict[str, dict[str, Any]] = {
    "77 K": {"material.temperature": 77},
    "1e19 donors": {"parameters.donors": 1e19},
    "steps of 0.1 V": {"sweep.step": 0.1},
    **{f"tau = {name}": {"material.relaxation_time": tau} for name, tau
       in (("1 fs", 1), ("30 fs", 30), ("10 ps", 1e4), ("1 ns", 1e6))}}


@suite(Chart("The diode under harder conditions", PER_POINT), "devices")
def diode_limits(setup: Setup) -> Iterator[Figure]:
    """the same sweep when cold, heavily doped, in long steps, and from diffusive to ballistic"""
    failures = []
    for name, values in HARD.items():
        try:
            states = setup.machine.steady(setup.case("rtd-1d").set(values))
        except Failure as error:
            failures.append(f"{name}: {error}")
            continue
        yield Figure(PER_POINT, name, states.evaluations.mean(),
                     note=f"at most {states.evaluations.max():g}; {states.seconds.sum():.3g} s")
        yield Figure("sum of the currents", name, states.imbalance, at_most=1e-6)
    if failures:
        raise Failure("\n".join(failures))


def _by_kwant(setup: Setup, case: Case, heights: list[float]) -> Any:
    tables = read_tables(case.path, case.overrides)
    lattice, physics = Lattice(tables), tables["physics"]
    if tables["grid"]["order"] != 2 or not math.isclose(*lattice.spacing):
        raise Failure("the comparison with Kwant needs square cells and grid.order = 2")
    potentials = []
    for height in heights:
        lattice.names["height"] = height
        potentials.append(lattice.field(physics["potential"]).reshape(lattice.cells[::-1]).tolist())
    path = setup.machine.folder / "kwant.json"
    path.write_text(json.dumps({
        "hopping": (physics.get("beta", 1) / lattice.spacing[0])**2, "potentials": potentials,
        "temperature": physics.get("temperature", 1),
        "fermi_levels": [-contact["chemical_potential"] for contact in tables["contacts"]]}))
    try:
        return json.loads(
            setup.machine.output(setup.kwant_python, BENCH / "kwant_current.py", path))
    except Failure as error:
        raise Failure(f"{error}\nbench/README.md says how to get Kwant for --kwant") from None


@suite(Chart("A constriction without collisions", "seconds"), "devices")
def kwant(setup: Setup) -> Iterator[Figure]:
    """the ballistic current through a 2D constriction, against Kwant on the same lattice"""
    case = setup.case("constriction-2d")
    step = case["sweep.step"]
    heights = np.arange(case["sweep.from"], case["sweep.to"] + step / 2, step).tolist()
    theirs = _by_kwant(setup, case, heights)
    ours = setup.machine.steady(case)
    for height, current, point in zip(heights, ours.currents[:, 0], theirs["points"], strict=True):
        current *= case["physics.epsilon"]
        yield Figure("difference in current", f"{case}, height {height:g}",
                     abs(current / point["current"] - 1), at_most=0.02,
                     note=f"eps I = {current:.5g} and {point['current']:.5g}")
    own, other = ours.seconds.sum(), sum(point["seconds"] for point in theirs["points"])
    yield Figure("seconds", "qlbgk", own, note=f"{ours.evaluations.sum():g} evaluations")
    yield Figure("seconds", f"Kwant {theirs['version']}", other,
                 note=f"{sum(point['energies'] for point in theirs['points'])} energies")
    yield Figure("speed over Kwant", str(case), other / own, at_least=1)
