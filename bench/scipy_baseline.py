"""`ap-positive` in dense SciPy: the program that a researcher would otherwise write.

It solves the same problem a step as qlbgk (docs/method.md), to the same tolerance, by L-BFGS with
the same preconditioner and an extrapolated first guess. An evaluation is one LAPACK
eigendecomposition. H is diagonalised once, outside the timed steps, so a flight is a matrix
product. It prints JSON: the seconds and evaluations of each step, and the last density.
"""

from __future__ import annotations

import json
import os
import time
from collections.abc import Callable
from dataclasses import dataclass

# OpenBLAS reads this when NumPy loads it.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np  # noqa: E402
from scipy import fft, linalg, sparse, special  # noqa: E402
from scipy.sparse.linalg import LinearOperator, cg  # noqa: E402

from dense_case import Array, DenseCase, case_from_arguments  # noqa: E402

Operator = Callable[[Array], Array]


class Coefficients:
    """What a step of length dt needs."""

    def __init__(self, dt: float, epsilon: float) -> None:
        tau = epsilon**2
        p1, p2, p3, p4 = special.gammainc([1, 2, 3, 4], dt / tau)
        xi = dt * p2 - 2 * tau * p3
        self.kept = np.exp(-dt / tau)
        self.renewed = p1
        self.weight = xi / p1
        self.age = tau * p2 / p1
        lag = max(0, (dt - self.age - (dt**2 * p2 / 2 - 3 * tau**2 * p4) / xi) / dt)
        self.memory = lag / (1 + lag)

        # The two-point Gauss rule of exp(-S) on [0, dt/tau], from its first three moments.
        mean, second, third = p2 / p1, 2 * p3 / p1, 6 * p4 / p1
        variance = second - mean**2
        skew = (third - 3 * mean * variance - mean**3) / (2 * variance)
        offsets = skew + np.array([-1, 1]) * np.sqrt(skew**2 + variance)
        self.gauss_times = tau * (mean + offsets)
        self.gauss_weights = np.abs(offsets[::-1]) / (offsets[1] - offsets[0])


def expansion(matrix: sparse.csr_matrix, function: Operator) -> Operator:
    """A positive function of a positive matrix, to a part in 1000, as a Chebyshev series."""
    top = abs(matrix).sum(axis=1).max()
    doubled = sparse.csr_matrix(4 / top * matrix - 2 * sparse.identity(matrix.shape[0]))
    nodes = 4096
    values = function(top * (1 + np.cos(np.pi * (np.arange(nodes) + 0.5) / nodes)) / 2)
    series = fft.dct(values) / nodes
    tails = np.cumsum(np.abs(series[::-1]))
    series = series[:max(2, np.count_nonzero(tails > 1e-3 * values.min()))]

    def apply(before: Array) -> Array:
        now = doubled @ before / 2
        total = series[0] / 2 * before + series[1] * now
        for term in series[2:]:
            before, now = now, doubled @ now - before
            total += term * now
        return np.asarray(total)

    return apply


def preconditioner(case: DenseCase, density: Array, weight: float,
                   stiffness: sparse.csr_matrix) -> Operator:
    """The inverse of sqrt(n) g(H_n/T)/T sqrt(n) + w B, by a few conjugate-gradient iterations.

    Their own preconditioner has 2 sqrt(n) H_n sqrt(n) in the place of B.
    """
    def response(levels: Array) -> Array:
        u = np.sqrt(levels / case.temperature) / 2
        return np.asarray(special.dawsn(u) / (u * case.temperature))

    root = np.sqrt(np.maximum(density, 1e-12 * density.max()))
    shifted = case.hamiltonian - sparse.diags(case.hamiltonian @ root / root)
    forward = expansion(shifted, response)
    backward = expansion(
        shifted, lambda levels: np.asarray(1 / (response(levels) + 2 * weight * levels)))

    # Both act on sqrt(n) A, so that the tolerance weighs every point by its density.
    hessian, model = (LinearOperator(shifted.shape, product, dtype=float) for product in
                      (lambda x: forward(x) + stiffness @ (x / root) / root, backward))
    return lambda residual: np.asarray(
        cg(hessian, residual / root, M=model, tol=1e-2, atol=0, maxiter=200)[0] / root)


def lbfgs_direction(gradient: Array, pairs: list[tuple[Array, Array]], inverse: Operator) -> Array:
    """The two-loop recursion over the pairs of changes in A and in the gradient."""
    direction = -gradient
    alphas = []
    for s, y in reversed(pairs):
        alphas.append(s @ direction / (s @ y))
        direction = direction - alphas[-1] * y
    direction = inverse(direction)
    for (s, y), alpha in zip(pairs, reversed(alphas)):
        direction += (alpha - y @ direction / (s @ y)) * s
    return direction


@dataclass
class Iterate:
    potential: Array
    factor: Array
    density: Array


