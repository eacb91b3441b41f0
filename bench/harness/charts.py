"""The plot of a benchmark run: a panel per suite."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from qlbgk.plot.style import panels

from .figures import Figure


@dataclass(frozen=True)
class Chart:
    """The quantity that a suite's panel shows: as curves over `x`, or else as bars."""

    title: str
    quantity: str
    x: str = ""
    ideal_slope: float | None = None
    stacked: bool = False  # a bar per series, made of the parts that the notes name


def _curves(panel: Axes, chart: Chart, figures: list[Figure]) -> None:
    for series in dict.fromkeys(f.series for f in figures):
        panel.plot(*zip(*((f.x, f.value) for f in figures if f.series == series)), "o-",
                   label=series)
    x = np.unique([float(f.x or 0) for f in figures])
    if chart.ideal_slope is not None:
        first = min(figures, key=lambda f: f.x or 0)
        panel.plot(x, first.value * (x / x[0])**chart.ideal_slope, ":", color="grey", label="ideal")
    panel.set(xscale="log", xlabel=chart.x, ylabel=chart.quantity)
    if max(f.value for f in figures) > 10 * min(f.value for f in figures):
        panel.set_yscale("log")
    else:
        panel.set_ylim(0, 1.1 * panel.get_ylim()[1])
    panel.set_xticks(x, [f"{value:.8g}" for value in x])
    panel.set_xticks([], minor=True)
    panel.legend(fontsize="small")


def _bars(panel: Axes, chart: Chart, figures: list[Figure]) -> None:
    bars = panel.barh([f.series for f in figures], [f.value for f in figures])
    panel.bar_label(bars, fmt="%.3g", padding=2, fontsize="small")
    marks = [(bound, f.series) for f in figures for bound in (f.at_least, f.at_most) if bound]
    if marks:
        panel.plot(*zip(*marks), "k|", markersize=14)
    panel.margins(x=0.15)
    panel.set_xlabel(chart.quantity + (" (| target)" if marks else ""))


def _stacks(panel: Axes, chart: Chart, figures: list[Figure]) -> None:
    names = list(dict.fromkeys(f.series for f in figures))
    left = np.zeros(len(names))
    for part, colour in zip(dict.fromkeys(f.note for f in figures), colormaps["Paired"].colors):
        widths = [sum(f.value for f in figures if (f.series, f.note) == (name, part))
                  for name in names]
        panel.barh(names, widths, left=left, label=part, color=colour)
        left += widths
    panel.set_xlabel(chart.quantity)
    panel.legend(fontsize="x-small", loc="center left", bbox_to_anchor=(1, 0.5))


def draw(path: Path, title: str, results: list[tuple[Chart, list[Figure]]]) -> None:
    columns = min(3, len(results))
    picture, grid = panels(-(-len(results) // columns), columns, title)
    picture.set_figwidth(1.4 * picture.get_figwidth())
    free = [panel for row in grid for panel in row]
    for panel, (chart, figures) in zip(free, results):
        panel.set_title(chart.title)
        shown = [f for f in figures if f.quantity == chart.quantity]
        if shown and chart.x:
            _curves(panel, chart, shown)
        elif shown:
            (_stacks if chart.stacked else _bars)(panel, chart, shown)
            panel.invert_yaxis()
            panel.tick_params(axis="y", labelsize="small")
    for panel in free[len(results):]:
        panel.set_axis_off()
    picture.savefig(path)
