"""Variants of the benchmark cases, and their runs."""

from __future__ import annotations

import json
import math
import os
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import qlbgk
from dense_case import Array, read_tables

BENCH = Path(__file__).resolve().parents[1]
LOCAL_LAUNCHER = "mpirun -n {ranks}"
WARM_UP = 3  # steps that lack the history from which later ones guess their solution


def timed(steps: Array) -> Array:
    """The steps after the warm-up, or the last one of a run that has no others."""
    return steps[min(WARM_UP, len(steps) - 1):]


class Failure(Exception):
    """A program that a suite needs has failed."""


@dataclass(frozen=True)
class Case:
    """A file of bench/cases, or else of tests/cases, and the overrides that it runs with."""

    name: str
    overrides: tuple[str, ...] = ()

    @property
    def path(self) -> Path:
        own = BENCH / "cases" / f"{self.name}.toml"
        return own if own.exists() else BENCH.parent / "tests" / "cases" / own.name

    @property
    def words(self) -> list[str]:
        return [str(self.path), *(word for item in self.overrides for word in ("--set", item))]

    def __getitem__(self, key: str) -> Any:
        table, name = key.split(".")
        return read_tables(self.path, self.overrides)[table][name]

    def has(self, table: str) -> bool:
        return table in read_tables(self.path, self.overrides)

    def __str__(self) -> str:
        return f"{self.name} {'x'.join(map(str, self['grid.cells']))}"

    def set(self, values: dict[str, Any]) -> Case:
        """Equal variants compare equal, so that a run serves every suite that needs it."""
        given = read_tables(self.path)
        merged = dict(item.split("=", 1) for item in self.overrides)
        for key, value in values.items():
            table, name = key.split(".")
            merged[key] = json.dumps(value)
            if given.get(table, {}).get(name) == value:
                del merged[key]
        return replace(self, overrides=tuple(f"{key}={merged[key]}" for key in sorted(merged)))

    def steps(self, count: int) -> Case:
        """With `count` steps to time."""
        return self.set({"time.end": (WARM_UP + count) * self["time.step"]})

    def cut(self, cells: list[int]) -> Case:
        """The same spacing on another number of cells."""
        upper = [low + (high - low) * new / old for low, high, new, old
                 in zip(self["grid.lower"], self["grid.upper"], cells, self["grid.cells"])]
        return self.set({"grid.cells": cells, "grid.upper": upper})

    def charged(self) -> Case:
        """With Poisson coupling to a neutral background, and a Debye length of 4 thermal ones."""
        volume = math.prod(np.subtract(self["grid.upper"], self["grid.lower"]))
        doping = self["initial.mass"] / volume
        debye = 4 * self["physics.beta"] / math.sqrt(self["physics.temperature"])
        return self.set({
            "poisson.alpha": debye * math.sqrt(doping / self["physics.temperature"]),
            "poisson.doping": doping,
            "poisson.boundary": "periodic" if self["grid.boundary"] == "periodic" else "dirichlet"})


@dataclass(frozen=True)
class Run:
    method: str
    step_seconds: Array
    evaluations: Array
    density: Array  # [frames, points]
    peak_megabytes: list[float]  # resident, of each rank
    core_share: float  # of the wall time in which a rank had a core, which waiting ranks keep busy
    phase_seconds: dict[str, float]  # mean over the ranks, with the start and the output

    @property
    def seconds_per_step(self) -> float:
        return float(timed(self.step_seconds).mean())


@dataclass(frozen=True)
class States:
    """What `qlbgk steady` found, with a row for each state."""

    seconds: Array
    evaluations: Array
    currents: Array  # [states, contacts]
    density: Array  # [states, points]

    @property
    def imbalance(self) -> float:
        """The largest sum of a state's currents, over the largest current."""
        return float(np.abs(self.currents.sum(axis=1)).max() / np.abs(self.currents).max())


