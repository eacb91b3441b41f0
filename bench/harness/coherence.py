"""Suites on solver.coherence_length, which keeps rho(x, y) for |x - y| <= R only: the cut."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterator

import numpy as np

from reference.files import stored

from .charts import Chart
from .figures import Figure
from .jobs import Case
from .suite import Setup, distance, spread, suite, tiled

LENGTH = 12  # in thermal lengths, the unit of channel-2d


def _channel(setup: Setup, side: int, epsilon: float = 10) -> Case:
    """Times scale with eps, so that a step always flies the same distance."""
    case = setup.case("channel-2d", [side, side])
    ratio = epsilon / case["physics.epsilon"]
    return case.set({"physics.epsilon": epsilon, "time.step": ratio * case["time.step"],
                     "time.end": ratio * case["time.end"]})


def _cut(case: Case, length: float = LENGTH) -> Case:
    return case.set({"solver.coherence_length": length})


def _short(setup: Setup, side: int, epsilon: float = 10) -> Case:
    return _cut(_channel(setup, side, epsilon)).steps(setup.steps)


@suite(Chart("Error against time on 64^2", "error of the density", "seconds a step"), "coherence")
def cut_error(setup: Setup) -> Iterator[Figure]:
    """the error and the time of channel-2d on 64^2 as R grows, beside `spectral` without a cut"""
    for epsilon, bound in ((10, 2e-3), (1, 5e-5)):
        case, series = _channel(setup, 64, epsilon), f"eps = {epsilon}"
        case = case.set({"output.interval": case["time.step"]})
        exact = setup.machine.run(_cut(case, 2 * max(case["grid.upper"])))
        yield Figure("seconds per step, R spans the box", series, exact.seconds_per_step,
                     note=f"the density moves by {distance(*exact.density[[-1, 0]]):.2g}")
        spectral = None
        if epsilon == 10:
            # It would take a quarter of an hour to the end, so it vouches for the spanning R.
            spectral = setup.machine.run(
                case.set({"solver.equilibrium": "spectral"}).steps(setup.steps))
            yield Figure("seconds per step, spectral", series, spectral.seconds_per_step)
            yield Figure("difference between the two", series,
                         max(map(distance, exact.density, spectral.density)),
                         at_most=case["solver.tolerance"])
        ends = []
        for length in (8, LENGTH, 16, 24):
            run = setup.machine.run(_cut(case, length))
            errors = list(map(distance, run.density, exact.density))
            ends.append(errors[-1])
            yield Figure("error of the density", series, errors[-1],
                         float(f"{run.seconds_per_step:.3g}"),
                         at_most=bound if length == LENGTH else None,
                         note=f"R = {length}; at most {max(errors):.2g} on the way")
            if length == LENGTH and spectral:
                yield Figure("speed over spectral", series,
                             spectral.seconds_per_step / run.seconds_per_step, at_least=20)
        yield Figure("error over that of the R before", series,
                     float(np.max(np.divide(ends[1:], ends[:-1]))), at_most=1, note="the largest")


@suite(Chart("The kernel of the cut", "ns per value"), "coherence")
def cut_kernel(setup: Setup) -> Iterator[Figure]:
    """one application of the commutator to a cut matrix, against dgemm and a stream"""
    table = setup.machine.output(setup.machine.build / "bench_pairs")
    for row in csv.DictReader(table.splitlines()):
        series = "{dimension}D, {cells} cells, order {order}, {boundary}".format(**row)
        judged = (row["dimension"], row["order"]) == ("2", "6")  # as channel-2d
        yield Figure("ns per value", series, float(row["ns_per_value"]),
                     note=f"{row['relax_ns_per_value']} in a Lyapunov solve")
        yield Figure("flop rate over dgemm's", series,
                     float(row["gflops"]) / float(row["dgemm_gflops"]),
                     at_least=0.5 if judged else None,
                     note=f"{row['gflops']} and {row['dgemm_gflops']} GFLOP/s; "
                          f"{row['gb_per_second']} of {row['stream_gb_per_second']} GB/s")


@suite(Chart("With an R that spans the box", "difference"), "coherence")
def cut_whole(setup: Setup) -> Iterator[Figure]:
    """the stationary states of tests/reference, with an R at which nothing is cut or damped"""
    for name in ("open-1d", "diode-1d", "gated-2d"):
        for entry in stored(name):
            if entry["mode"] != "steady":
                continue
            states = setup.machine.steady(_cut(Case(name, tuple(entry["set"])), 50))
            currents = np.array(list(entry["currents"].values()))
            yield Figure("difference", " ".join([name, *entry["set"]]),
                         max(distance(states.density[0], np.array(entry["density"])),
                             float(np.abs(states.currents[0] / currents - 1).max())), at_most=1e-6)


@suite(Chart("Cost against N with a cut", "seconds per step", "points", ideal_slope=1), "coherence")
def cut_cost(setup: Setup) -> Iterator[Figure]:
    """a step of channel-2d on each of --sizes up to 512, at eps = 10 and 1"""
    ranks = setup.ranks[-1]
    for epsilon in (10, 1):
        cases = [_short(setup, size, epsilon) for size in setup.sizes if size <= 512]
        points = [math.prod(case["grid.cells"]) for case in cases]
        seconds = setup.in_turns([(case, ranks) for case in cases])
        series = f"eps = {epsilon} on {ranks}"
        for k, case in enumerate(cases):
            yield Figure("seconds per step", series, seconds[k].mean(), points[k],
                         note=setup.conditions(case, ranks))
            if k > 0:
                growth = seconds[k].mean() / seconds[k - 1].mean()
                yield Figure("growth of the step", series, growth, points[k],
                             at_most=4.6 if points[k] == 4 * points[k - 1] else None,
                             note=spread(seconds[k] / seconds[k - 1]))


@suite(Chart("A step on 256^2", "seconds per step"), "coherence")
def cut_step(setup: Setup) -> Iterator[Figure]:
    """channel-2d on 256^2 against large-2d, whose eps is 0.01, and on each of --ranks"""
    case, large = _short(setup, 256), setup.case("large-2d", [256, 256]).steps(setup.steps)
    jobs = [(large, setup.ranks[0]), *((case, ranks) for ranks in setup.ranks)]
    seconds = setup.in_turns(jobs)
    for (each, ranks), own in zip(jobs, seconds):
        yield Figure("seconds per step", f"{each} on {ranks}", own.mean(),
                     note=setup.conditions(each, ranks))
    yield Figure("step over large-2d's", str(case), seconds[1].mean() / seconds[0].mean(),
                 at_most=2, note=spread(seconds[1] / seconds[0]))
    for ranks, own in zip(setup.ranks[1:], seconds[2:]):
        yield Figure("speed-up", f"{case} on {ranks}", seconds[1].mean() / own.mean(),
                     at_least=1.8 if (setup.ranks[0], ranks) == (1, 2) else None,
                     note=spread(seconds[1] / own))


@suite(Chart("A step on 24^3", "seconds per step"), "coherence")
def cut_cube(setup: Setup) -> Iterator[Figure]:
    """a step of channel-3d on 24^3 and one rank, beside the program of --against"""
    case = setup.case("channel-3d", [24, 24, 24]).steps(setup.steps)
    seconds = setup.beside_other(case, 1) if setup.other else setup.in_turns([(case, 1)])
    yield Figure("seconds per step", str(case), seconds[0].mean())
    if setup.other:
        yield Figure("speed over the other", str(case), seconds[1].mean() / seconds[0].mean(),
                     at_least=2, note=spread(seconds[1] / seconds[0]))
        ours, theirs = (machine.run(case).density[-1] for machine in (setup.machine, setup.other))
        yield Figure("difference in density", str(case), distance(ours, theirs),
                     at_most=case["solver.tolerance"])


@suite(Chart("The largest grids with a cut", "peak GB of all ranks"), "coherence")
def cut_largest(setup: Setup) -> Iterator[Figure]:
    """the memory of one step of channel-2d on 1024^2, and of two of channel-3d on 48^3"""
    ranks, plane = setup.ranks[-1], _cut(_channel(setup, 1024))
    for case in (plane.set({"time.end": plane["time.step"]}), setup.case("channel-3d")):
        run, expected = setup.metered.run(case, ranks)
        series = f"{case} on {ranks}"
        yield Figure("peak GB of all ranks", series, run.cost.total_peak_bytes / 1e9, at_most=16,
                     note=f"`check` expects {ranks * expected.bytes_per_rank / 1e9:.3g}")
        yield Figure("own seconds of the last step", series, run.cost.own_seconds)


@suite(Chart("Weak scaling with a cut", "own time over that of the fewest ranks", "ranks",
             ideal_slope=0), "coherence")
def cut_weak(setup: Setup) -> Iterator[Figure]:
    """channel-2d with 128 x 128 cells a rank, under the meter, on up to 16 ranks or on --ranks"""
    tile = _short(setup, 128)
    series, first = f"{tile} a rank", None
    for ranks in setup.many_ranks if setup.many_ranks == setup.ranks else (1, 4, 16):
        run = setup.metered.run(tiled(tile, ranks), ranks)[0]
        first = first or run.cost
        yield Figure("own time over that of the fewest ranks", series,
                     run.cost.own_seconds / first.own_seconds, ranks, at_most=1.5,
                     note=f"{run.cost.own_seconds:.3g} s; {run.layout}")
        yield Figure("memory over that of the fewest ranks", series,
                     run.cost.peak_bytes / first.peak_bytes, ranks, at_most=1.5,
                     note=f"{run.cost.peak_bytes / 1e6:.0f} MB")
