"""Whole figures of a result, put together from panels."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import Error
from ..result import Result
from . import diagnostics, maps, profiles, style

# Draws a row of three panels.
_Row = Callable[[Sequence[Axes]], None]


def _figure(result: Result, rows: list[_Row]) -> Figure:
    cells = r" $\times$ ".join(str(len(axis.values)) for axis in result.axes)
    scheme = result.case.get("time", {}).get("scheme", "")
    parts = [f"{style.plain(result.path.name)}: {cells} cells", style.plain(scheme)]
    figure, grid = style.panels(len(rows), 3, ", ".join(filter(None, parts)))
    for draw, row in zip(rows, grid):
        draw(row)
    return figure


def frame_index(result: Result, frame: int) -> int:
    """A frame counted from the start; negative ones count from the end."""
    if result.frames == 0:
        raise Error(f"{result.path} holds no frame yet")
    if not -result.frames <= frame < result.frames:
        raise Error(f"{result.path} has no frame {frame}: its frames are 0 to {result.frames - 1}")
    return frame % result.frames


def _profile_rows(result: Result, frame: int) -> list[_Row]:
    def curves(row: Sequence[Axes]) -> None:
        for panel, name in zip(row, ("density", "current", "potential")):
            profiles.draw_profiles(panel, result, name, style.spread(frame, 5))

    def histories(row: Sequence[Axes]) -> None:
        for panel, name in zip(row, ("density", "current", "chemical_potential")):
            profiles.draw_history(panel, result, name)

    return [curves, histories]


def _map_row(result: Result, views: list[tuple[str, int, maps.Plane]], shared: bool) -> _Row:
    """Each view is a quantity, a frame and a plane. Densities carry the current lines."""
    def draw(row: Sequence[Axes]) -> None:
        limits = style.limits(*(plane.read(result, name, frame) for name, frame, plane in views))
        strongest = max(plane.read(result, "current", frame).max() for _, frame, plane in views)
        for panel, (name, frame, plane) in zip(row, views):
            maps.draw_map(panel, result, name, frame, plane, limits if shared else None)
            if name == "density":
                maps.draw_current_lines(panel, result, frame, plane, strongest)
        for panel in row[len(views):]:
            panel.set_axis_off()

    return draw


def _field_rows(result: Result, frame: int, point: list[float] | None) -> list[_Row]:
    if result.dimension == 1:
        return _profile_rows(result, frame)
    planes = maps.planes(result, frame, point)
    if result.dimension == 3:
        return [_map_row(result, [(name, frame, plane) for plane in planes], shared=True)
                for name in ("density", "potential")]
    others = ("potential", "current", "chemical_potential")
    return [_map_row(result, [("density", i, planes[0]) for i in style.spread(frame, 3)], False),
            _map_row(result, [(name, frame, planes[0]) for name in others], False)]


def _phase_space_row(result: Result, frame: int) -> _Row:
    def draw(row: Sequence[Axes]) -> None:
        modes = result.modes(frame)
        profiles.draw_wigner(row[0], result, modes, profiles.WignerScale.of([modes]))
        profiles.draw_coherence(row[1], result, modes)
        profiles.draw_weights(row[2], result, modes, frame)
        for panel in row[:2]:
            panel.set_title(f"{panel.get_title()}, {style.moment(result, frame)}")

    return draw


def _diagnostics_row(result: Result, *panels: Callable[[Axes, Result], None]) -> _Row:
    def draw(row: Sequence[Axes]) -> None:
        for panel, draw_panel in zip(row, panels):
            draw_panel(panel, result)

    return draw


def _main_diagnostics(result: Result) -> _Row:
    return _diagnostics_row(result, diagnostics.draw_mass, diagnostics.draw_energy,
                            diagnostics.draw_work)


def fields_figure(result: Result, frame: int = -1, point: list[float] | None = None) -> Figure:
    """Profiles and space-time maps in 1D, maps in 2D, and in 3D slices through `point`."""
    return _figure(result, _field_rows(result, frame_index(result, frame), point))


def phase_space_figure(result: Result, frame: int = -1) -> Figure:
    """The Wigner function, the coherence and the weights of a 1D result with stored modes."""
    return _figure(result, [_phase_space_row(result, frame_index(result, frame))])


def diagnostics_figure(result: Result) -> Figure:
    """All that is recorded at every step."""
    more = _diagnostics_row(result, diagnostics.draw_negative_weight, diagnostics.draw_steps,
                            diagnostics.draw_seconds)
    return _figure(result, [_main_diagnostics(result), more])


def overview_figure(result: Result, frame: int = -1, point: list[float] | None = None) -> Figure:
    """The fields, the phase space if the result has it, and the main diagnostics."""
    frame = frame_index(result, frame)
    rows = _field_rows(result, frame, point)
    if result.dimension == 1 and result.has_modes:
        rows.append(_phase_space_row(result, frame))
    return _figure(result, [*rows, _main_diagnostics(result)])