def _stages(log: str) -> dict[str, float]:
    """The stage summary of PETSc's -log_view."""
    seconds: dict[str, float] = {}
    for name, value in re.findall(r"^ *\d+: +([\w ]+): +(\d\.\d+e[-+]\d+) +[\d.]+%", log, re.M):
        phase = "other" if name == "Main Stage" else name
        seconds[phase] = seconds.get(phase, 0) + float(value)
    return seconds


class Machine:
    """Starts programs one at a time, and keeps their logs."""

    def __init__(self, build: Path, folder: Path, launcher: str,
                 program: Path | None = None) -> None:
        self.build = build
        self.program = program or build / "qlbgk"
        self.folder = folder
        self.launcher = launcher
        self._runs: dict[tuple[Case, int, int], Run] = {}

    def output(self, *words: object) -> str:
        command = [str(word) for word in words]
        try:
            job = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                                 env={**os.environ, "OPENBLAS_NUM_THREADS": "1"})
        except OSError as error:
            raise Failure(f"{command[0]}: {error.strerror}") from None
        with open(self.folder / "log.txt", "a") as log:
            print("$", shlex.join(command), "\n" + job.stderr, file=log)
        if job.returncode != 0:
            raise Failure(f"exit {job.returncode} from {shlex.join(command)}\n{job.stderr[-600:]}")
        return job.stdout

    def launch(self, ranks: int) -> list[str]:
        return shlex.split(self.launcher.replace("{ranks}", str(ranks)))

    def metering(self, rows: Path) -> list[str]:
        """What goes before a program, so that the meter writes its `rows`."""
        return ["env", f"QLBGK_METER={rows}", f"LD_PRELOAD={self.build / 'libbench_meter.so'}"]

    def launch_turn(self, ranks: int, turn: int) -> list[str]:
        launcher = self.launch(ranks)
        if ranks == 1 and self.launcher == LOCAL_LAUNCHER:
            # mpirun would always take the first core, which may be slower than the others.
            cores = sorted(os.sched_getaffinity(0))
            launcher += ["taskset", "--cpu-list", str(cores[turn % len(cores)])]
        return launcher

    def script(self, name: str, case: Case) -> Any:
        """The JSON that a comparison program of bench/ prints."""
        return json.loads(self.output(sys.executable, BENCH / name, *case.words).splitlines()[-1])

    def steady(self, case: Case, ranks: int = 1, before: Sequence[str] = ()) -> States:
        """`before` goes between the launcher and the program."""
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            output = Path(scratch) / "steady.h5"
            self.output(*self.launch(ranks), *before, self.program, "steady", *case.words,
                        "--output", output)
            with qlbgk.load(output) as result:
                return States(result.diagnostics["step_seconds"].values,
                              result.diagnostics["evaluations"].values,
                              np.transpose([c.current.values for c in result.contacts.values()]),
                              result.density[:].reshape(result.frames, -1))

    def run(self, case: Case, ranks: int = 1, turn: int = 0) -> Run:
        """Another `turn` runs it anew."""
        if (case, ranks, turn) not in self._runs:
            with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
                self._runs[case, ranks, turn] = self._measure(case, ranks, turn, Path(scratch))
        return self._runs[case, ranks, turn]

    def _measure(self, case: Case, ranks: int, turn: int, scratch: Path) -> Run:
        launcher = self.launch_turn(ranks, turn)
        stages = self.output(
            *launcher, "time", "-a", "-o", scratch / "usage", "-f", "%M %e %U %S",
            self.program, "run", *case.words, "--output", scratch / "run.h5", "--", "-log_view")
        kib, wall, user, system = np.loadtxt(scratch / "usage", ndmin=2).T
        with qlbgk.load(scratch / "run.h5") as result:
            return Run(str(result.attributes["method"]),
                       result.diagnostics["step_seconds"].values[1:],
                       result.diagnostics["evaluations"].values[1:],
                       result.density[:].reshape(result.frames, -1),
                       list(kib * 1024e-6), float((user + system).sum() / wall.sum()),
                       _stages(stages))
