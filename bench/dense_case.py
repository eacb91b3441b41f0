"""A case file as matrices, for the programs that qlbgk is compared with.

It takes what the benchmarks use: scaled keys, formulas without t, and the "maxwellian" start.
"""

from __future__ import annotations

import argparse
import ast
import math
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
from scipy import linalg, sparse

Array = npt.NDArray[Any]

_OPERATORS: dict[type, Any] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.USub: np.negative, ast.UAdd: np.positive, ast.Lt: np.less,
    ast.LtE: np.less_equal, ast.Gt: np.greater, ast.GtE: np.greater_equal}
_FUNCTIONS = ("abs", "sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")


def _evaluate(node: ast.expr, names: dict[str, Any]) -> Any:
    def apply(function: Any, *operands: ast.expr) -> Any:
        return 1.0 * function(*(_evaluate(operand, names) for operand in operands))

    match node:
        case ast.Constant(value=value):
            return float(value)
        case ast.Name(id=name) if name in names:
            return names[name]
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in _OPERATORS:
            return apply(_OPERATORS[type(operator)], operand)
        case ast.BinOp(left=left, op=binary, right=right) if type(binary) in _OPERATORS:
            return apply(_OPERATORS[type(binary)], left, right)
        case ast.Compare(left=left, ops=[test], comparators=[right]) if type(test) in _OPERATORS:
            return apply(_OPERATORS[type(test)], left, right)
        case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _FUNCTIONS:
            return apply(getattr(np, name), argument)
    raise SystemExit(f"the comparison programs cannot evaluate '{ast.unparse(node)}'")


def read_tables(path: Path, overrides: Iterable[str] = ()) -> dict[str, Any]:
    """The case's tables, after each "table.key=value"."""
    tables = tomllib.loads(path.read_text())
    for override in overrides:
        name, _, text = override.partition("=")
        table, _, key = name.partition(".")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        tables.setdefault(table, {})[key] = value
    return tables


def _second_difference(cells: int, order: int, boundary: str) -> sparse.csr_matrix:
    """The central difference on a unit spacing, folded at the walls."""
    radius = order // 2
    matrix = sparse.lil_matrix((cells, cells))
    for reach in range(1, radius + 1):
        weight = (2 * (-1)**(reach + 1) / reach**2
                  * math.comb(2 * radius, radius - reach) / math.comb(2 * radius, radius))
        for i in range(cells):
            matrix[i, i] -= 2 * weight
            for j in (i - reach, i + reach):
                turns, j = divmod(j, cells)
                mirrored = boundary != "periodic" and turns % 2 == 1
                sign = -1 if mirrored and boundary == "dirichlet" else 1
                matrix[i, cells - 1 - j if mirrored else j] += sign * weight
    return matrix.tocsr()


class DenseCase:
    """The Hamiltonian and the start of a case. Fields are flat, with x fastest."""

    def __init__(self, path: Path, overrides: Iterable[str] = ()) -> None:
        self.tables = read_tables(path, overrides)
        grid, physics = self.tables["grid"], self.tables["physics"]
        if "poisson" in self.tables or self.tables["initial"]["kind"] != "maxwellian":
            raise SystemExit(f"{path}: the comparison needs a maxwellian start and no [poisson]")
        self.epsilon = float(physics["epsilon"])
        self.temperature = float(physics.get("temperature", 1))
        self.tolerance = float(self.tables.get("solver", {}).get("tolerance", 1e-8))

        cells = np.atleast_1d(grid["cells"])
        lower, upper, boundary = (np.broadcast_to(grid.get(key, default), cells.shape) for
                                  key, default in (("lower", 0), ("upper", 1),
                                                   ("boundary", "neumann")))
        spacing = (upper - lower) / cells
        self.volume = float(np.prod(spacing))
        self.points = int(np.prod(cells))
        index = np.unravel_index(np.arange(self.points), cells, order="F")
        self._names = {"pi": np.pi, **self.tables.get("parameters", {})}
        laplacian = sparse.csr_matrix((1, 1))
        for axis, h in enumerate(spacing):
            self._names["xyz"[axis]] = lower[axis] + (index[axis] + 0.5) * h
            line = _second_difference(int(cells[axis]), grid.get("order", 2), boundary[axis])
            laplacian = sparse.kronsum(laplacian, line / h**2)
        self.hamiltonian = sparse.csr_matrix(
            sparse.diags(self.field("physics", "potential"))
            - physics.get("beta", 1)**2 * laplacian)

    def field(self, table: str, key: str) -> Array:
        formula = str(self.tables[table].get(key, 0)).replace("^", "**").strip()
        return np.full(self.points, _evaluate(ast.parse(formula, mode="eval").body, self._names))

    def equilibrium(self, potential: Array, trace: float) -> tuple[Array, Array]:
        """A shifted so that theta = exp(-(H + A)/T) has this trace, and Y with theta = Y Y^T."""
        matrix = (self.hamiltonian + sparse.diags(potential)).toarray(order="F")
        levels, vectors = linalg.eigh(matrix, overwrite_a=True, check_finite=False, driver="evd")
        weights = np.exp((levels[0] - levels) / self.temperature)
        total = weights.sum()
        kept = np.count_nonzero(np.cumsum(weights[::-1]) > 1e-2 * self.tolerance * total)
        shift = self.temperature * np.log(total / trace) - levels[0]
        return potential + shift, vectors[:, :kept] * np.sqrt(weights[:kept] * trace / total)

    def start(self) -> tuple[Array, Array]:
        """A at t = 0, and Z with rho = Z Z*."""
        potential, factor = self.equilibrium(self.field("initial", "chemical_potential"),
                                             self.tables["initial"].get("mass", 1))
        return potential, np.exp(1j * self.field("initial", "phase"))[:, None] * factor


def case_from_arguments(description: str) -> tuple[DenseCase, int]:
    """The case that the command line names, and its number of steps."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("case", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE")
    options = parser.parse_args()
    case = DenseCase(options.case, options.set)
    clock = case.tables["time"]
    steps = round(clock["end"] / clock["step"])
    if "tolerance" in clock or not math.isclose(steps * clock["step"], clock["end"]):
        raise SystemExit(f"{options.case}: the comparison needs fixed steps that divide time.end")
    return case, steps
