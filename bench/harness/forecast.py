"""What `qlbgk check` expects of a run."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .jobs import Case, Failure, Machine

_UNITS = {"B": 1, "kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12, "PB": 1e15,
          "s": 1, "min": 60, "h": 3600, "days": 86400}


@dataclass(frozen=True)
class Forecast:
    method: str
    layout: str
    bytes_per_rank: float
    seconds_per_step: float


def read_forecast(text: str) -> Forecast:
    def line(label: str, pattern: str) -> str:
        found = re.search(rf"^# {label} +{pattern}", text, re.M)
        if not found:
            raise Failure(f"`qlbgk check` printed no {label}")
        return found[1]

    def amount(label: str) -> float:
        """Such as "1.25 GB" or "4 min 05 s"."""
        words = line(label, rf"about ((?:[\d.e+-]+ (?:{'|'.join(_UNITS)})\b ?)+)").split()
        return sum(float(number) * _UNITS[unit] for number, unit in zip(words[::2], words[1::2]))

    return Forecast(line("method", r"(\w+)"), line("layout", "(.*)"), amount("memory"),
                    amount("(?:step|state)"))


def forecast(machine: Machine, case: Case, ranks: int) -> Forecast:
    return read_forecast(machine.output(machine.program, "check", *case.words, "--ranks", ranks))
