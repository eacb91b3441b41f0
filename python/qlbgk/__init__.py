"""Reads and draws the results of qlbgk, a solver for the quantum Liouville-BGK equation."""

from .convergence import ConvergenceRow, load_convergence
from .errors import Error
from .phase_space import Coherence, Wigner, coherence, wigner
from .result import Axis, Field, Modes, Result, Series, load

__all__ = [
    "Axis", "Coherence", "ConvergenceRow", "Error", "Field", "Modes", "Result", "Series", "Wigner",
    "coherence", "load", "load_convergence", "wigner",
]
