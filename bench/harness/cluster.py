"""Suites on many ranks. A rank's own time, its memory and its traffic do not depend on how many
cores the ranks share, so a small machine can measure them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from .charts import Chart
from .figures import Figure
from .forecast import Forecast, forecast
from .jobs import Case
from .meter import Cost
from .metered import Measurement
from .projection import project
from .suite import Setup, suite, tiled

PROJECTED = (256, 1024, 4096, 16384)
POISSON_MESSAGES = 3000  # the most that a rank of 64 may send in a step
GROWTH, SPEED_UP = "time over that of the fewest ranks", "speed-up"


def _memory_check(series: str, ranks: int, cost: Cost, expected: Forecast) -> Figure:
    return Figure("check's memory over the peak", series, expected.bytes_per_rank / cost.peak_bytes,
                  ranks, at_least=0.75, at_most=1.25)


def _checks(series: str, ranks: int, cost: Cost, expected: Forecast) -> Iterator[Figure]:
    yield _memory_check(series, ranks, cost, expected)
    yield Figure("check's time over own time", series, expected.seconds_per_step / cost.own_seconds,
                 ranks, at_least=0.5, at_most=2)


def _figures(setup: Setup, series: str, ranks: int, run: Measurement,
             most_messages: float | None = None) -> Iterator[Figure]:
    cost = run.cost
    yield Figure(f"{setup.clock} seconds per step", series, cost.seconds(setup.clock), ranks,
                 note=f"{run.layout}; {run.evaluations:.3g} evaluations; {run.version}")
    yield Figure("peak MB of a rank", series, cost.peak_bytes / 1e6, ranks)
    if ranks > 1:
        yield Figure("busiest over mean", series, cost.own_seconds / cost.mean_own_seconds, ranks)
        yield Figure("messages per step", series, cost.messages, ranks, at_most=most_messages,
                     note=f"and {cost.collectives:.0f} collectives")
        yield Figure("MB sent per step", series, cost.bytes / 1e6, ranks)


def _study(setup: Setup, series: str, cases: Mapping[int, Case], weak: bool,
           target: float) -> Iterator[Figure]:
    """The figures of each run, then the projection. `target` is for own time from 1 to 64 ranks."""
    costs: dict[int, Cost] = {}
    fewest = min(cases)

    def ratio(seconds: float) -> float:
        return math.pow(seconds / costs[fewest].seconds(setup.clock), 1 if weak else -1)

    for ranks, case in cases.items():
        run, expected = setup.metered.run(case, ranks)
        costs[ranks] = run.cost
        yield from _figures(setup, series, ranks, run,
                            POISSON_MESSAGES if ranks == 64 and case.has("poisson") else None)
        judged = target if (setup.clock, fewest, ranks) == ("own", 1, 64) else None
        yield Figure(GROWTH if weak else SPEED_UP, series, ratio(run.cost.seconds(setup.clock)),
                     ranks, at_least=None if weak else judged, at_most=judged if weak else None)
        if weak and ranks > fewest:
            plain = not case.has("poisson")
            yield Figure("memory over that of the fewest ranks", series,
                         run.cost.peak_bytes / costs[fewest].peak_bytes, ranks,
                         at_most=1.6 if plain and (fewest, ranks) == (1, 64) else None)
            if ranks == 64 and 16 in costs:
                yield Figure("bytes over those of 16 ranks", series,
                             run.cost.bytes / costs[16].bytes, ranks,
                             at_most=1.3 if plain else None)
        yield from _checks(series, ranks, run.cost, expected)

    if setup.clock == "own" and sum(ranks > 1 for ranks in costs) >= 2:
        model = project(costs, len(cases[fewest]["grid.cells"]), weak)
        for ranks in (count for count in PROJECTED if count > max(costs)):
            own, sending = model.own(ranks), model.network_seconds(ranks, setup.network)
            yield Figure(GROWTH if weak else SPEED_UP, f"{series}, PROJECTION",
                         ratio(own + sending), ranks,
                         note=f"{own:.3g} s of its own, and {sending:.2g} s at {setup.network}")


def _weak(setup: Setup, charged: bool, most: float) -> Iterator[Figure]:
    tile = setup.case("large-2d", [128, 128]).steps(setup.steps)
    cases = {ranks: tiled(tile, ranks) for ranks in setup.many_ranks}
    if charged:
        cases = {ranks: case.charged() for ranks, case in cases.items()}
    return _study(setup, f"{tile} a rank{', Poisson' * charged}", cases, True, most)


def _strong(setup: Setup, case: Case, least: float) -> Iterator[Figure]:
    cases = dict.fromkeys(setup.many_ranks, case.steps(setup.steps))
    return _study(setup, str(case), cases, False, least)


@suite(Chart("Weak scaling", GROWTH, "ranks", ideal_slope=0), "cluster")
def weak_2d(setup: Setup) -> Iterator[Figure]:
    """large-2d with 128 x 128 cells a rank"""
    return _weak(setup, False, 1.5)


@suite(Chart("Weak scaling with Poisson", GROWTH, "ranks", ideal_slope=0), "cluster")
def weak_poisson(setup: Setup) -> Iterator[Figure]:
    """the same with Poisson coupling"""
    return _weak(setup, True, 1.8)


@suite(Chart("Strong scaling in 2D", SPEED_UP, "ranks", ideal_slope=1), "cluster")
def strong_2d(setup: Setup) -> Iterator[Figure]:
    """large-2d on many ranks"""
    return _strong(setup, setup.case("large-2d"), 45)


@suite(Chart("Strong scaling in 3D", SPEED_UP, "ranks", ideal_slope=1), "cluster")
def strong_3d(setup: Setup) -> Iterator[Figure]:
    """large-3d on many ranks"""
    return _strong(setup, setup.case("large-3d"), 50)


@suite(Chart("Strong scaling of spectral", SPEED_UP, "ranks", ideal_slope=1), "cluster")
def strong_spectral(setup: Setup) -> Iterator[Figure]:
    """dot-2d at 96^2 with beta = 0.033, by `spectral` on many ranks"""
    return _strong(setup, setup.case("dot-2d", [96, 96]).set(
        {"physics.beta": 0.033 * setup.shrink, "solver.equilibrium": "spectral"}), 25)


@suite(Chart("A step at 2048^2", "peak GB of all ranks"), "cluster")
def capacity(setup: Setup) -> Iterator[Figure]:
    """the memory of one step at 2048^2 on 16 ranks"""
    case = setup.case("large-2d", [2048, 2048])
    run, expected = setup.metered.run(case.set({"time.end": case["time.step"]}), 16)
    yield Figure("peak GB of all ranks", str(case), run.cost.total_peak_bytes / 1e9, 16, at_most=8,
                 note=f"{run.layout}; {run.version}")
    yield _memory_check(str(case), 16, run.cost, expected)


@suite(Chart("Forecasts for 4,096 ranks", "check's GB per rank"), "cluster")
def huge(setup: Setup) -> Iterator[Figure]:
    """what `qlbgk check` expects of 8192^2 and 512^3 on 4,096 ranks; nothing is run"""
    for case in (setup.case("large-2d", [8192] * 2), setup.case("large-3d", [512] * 3)):
        expected = forecast(setup.machine, case, 4096)
        yield Figure("check's GB per rank", str(case), expected.bytes_per_rank / 1e9, 4096,
                     at_most=2, note=f"{expected.layout}; {expected.seconds_per_step:.3g} s a step")


# The label, case, cells and overrides of runs that reach the other terms of the cost model.
VARIANTS: list[tuple[str, str, list[int], dict[str, object]]] = [
    ("dense", "barrier-1d", [400], {"solver.equilibrium": "dense"}),
    ("dense", "dot-2d", [32, 32], {"solver.equilibrium": "dense", "physics.beta": 0.1}),
    ("spectral", "barrier-1d", [400], {"solver.equilibrium": "spectral"}),
    ("spectral", "dot-2d", [64, 64], {"solver.equilibrium": "spectral"}),
    ("spectral, eps = 0.3", "dot-2d", [48, 48],
     {"solver.equilibrium": "spectral", "physics.beta": 0.08, "physics.epsilon": 0.3}),
    ("local", "dot-2d", [64, 64], {"solver.equilibrium": "local"}),
    ("local, qdd", "large-2d", [128, 128], {"time.scheme": "qdd"}),
    ("local, ap", "large-2d", [128, 128], {"time.scheme": "ap"}),
    ("local, eps = 0.2", "large-2d", [64, 64],
     {"solver.equilibrium": "local", "physics.epsilon": 0.2}),
    ("local", "large-3d", [48, 16, 16], {"solver.equilibrium": "local"})]


@suite(Chart("The cost model", "check's time over own time"), "cluster")
def estimates(setup: Setup) -> Iterator[Figure]:
    """`qlbgk check` against small runs of every method, on the fewest of --ranks"""
    ranks = setup.many_ranks[0]
    for label, name, cells, values in VARIANTS:
        case = setup.case(name, cells).set(values).steps(setup.steps)
        run, expected = setup.metered.run(case, ranks)
        yield from _figures(setup, f"{case}, {label}", ranks, run)
        yield from _checks(f"{case}, {label}", ranks, run.cost, expected)
