"""Panels for 2D results, and for slices through 3D ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from ..result import Field, RealArray, Result
from . import style


@dataclass(frozen=True)
class Plane:
    """Two axes, across and up, and in 3D the cell on the third where the plane lies."""

    across: int = 0
    up: int = 1
    cell: int | None = None

    @property
    def normal(self) -> int:
        return 3 - self.across - self.up

    def cut(self, field: Field, frame: int) -> RealArray:
        if self.cell is None:
            return field[frame]
        where = [self.cell if axis == self.normal else slice(None) for axis in (2, 1, 0)]
        return field[(frame, *where)]

    def read(self, result: Result, name: str, frame: int) -> RealArray:
        """A quantity on this plane; for the current, its magnitude."""
        if name != "current":
            return style.read(result, name, lambda field: self.cut(field, frame))
        return np.asarray(np.linalg.norm([self.cut(j, frame) for j in result.current], axis=0))


def planes(result: Result, frame: int, point: list[float] | None = None) -> list[Plane]:
    """In 3D, the three planes through `point`: by default, the peak of the density."""
    if result.dimension == 2:
        return [Plane()]
    if point is None:
        density = result.density[frame]
        cells = [int(i) for i in np.unravel_index(np.argmax(density), density.shape)[::-1]]
    else:
        cells = [int(np.argmin(np.abs(axis.values - x))) for axis, x in zip(result.axes, point)]
    return [Plane(0, 1, cells[2]), Plane(0, 2, cells[1]), Plane(1, 2, cells[0])]


def draw_map(panel: Axes, result: Result, name: str, frame: int, plane: Plane,
             limits: style.Limits | None = None) -> None:
    across, up = result.axes[plane.across], result.axes[plane.up]
    values = plane.read(result, name, frame)
    low, high = limits or style.limits(values)
    shape = (across.upper - across.lower) / (up.upper - up.lower)
    image = panel.imshow(values, origin="lower", cmap=style.QUANTITIES[name].colours,
                         vmin=low, vmax=high, aspect="equal" if 1 / 3 <= shape <= 3 else "auto",
                         extent=(across.lower, across.upper, up.lower, up.upper))
    style.colour_bar(panel, image, style.quantity_label(result, name))
    title = f"{style.QUANTITIES[name].title}, {style.moment(result, frame)}"
    if plane.cell is not None:
        normal = result.axes[plane.normal]
        title += ", " + style.equation(normal.name, normal.values[plane.cell], normal.units)
    panel.set(xlabel=style.axis_label(across), ylabel=style.axis_label(up))
    panel.set_title(title, fontsize="medium", pad=14)
    panel.set_autoscale_on(False)


def draw_current_lines(panel: Axes, result: Result, frame: int, plane: Plane,
                       strongest: float) -> None:
    """Lines along the current in the plane, wider where it is stronger.

    Below a millionth of `strongest` the current is the solver's noise, and is not drawn.
    """
    across, up = result.axes[plane.across], result.axes[plane.up]
    u, v = (plane.cut(result.current[axis], frame) for axis in (plane.across, plane.up))
    speed = np.nan_to_num(np.hypot(u, v), posinf=0)
    top = np.nan_to_num(plane.read(result, "current", frame), posinf=0).max()
    if min(speed.shape) < 2 or top <= 1e-6 * strongest or speed.max() < 1e-3 * top:
        return
    u, v = (np.where(speed < 1e-3 * top, np.nan, part / top) for part in (u, v))
    # matplotlib wants exactly even spacing, which rounding can spoil in the stored centres.
    x, y = (np.linspace(axis.values[0], axis.values[-1], len(axis.values)) for axis in (across, up))
    panel.streamplot(x, y, u, v, color="white", linewidth=0.2 + 1.3 * speed / top, density=0.8,
                     arrowsize=0.7)
