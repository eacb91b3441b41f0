"""Stationary states of large devices, whose rho - theta is marched to rest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .charts import Chart
from .figures import Figure
from .forecast import forecast
from .jobs import Case, States
from .meter import steady_under_meter
from .suite import Setup, distance, suite

LENGTH = 56.3  # 12 thermal lengths in nm, for split-gate-2d


def _note(states: States) -> str:
    return f"{states.evaluations.mean():.3g} evaluations a state"


def _resized(setup: Setup, case: Case, cells: list[int]) -> Case:
    """A box of so many cells around the same centre."""
    upper = np.multiply(case["grid.upper"], cells) / case["grid.cells"]
    return case.set({"grid.cells": setup.shrunk(cells), "grid.lower": (-upper).tolist(),
                     "grid.upper": upper.tolist()})


def _differences(case: Case, series: str, ours: States, theirs: States) -> Iterator[Figure]:
    """A state's currents may miss their balance by 50 tolerances."""
    tolerance = case["solver.tolerance"]
    yield Figure("difference in density", series,
                 max(map(distance, ours.density, theirs.density)), at_most=tolerance)
    yield Figure("difference in current", series,
                 max(map(distance, ours.currents, theirs.currents)), at_most=50 * tolerance)


@suite(Chart("A 2D device's sweep with a cut", "seconds"), "coherence")
def cut_sweep(setup: Setup) -> Iterator[Figure]:
    """ten points of split-gate-2d at two mobilities on one rank, beside the program of --against"""
    base = _resized(setup, Case("split-gate-2d", setup.overrides), [128, 64])
    for mobility in (base["material.mobility"], 2 * base["material.mobility"]):
        case = base.set({"solver.coherence_length": LENGTH, "material.mobility": mobility})
        ours, series = setup.machine.steady(case), f"mobility {mobility:g}"
        yield Figure("seconds", series, ours.seconds.sum(), note=_note(ours))
        if setup.other:
            theirs = setup.other.steady(case)
            yield Figure("speed over the other", series, theirs.seconds.sum() / ours.seconds.sum(),
                         at_least=3, note=f"it takes {_note(theirs)}")
            yield from _differences(case, series, ours, theirs)


@suite(Chart("A 2D device with and without a cut", "seconds"), "coherence")
def cut_direct(setup: Setup) -> Iterator[Figure]:
    """one point of split-gate-2d on 64 x 32 cells by each solver, and on 8 ranks"""
    case = _resized(setup, Case("split-gate-2d", setup.overrides), [64, 32])
    case = case.set({"sweep.from": 0.05, "sweep.to": 0.05})
    (alone, chosen), (shared, _) = (
        steady_under_meter(setup.machine, case, ranks) for ranks in (1, 8))
    yield Figure("seconds", "no key", chosen.seconds[0], note=_note(chosen))
    yield Figure("gain on 8 ranks", "no key", alone / shared, at_least=5.5,
                 note=f"own time of the whole job: {alone:.3g} and {shared:.3g} s")
    direct = setup.machine.steady(case.set({"solver.equilibrium": "dense"}))
    yield Figure("seconds", "direct", direct.seconds[0], note=_note(direct))
    yield from _differences(case, "direct", chosen, direct)
    cut = setup.machine.steady(case.set({"solver.coherence_length": LENGTH}))
    yield Figure("seconds", "cut", cut.seconds[0], note=_note(cut))
    yield Figure("difference in current", "cut", distance(cut.currents, direct.currents),
                 at_most=0.02)
    if setup.other:
        theirs = setup.other.steady(case)
        yield Figure("speed over the other", "no key", theirs.seconds[0] / chosen.seconds[0],
                     at_least=5)
        yield from _differences(case, "the other", chosen, theirs)


@suite(Chart("A state of a GaAs wire", "own seconds"), "coherence")
def cut_wire(setup: Setup) -> Iterator[Figure]:
    """a state of wire-3d, shortened to 60 nm, on 1 and 16 ranks, and the whole wire's forecast"""
    whole = Case("wire-3d", setup.overrides)
    one, many = (forecast(setup.machine, whole, ranks).seconds_per_step for ranks in (1, 256))
    yield Figure("projected efficiency on 256 ranks", str(whole), one / many / 256, at_least=0.5)
    case = _resized(setup, whole, [30, 16, 16]).set(
        {"parameters.length": 60, "sweep.from": 0.3, "sweep.to": 0.3})
    seconds, states = {}, {}
    for ranks in (1, 16):
        series, expected = f"{case} on {ranks}", forecast(setup.machine, case, ranks)
        seconds[ranks], states[ranks] = steady_under_meter(setup.machine, case, ranks)
        yield Figure("own seconds", series, seconds[ranks], note=_note(states[ranks]))
        yield Figure("forecast over own time", series, expected.seconds_per_step / seconds[ranks],
                     at_least=0.7, at_most=1.3, note=expected.layout)
    yield Figure("speed-up", str(case), seconds[1] / seconds[16], at_least=11)
    yield from _differences(case, str(case), states[16], states[1])
