"""What a suite is, and what it is given."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dense_case import Array

from .charts import Chart
from .figures import Figure
from .jobs import Case, Machine
from .metered import Metered
from .projection import Network


@dataclass(frozen=True)
class Setup:
    """The options of `bench/run`."""

    machine: Machine
    other: Machine | None  # with the program of --against
    metered: Metered
    clock: str
    network: Network
    ranks: list[int]
    many_ranks: list[int]  # of the cluster suites
    sizes: list[int]
    steps: int
    repeats: int
    shrink: int
    end: float
    overrides: tuple[str, ...]
    kwant_python: str
    transistor_program: Path | None = None

    def shrunk(self, cells: list[int]) -> list[int]:
        return [max(4, count // self.shrink) for count in cells]

    def case(self, name: str, cells: list[int] | None = None) -> Case:
        """The lattices shrink by losing periods, and the other cases by coarsening."""
        case = Case(name, self.overrides)
        cells = self.shrunk(cells or case["grid.cells"])
        lattice = name.startswith(("large", "channel"))
        return case.cut(cells) if lattice else case.set({"grid.cells": cells})

    def in_turns(self, jobs: Sequence[tuple[Case, int]]) -> Array:
        """The seconds per step of each case and rank count, as [jobs, repeats].

        The jobs take turns, forward and back, so that a drift in the machine's speed meets all.
        """
        return self._turns([(self.machine, *job) for job in jobs])

    def beside_other(self, case: Case, ranks: int) -> Array:
        """The same for one job, by this program and by that of --against."""
        assert self.other
        return self._turns([(self.machine, case, ranks), (self.other, case, ranks)])

    def _turns(self, jobs: Sequence[tuple[Machine, Case, int]]) -> Array:
        seconds = np.empty((len(jobs), self.repeats))
        for turn in range(self.repeats):
            for k, (machine, case, ranks) in list(enumerate(jobs))[::-1 if turn % 2 else 1]:
                seconds[k, turn] = machine.run(case, ranks, turn).seconds_per_step
        return seconds

    def conditions(self, case: Case, ranks: int) -> str:
        """A note on a job of `in_turns`: its method, and what the machine gave it."""
        runs = [self.machine.run(case, ranks, turn) for turn in range(self.repeats)]
        share = np.mean([run.core_share for run in runs])
        return f"{runs[0].method}, on a core {share:.1%} of the time"


Measure = Callable[[Setup], Iterator[Figure]]


@dataclass(frozen=True)
class Suite:
    measure: Measure
    chart: Chart
    group: str


SUITES: dict[str, Suite] = {}


def suite(chart: Chart, group: str = "node") -> Callable[[Measure], Measure]:
    """Registers a suite under its function's name. The docstring's first line is its help."""
    def register(measure: Measure) -> Measure:
        SUITES[measure.__name__.replace("_", "-")] = Suite(measure, chart, group)
        return measure

    return register


def tiled(tile: Case, count: int) -> Case:
    """A 2D case on `count` times the cells, as nearly square as can be."""
    across = max(n for n in range(1, math.isqrt(count) + 1) if count % n == 0)
    rows, columns = tile["grid.cells"]
    return tile.cut([rows * across, columns * count // across])


def spread(ratios: Array) -> str:
    """A note on a ratio of means, from the ratios of the single turns."""
    return f"{ratios.min():.3g} to {ratios.max():.3g} in {len(ratios)} turns" * (len(ratios) > 1)


def distance(values: Array, reference: Array) -> float:
    """Relative L1."""
    return float(np.abs(values - reference).sum() / np.abs(reference).sum())
