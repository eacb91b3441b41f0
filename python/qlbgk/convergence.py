"""The CSV table that `qlbgk converge` writes."""

from __future__ import annotations

import csv
import math
import os
from dataclasses import dataclass

from .errors import Error

_NUMBERS = ("epsilon", "step", "error_density", "order_density", "error_trace", "order_trace",
            "reference_error", "seconds")
_COLUMNS = ("scheme", "order", *_NUMBERS, "status")


@dataclass(frozen=True)
class ConvergenceRow:
    """One run. What is undefined is NaN; `status` is "ok" or the reason why the run failed."""

    scheme: str
    order: str
    epsilon: float
    step: float
    error_density: float
    order_density: float
    error_trace: float
    order_trace: float
    reference_error: float
    seconds: float
    status: str


def _number(text: str, place: str, decimal_comma: bool) -> float:
    try:
        return float(text.replace(",", ".") if decimal_comma else text) if text else math.nan
    except ValueError:
        raise Error(f"{place}: '{text}' is not a number") from None


def _text(path: str | os.PathLike[str]) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError as error:
        raise Error(f"{path}: {error.strerror}") from None
    utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    return data.decode("utf-16" if utf16 else "utf-8-sig", errors="replace")


def load_convergence(path: str | os.PathLike[str]) -> list[ConvergenceRow]:
    """Reads the table, also after a spreadsheet has saved it with semicolons or tabs."""
    lines = _text(path).splitlines()
    first = next((line for line in lines if line.strip()), "")
    delimiter = max(",;\t", key=first.count)
    reader = csv.reader(lines, delimiter=delimiter)
    try:
        table = [(reader.line_num, [cell.strip() for cell in cells])
                 for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise Error(f"{path}:{reader.line_num}: {error}") from None

    header = table[0][1] if table else []
    for column in _COLUMNS:
        if column not in header:
            raise Error(f"{path} is not a table of `qlbgk converge`: it has no column '{column}'")
    rows = []
    for line, cells in table[1:]:
        if len(cells) != len(header):
            raise Error(f"{path}:{line}: {len(cells)} cells, but the header has {len(header)}")
        record = dict(zip(header, cells))
        numbers = {name: _number(record[name], f"{path}:{line}: {name}", delimiter != ",")
                   for name in _NUMBERS}
        rows.append(ConvergenceRow(scheme=record["scheme"], order=record["order"],
                                   status=record["status"], **numbers))
    return rows
