"""ParaView's own reader on the XDMF index. `trial` runs this."""

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

from program import Program, read

CELLS, LOWER, UPPER = [5, 4, 3], [-1, 2, 0.5], [0, 3.2, 1.7]


@pytest.mark.parametrize("dimension, name", [(1, "a"), (2, "a"), (3, "a"), (2, "\u00e9 & <10:30>")])
def test_every_value_is_at_its_coordinates(tmp_path, dimension, name):
    slope = " + ".join(["x", "2*y", "3*z"][:dimension])
    (tmp_path / f"{name}.toml").write_text(f"""
        physics = {{ epsilon = 0.5, beta = 0.5, potential = "{slope}" }}
        initial = {{ kind = "maxwellian", phase = "0.3*({slope})" }}
        time = {{ step = 0.05, end = 0.15 }}
        [grid]
        cells = {CELLS[:dimension]}
        lower = {LOWER[:dimension]}
        upper = {UPPER[:dimension]}""")
    Program(tmp_path)("run", f"{name}.toml")
    stored = read(tmp_path / f"{name}.h5")

    reader = vtkXdmfReader()
    reader.SetFileName(str(tmp_path / f"{name}.xmf"))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    assert times == pytest.approx([0, 0.05, 0.1, 0.15])
    for frame, time in enumerate(times):
        reader.UpdateTimeStep(time)
        mesh = reader.GetOutputDataObject(0)
        points = np.array([mesh.GetPoint(i) for i in range(mesh.GetNumberOfPoints())])

        def shown(field):
            return vtk_to_numpy(mesh.GetPointData().GetArray(field))

        centres = np.meshgrid(*(stored[f"grid/{axis}"] for axis in "zyx"[-dimension:]),
                              indexing="ij")[::-1]
        assert np.allclose(points[:, :dimension], np.reshape(centres, (dimension, -1)).T)
        assert np.allclose(shown("potential"), points @ [1, 2, 3])
        for field in ("density", "chemical_potential"):
            assert np.array_equal(shown(field), stored[field][frame].ravel())
        for i, axis in enumerate("xyz"):
            expected = stored[f"current/{axis}"][frame].ravel() if i < dimension else 0
            assert np.all(shown("current")[:, i] == expected)
