"""Suites on how the cost follows the grid and the ranks."""

from __future__ import annotations

import math
from collections.abc import Iterator

from .charts import Chart
from .figures import Figure
from .suite import Setup, suite


@suite(Chart("Cost against N", "seconds per step", "points", ideal_slope=1))
def cost(setup: Setup) -> Iterator[Figure]:
    """the time of a large-2d step on each of --sizes"""
    ranks = setup.ranks[-1]
    before: tuple[int, float] | None = None
    for size in setup.sizes:
        case = setup.case("large-2d", [size, size])
        run = setup.machine.run(case.steps(setup.steps), ranks)
        points, series = math.prod(case["grid.cells"]), f"large-2d on {ranks}"
        yield Figure("seconds per step", series, run.seconds_per_step, points, note=run.method)
        if before:
            yield Figure("growth of the step", series, run.seconds_per_step / before[1], points,
                         at_most=4.8 if points == 4 * before[0] else None)
        before = points, run.seconds_per_step


@suite(Chart("Strong scaling", "speed-up", "ranks", ideal_slope=1))
def strong(setup: Setup) -> Iterator[Figure]:
    """the same problem on each of --ranks"""
    for name, least in (("dot-2d", 1.6), ("large-2d", 1.8), ("large-3d", 1.8)):
        case = setup.case(name).steps(setup.steps)
        base = setup.machine.run(case, setup.ranks[0])
        for ranks in setup.ranks:
            run = setup.machine.run(case, ranks)
            yield Figure("seconds per step", str(case), run.seconds_per_step, ranks,
                         note=run.method)
            yield Figure("speed-up", str(case), base.seconds_per_step / run.seconds_per_step, ranks,
                         at_least=least if (setup.ranks[0], ranks) == (1, 2) else None)


@suite(Chart("Weak scaling", "efficiency", "ranks", ideal_slope=0))
def weak(setup: Setup) -> Iterator[Figure]:
    """large-2d with 256 x 256 cells for each of --ranks"""
    tile = setup.case("large-2d", [256, 256]).steps(setup.steps)
    side, series = tile["grid.cells"][0], f"{tile} per rank"
    seconds = []
    for ranks in setup.ranks:
        across = max(n for n in range(1, math.isqrt(ranks) + 1) if ranks % n == 0)
        run = setup.machine.run(tile.cut([side * across, side * ranks // across]), ranks)
        seconds.append(run.seconds_per_step)
        yield Figure("seconds per step", series, seconds[-1], ranks, note=run.method)
        yield Figure("efficiency", series, seconds[0] / seconds[-1], ranks,
                     at_least=0.9 if (setup.ranks[0], ranks) == (1, 2) else None)


@suite(Chart("Two steps on the largest grids", "peak MB of all ranks"))
def largest(setup: Setup) -> Iterator[Figure]:
    """two steps at 1024^2 and at 64^3"""
    ranks = setup.ranks[-1]
    for case in (setup.case("large-2d", [1024] * 2), setup.case("large-3d", [64] * 3)):
        run = setup.machine.run(case.steps(2), ranks)
        series = f"{case} on {ranks}"
        yield Figure("seconds per step", series, run.seconds_per_step, note=run.method)
        yield Figure("peak MB of all ranks", series, sum(run.peak_megabytes),
                     at_most=4000 if ranks == 2 else None)
