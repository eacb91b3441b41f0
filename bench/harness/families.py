"""A family of curves on many ranks, under the meter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .charts import Chart
from .figures import Figure
from .meter import steady_under_meter
from .suite import Setup, suite

CURVES = 8


@suite(Chart("Eight curves of a diode", "own seconds"), "devices")
def family(setup: Setup) -> Iterator[Figure]:
    """eight I-V curves on 8 ranks, against one rank"""
    case = setup.case("rtd-1d").set({"sweep.from": 0.02, "sweep.to": 0.08})
    donors = np.linspace(0.65e18, 1.35e18, CURVES).tolist()
    case = replace(case, overrides=(*case.overrides,
                                    f'sweep.outer={{parameter = "donors", values = {donors}}}'))
    (alone, one), (shared, many) = (
        steady_under_meter(setup.machine, case, ranks) for ranks in (1, CURVES))
    yield Figure("own seconds", "1 rank", alone)
    yield Figure("own seconds", f"{CURVES} ranks", shared)
    yield Figure("speed-up", str(case), alone / shared, at_least=6)
    for name, values, reference in (("current", many.currents, one.currents),
                                    ("density", many.density, one.density)):
        worst = (np.abs(values - reference).max(axis=1) / np.abs(reference).max(axis=1)).max()
        yield Figure(f"difference in {name}", str(case), float(worst), at_most=1e-6)
