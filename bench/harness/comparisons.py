"""Suites that compare the schemes with one another, and qlbgk with other programs and builds."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from dense_case import Array

from .charts import Chart
from .figures import Figure
from .jobs import Case, Failure, Run, timed
from .suite import Setup, distance, spread, suite

ERROR = 1e-3


def _in_steps(setup: Setup, case: Case, steps: int) -> Run:
    end = case["time.end"]
    return setup.machine.run(case.set({"time.step": end / steps, "output.interval": end}))


def _time_to_error(setup: Setup, case: Case, reference: Array, most: float) -> tuple[float, str]:
    """The seconds of the first run whose error is below ERROR, as the steps are refined.

    Their number doubles until the observed order puts ERROR within reach, and then aims at it.
    """
    steps, coarser, outcome = 1, (0, 0.0), ""
    while steps <= most:
        growth = 2.0
        try:
            run = _in_steps(setup, case, steps)
        except Failure:
            outcome = f"it fails at {steps} steps"
        else:
            error = distance(run.density[-1], reference)
            outcome = f"error {error:.2g} at {steps} step{'s' * (steps > 1)}"
            if error <= ERROR:
                return float(run.step_seconds.sum()), outcome
            if coarser[1] > error:
                order = math.log(coarser[1] / error) / math.log(steps / coarser[0])
                growth = 1.03 * math.exp(min(math.log(2), math.log(error / ERROR) / order))
            coarser = steps, error
        steps = min(2 * steps, math.ceil(growth * steps))
    return math.nan, f"not reached: {outcome}"


def _accuracy(setup: Setup, name: str, end: float, reference_scheme: str, steps: int,
              least_change: float | None = None) -> Iterator[Figure]:
    for epsilon in (1, 0.1, 0.01):
        case = setup.case(name).set({"physics.epsilon": epsilon, "time.end": end})
        (_, coarse), (start, reference) = (
            _in_steps(setup, case.set({"time.scheme": reference_scheme}), count).density
            for count in (steps // 2, steps))
        yield Figure("error of the reference", str(case), distance(coarse, reference), epsilon,
                     at_most=ERROR / 10)
        yield Figure("change of the density", str(case), distance(reference, start), epsilon,
                     at_least=least_change)
        seconds = {}
        for scheme in ("ap-positive", "ap", "qdd", "split", "implicit"):
            # Only `split` must resolve eps^2. `qdd` never converges to a finite eps.
            most = {"split": max(256, 16 * end / epsilon**2), "qdd": 64}.get(scheme, 256)
            seconds[scheme], note = _time_to_error(setup, case.set({"time.scheme": scheme}),
                                                   reference, most)
            yield Figure("seconds to the error", scheme, seconds[scheme], epsilon, note=note)
        yield Figure("split over ap-positive", str(case), seconds["split"] / seconds["ap-positive"],
                     epsilon, at_least=100 if epsilon == 0.01 else None)


@suite(Chart("Time to an error of 1e-3 on barrier-1d", "seconds to the error", "eps"))
def accuracy(setup: Setup) -> Iterator[Figure]:
    """each scheme's time to an error of 1e-3 on barrier-1d, whose density hardly moves by --end"""
    return _accuracy(setup, "barrier-1d", setup.end, "ap-positive", 64)


@suite(Chart("Time to an error of 1e-3 on bump-1d", "seconds to the error", "eps"))
def accuracy_moving(setup: Setup) -> Iterator[Figure]:
    """the same on bump-1d to t = 2.5, when the cloud has spread over the bump"""
    return _accuracy(setup, "bump-1d", 2.5, "implicit", 512, least_change=0.3)


@suite(Chart("Against dense SciPy, on one core", "speed over SciPy"))
def scipy(setup: Setup) -> Iterator[Figure]:
    """a step against bench/scipy_baseline.py, on barrier-1d and on large-2d cut to 64 x 64"""
    for case, least in ((setup.case("barrier-1d"), 20),
                        (setup.case("large-2d", [64, 64]).steps(setup.steps), 100)):
        ours, theirs = setup.machine.run(case), setup.machine.script("scipy_baseline.py", case)
        seconds = float(timed(np.array(theirs["step_seconds"])).mean())
        yield Figure("seconds per step", f"{case}, qlbgk", ours.seconds_per_step,
                     note=f"{ours.evaluations.mean():.1f} evaluations, {ours.method}")
        yield Figure("seconds per step", f"{case}, SciPy", seconds,
                     note=f"{np.mean(theirs['evaluations']):.1f} evaluations")
        yield Figure("difference in density", str(case),
                     distance(ours.density[-1], np.array(theirs["density"])), at_most=1e-6)
        yield Figure("speed over SciPy", str(case), seconds / ours.seconds_per_step, at_least=least)


@suite(Chart("Collisionless flight", "seconds"))
def qutip(setup: Setup) -> Iterator[Figure]:
    """the collisionless flight of barrier-1d against QuTiP's mesolve"""
    # Over t = 4 eps, a share 4/eps of the particles collide.
    epsilon = 1e9
    case = setup.case("barrier-1d").set({
        "physics.epsilon": epsilon, "initial.phase": "10*cos(pi*x)", "time.step": epsilon,
        "time.end": 4 * epsilon, "output.interval": epsilon})
    ours, theirs = setup.machine.run(case), setup.machine.script("qutip_flight.py", case)
    frames = np.array(theirs["density"])
    yield Figure("difference in density", str(case), max(map(distance, ours.density, frames)),
                 at_most=1e-6, note=f"the density moves by {distance(frames[-1], frames[0]):.2g}")
    yield Figure("seconds", "qlbgk", ours.step_seconds.sum())
    yield Figure("seconds", "mesolve", theirs["seconds"])
    yield Figure("speed over QuTiP", str(case), theirs["seconds"] / ours.step_seconds.sum())


@suite(Chart("Against another build", "wall time over the other's"), "other")
def against(setup: Setup) -> Iterator[Figure]:
    """the wall time of a step on each of --ranks, in turns with the program that --against names"""
    assert setup.other
    lattice = setup.case("large-2d", [256, 256]).steps(setup.steps)
    bar = setup.case("large-3d", [48, 16, 16]).steps(setup.steps)
    for case in (lattice, setup.case("dot-2d"), lattice.charged(), bar, setup.case("barrier-1d")):
        for ranks in setup.ranks:
            seconds = setup.beside_other(case, ranks)
            ours, theirs = seconds.mean(axis=1)
            series = f"{case}{', Poisson' * case.has('poisson')} on {ranks}"
            notes = [f"{ours:.3g} s against {theirs:.3g} s", spread(seconds[0] / seconds[1])]
            yield Figure("wall time over the other's", series, ours / theirs, at_most=1.05,
                         note="; ".join(filter(None, notes)))
            yield Figure("difference in density", series,
                         distance(*(machine.run(case, ranks).density[-1]
                                    for machine in (setup.machine, setup.other))),
                         at_most=1e-6)
