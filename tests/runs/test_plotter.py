"""The Python package and qlbgk-plot on what the program writes."""

import subprocess

import numpy as np
import pytest
from PIL import Image

import qlbgk as package
from program import BUMP, CASES, PROGRAM, ROOT, WELL, sets


def draw(folder, *words):
    """Runs qlbgk-plot, and opens the picture that it names."""
    said = subprocess.run([PROGRAM.with_name("qlbgk-plot"), *words], cwd=folder, check=True,
                          stdout=subprocess.PIPE, text=True).stdout
    return Image.open(folder / said.removeprefix("Drew ").strip())


def test_a_packet_in_physical_units_has_the_wigner_function_of_the_closed_form(qlbgk):
    qlbgk("run", ROOT / "examples" / "wave-packet.toml",
          *sets("time.end=2", "output.modes=64", "parameters.width=8", "parameters.wavenumber=0.42",
                "initial.mass=1e10"), ranks=2)
    with package.load(qlbgk.folder / "wave-packet.h5") as result:
        start = package.wigner(result.modes(0))
        x, k = np.meshgrid(start.x, start.k, indexing="ij")
        # 1e10 cm^-2 is 1e17 cm^-3 nm.
        exact = 1e17 / np.pi * np.exp(-((x + 45) / 8)**2 / 2 - 2 * (8 * (k - 0.42))**2)
        assert np.abs(start.values - exact).max() < 1e-8 * exact.max()

        # After collisions the state is mixed, and the stored modes hold all of it.
        modes, density = result.modes(), result.density[-1]
        last = package.wigner(modes)
        for found in (last.values.sum(axis=1) * (last.k[1] - last.k[0]),
                      package.coherence(modes).values.diagonal()):
            assert np.abs(found - density).max() < 1e-8 * density.max()
    assert draw(qlbgk.folder, "wave-packet.h5", "--animate").n_frames == 3


@pytest.mark.parametrize("case", [BUMP, WELL, CASES / "cube-3d.toml"], ids=lambda case: case.stem)
def test_a_result_is_drawn_unasked(qlbgk, case):
    qlbgk("run", case, "--output", "result.h5", *sets("time.step=0.01", "time.end=0.02"))
    picture = draw(qlbgk.folder, "result.h5")
    assert picture.format == "PNG"
    assert len(picture.getcolors(2**24)) > 300
