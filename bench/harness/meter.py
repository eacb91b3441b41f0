"""What the PMPI meter of bench/meter has recorded."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .jobs import Case, Failure, Machine, States, timed


@dataclass(frozen=True)
class Cost:
    """Times and counts are per step, each on the rank that has the most of it."""

    own_seconds: float  # processor time outside MPI
    mean_own_seconds: float  # over the ranks
    wall_seconds: float
    messages: float  # between two ranks
    collectives: float
    latencies: float  # one per message, and log2 of its ranks per collective
    bytes: float
    peak_bytes: float  # of the fullest rank, over the whole run
    total_peak_bytes: float

    def seconds(self, clock: str) -> float:
        return self.wall_seconds if clock == "wall" else self.own_seconds


def _rows(path: Path) -> Any:
    if not path.exists():
        raise Failure("the meter wrote nothing; is it built with the program's MPI?")
    return np.genfromtxt(path, delimiter=",", names=True, ndmin=1)


def busiest_seconds(path: Path) -> float:
    """The most own time that a rank took over the whole job, with its start and its output."""
    rows = _rows(path)
    return float(np.bincount(rows["rank"].astype(int), rows["own_seconds"]).max())


def steady_under_meter(machine: Machine, case: Case, ranks: int) -> tuple[float, States]:
    """The own time of the busiest rank, and the states."""
    with tempfile.TemporaryDirectory(dir=machine.folder) as name:
        rows = Path(name) / "meter.csv"
        states = machine.steady(case, ranks, machine.metering(rows))
        return busiest_seconds(rows), states


def total_peak_bytes(path: Path) -> float:
    """The sum of the ranks' peak memory."""
    rows = _rows(path)
    return float(sum(rows["peak_bytes"][rows["rank"] == rank].max() for rank in set(rows["rank"])))


def read_cost(path: Path) -> Cost:
    rows = _rows(path)
    table = rows.reshape(int(rows["rank"][-1]) + 1, -1)
    if table.shape[1] < 2:
        raise Failure("the program marked no steps for the meter")
    steps = timed(table[:, :-1].T)  # the last row is what follows the last step
    mean = {name: steps[name].mean(axis=0) for name in rows.dtype.names}
    peaks = table["peak_bytes"][:, -1]
    return Cost(*map(float, (
        mean["own_seconds"].max(), mean["own_seconds"].mean(), mean["wall_seconds"].max(),
        mean["messages"].max(), mean["collectives"].max(),
        (mean["messages"] + mean["rounds"]).max(),
        (mean["message_bytes"] + mean["collective_bytes"]).max(), peaks.max(), peaks.sum())))