class Baseline:
    """rho is kept in the eigenbasis of H, where a flight multiplies its entries by phases."""

    def __init__(self, case: DenseCase) -> None:
        self.case = case
        self.dt = float(case.tables["time"]["step"])
        self.second_order = case.tables["time"].get("order", 2) == 2
        self.coefficients = Coefficients(self.dt, case.epsilon)
        self.links = sparse.triu(case.hamiltonian, 1, format="coo")
        self.levels, self.basis = linalg.eigh(case.hamiltonian.toarray(), driver="evd")
        potential, factor = case.start()
        self.rho = self._in_basis(factor)
        self.trace = np.trace(self.rho).real
        self.trend: Array | None = None
        self.flux: Array | None = None
        self.evaluations = 0
        self.last = self._evaluate(potential)

    def _in_basis(self, factor: Array) -> Array:
        # NumPy multiplies strided views without BLAS, 30 times as slowly.
        real, imag = (self.basis.T @ part.copy("K") for part in (factor.real, factor.imag))
        rotated = real + 1j * imag
        upper = linalg.blas.zherk(1.0, rotated)
        return np.asarray(upper + np.triu(upper, 1).conj().T)

    def _phases(self, duration: float) -> Array:
        turn = np.exp(-1j * duration / self.case.epsilon * self.levels)
        return np.outer(turn, turn.conj())

    def density(self, rho: Array) -> Array:
        product = self.basis @ np.ascontiguousarray(rho.real)
        return np.asarray(np.einsum("ij,ij->i", product, self.basis) / self.case.volume)

    def _evaluate(self, potential: Array) -> Iterate:
        self.evaluations += 1
        potential, factor = self.case.equilibrium(potential, self.trace)
        return Iterate(potential, factor, np.einsum("ij,ij->i", factor, factor) / self.case.volume)

    def _mobility(self, factor: Array) -> sparse.csr_matrix:
        """B, a graph Laplacian with the weights -2 H_ij theta_ij / v."""
        i, j = self.links.row, self.links.col
        weights = -2 / self.case.volume * self.links.data * (factor @ factor.T)[i, j]
        upper = sparse.csr_matrix((weights, (i, j)), shape=self.links.shape)
        both = upper + upper.T
        return sparse.diags(both @ np.ones(self.case.points)) - both

    def _minimise(self, point: Iterate, source: Array, stiffness: sparse.csr_matrix,
                  weight: float) -> Iterate:
        """Unit steps, halved until the gradient shrinks: J itself is lost in rounding too soon."""
        def gradient(at: Iterate) -> Array:
            return np.asarray(source + stiffness @ at.potential - at.density)

        pairs: list[tuple[Array, Array]] = []
        residual = gradient(point)
        for _ in range(200):
            size = np.abs(residual).sum()
            if size <= self.case.tolerance * source.sum():
                return point
            direction = lbfgs_direction(
                residual, pairs, preconditioner(self.case, point.density, weight, stiffness))
            for length in 0.5**np.arange(8):
                trial = self._evaluate(point.potential + length * direction)
                change = gradient(trial) - residual
                if np.abs(residual + change).sum() < size:
                    break
            pairs.append((trial.potential - point.potential, change))
            point, residual = trial, residual + change
        raise SystemExit("the baseline's minimisation did not converge")

    def step(self) -> None:
        k = self.coefficients
        source = self.density(self.rho * sum(weight * self._phases(duration) for weight, duration
                                             in zip(k.gauss_weights, k.gauss_times)))
        guess, trace = self.last, 1.0
        if self.trend is not None:
            # B belongs to the extrapolated A itself, before the shift that restores the mass.
            ahead = guess.potential + self.trend
            guess = self._evaluate(ahead)
            trace = np.exp((guess.potential[0] - ahead[0]) / self.case.temperature)
        mobility = trace * self._mobility(guess.factor)
        memory = k.memory if self.second_order and self.flux is not None else 0
        remembered = 0 if self.flux is None else memory * self.flux
        weight = k.weight * (1 - memory)
        new = self._minimise(guess, source + k.weight * remembered, weight * mobility, weight)

        # The first step crosses the initial layer, so it shows no trend.
        if self.second_order and self.flux is not None:
            self.trend = new.potential - self.last.potential
        self.last = new
        self.flux = remembered + (1 - memory) * (mobility @ new.potential)
        kick = np.exp(1j * k.age / self.case.epsilon * new.potential)
        rho = k.renewed * self._in_basis(kick[:, None] * new.factor)
        if k.kept > 1e-2 * self.case.tolerance:
            rho += k.kept * self._phases(self.dt) * self.rho
        self.rho = rho


def main() -> None:
    case, steps = case_from_arguments(__doc__)
    if case.tables["time"].get("scheme", "ap-positive") != "ap-positive":
        raise SystemExit("the baseline runs only `ap-positive`")

    solver = Baseline(case)
    seconds, evaluations = [], []
    for _ in range(steps):
        solver.evaluations = 0
        began = time.perf_counter()
        solver.step()
        seconds.append(time.perf_counter() - began)
        evaluations.append(solver.evaluations)
    print(json.dumps({"step_seconds": seconds, "evaluations": evaluations,
                      "density": solver.density(solver.rho).tolist()}))


if __name__ == "__main__":
    main()
