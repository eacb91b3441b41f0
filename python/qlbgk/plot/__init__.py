"""Figures of results. Each is a matplotlib Figure that needs no display."""

from .animation import animate
from .convergence import convergence_figure
from .figures import diagnostics_figure, fields_figure, overview_figure, phase_space_figure

__all__ = ["animate", "convergence_figure", "diagnostics_figure", "fields_figure",
           "overview_figure", "phase_space_figure"]
