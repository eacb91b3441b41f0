"""Runs qlbgk, a solver for the quantum Liouville-BGK equation, and reads and draws its results.

MPI and the compiled part are loaded when the first case is run, and reading needs neither.
"""

from .convergence import (CellRow, ConvergenceRow, LengthRow, load_cells, load_convergence,
                          load_lengths)
from .errors import CallbackError, Error, InputError, SolverError
from .landauer import Conductance, conductance
from .phase_space import Coherence, Wigner, coherence, wigner
from .result import (Axis, CellMap, Contact, Electrode, Field, Gate, Modes, Result, Series, Sweep,
                     Valley, load)
from .simulation import Diagnostics, Simulation, ValleyState, example
from .small_signals import SmallSignals
from .spectra import Spectrum, SpectrumState
from .stationary import steady
from .transfer import TransferCurve, transfer_curve

__version__ = "0.4.0"

__all__ = [
    "Axis", "CallbackError", "CellMap", "Coherence", "Contact", "ConvergenceRow", "Diagnostics",
    "Electrode",
    "Error", "Field", "Gate", "InputError", "LengthRow", "Modes", "Result", "Series", "Simulation",
    "SmallSignals",
    "SolverError", "Sweep", "TransferCurve", "Valley", "ValleyState", "Wigner", "coherence",
    "example", "load", "load_convergence", "load_lengths", "steady", "transfer_curve", "wigner",
    "CellRow", "Conductance", "Spectrum", "SpectrumState", "conductance", "load_cells",
]
