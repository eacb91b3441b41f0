"""Cases in physical units against closed forms, which are worked out here in SI."""

import h5py
import numpy as np
import pytest
from scipy import constants
from scipy.optimize import curve_fit

from program import ROOT, messages, read, relative_l1, sets

# The measured constants are those of CODATA 2018, whichever set this SciPy has.
MASS = 0.067 * 9.1093837015e-31
PERMITTIVITY = 12.9 * 8.8541878128e-12
KT = constants.k * 300
GAAS = "[material]\ntemperature = 300\neffective_mass = 0.067\n"


def run(qlbgk, text, name="case"):
    (qlbgk.folder / f"{name}.toml").write_text(text)
    assert "warning" not in qlbgk("run", f"{name}.toml").stderr
    return read(qlbgk.folder / f"{name}.h5")


def test_a_small_wave_rings_at_the_plasma_frequency(qlbgk):
    # The wave is 140 Debye lengths long, so pressure raises the frequency by only 0.3%.
    result = run(qlbgk, GAAS + """
        relaxation_time = 500
        permittivity = 12.9
        [grid]
        cells = 64
        upper = 192
        boundary = "periodic"
        order = 8
        [poisson]
        doping = 1e19
        boundary = "periodic"
        [initial]
        kind = "density"
        density = "1e19*(1 + 1e-3*cos(2*pi*x/192))"
        [time]
        step = 0.5
        end = 70
        """)
    wave = result["density"] @ np.cos(2 * np.pi * result["grid/x"] / 192)
    time = result["time"]
    half_period = np.diff(time[1:][wave[1:] * wave[:-1] < 0]).mean()
    (_, frequency, _), _ = curve_fit(
        lambda t, size, omega, decay: size * np.cos(omega * t) * np.exp(-decay * t),
        time, wave / wave[0], p0=(1, np.pi / half_period, 0))
    plasma = np.sqrt(1e25 * constants.e**2 / (PERMITTIVITY * MASS))
    assert frequency / constants.femto == pytest.approx(plasma, rel=0.01)


@pytest.mark.parametrize("scheme, collisions", [
    ("ap-positive", "relaxation_time = 0.01"),
    ("qdd", f"mobility = {1e4 * constants.e * 1e-14 / MASS}")])
def test_a_wide_cloud_spreads_by_einsteins_relation(qlbgk, scheme, collisions):
    # The cloud is 8.5 thermal lengths wide, where the quantum pressure adds 0.2%.
    result = run(qlbgk, GAAS + f"""
        {collisions}
        [units]
        time = "ps"
        [grid]
        cells = 128
        lower = -208
        upper = 208
        boundary = "periodic"
        order = 8
        [initial]
        kind = "density"
        density = "1e16*exp(-x^2/(2*40^2))"
        [time]
        scheme = "{scheme}"
        step = 0.002
        end = 0.16
        """)
    x, time, density = result["grid/x"] * 1e-9, result["time"] * 1e-12, result["density"] * 1e6
    variance = density @ x**2 / density.sum(axis=1)
    late = time > 8e-14  # eight relaxation times
    diffusion = KT * 1e-14 / MASS
    assert np.polyfit(time[late], variance[late], 1)[0] / 2 == pytest.approx(diffusion, rel=0.01)
    # Fick's law for a Gaussian, in A/m^2.
    fick = constants.e * diffusion * density[-1] * x / variance[-1]
    assert relative_l1(result["current/x"][-1] * 1e4, fick) < 0.02


def test_scaled_keys_give_the_same_answer(qlbgk):
    # Scales unlike the program's own: 60 nm, 40 meV and 2e17 cm^-3.
    length, energy, doping, tau = 60e-9, 0.04 * constants.e, 2e23, 30e-15
    epsilon = energy * tau / constants.hbar
    femtosecond = constants.femto * epsilon**2 / tau
    case = """
        [grid]
        cells = 24
        upper = "L"
        order = 4
        [initial]
        kind = "maxwellian"
        chemical_potential = "E/2*cos(pi*x/L)"
        phase = "cos(2*pi*x/L)"
        mass = "M"
        [time]
        step = "5*fs"
        end = "50*fs"
        [solver]
        tolerance = 1e-12
        [physics]
        potential = "E*exp(-(8*x/L - 4)^2) + E*x/L*sin(t/(20*fs))"
        {physics}
        [poisson]
        doping = "N*(0.5 + x/L)"
        {poisson}
        [parameters]
        {parameters}
        """
    physical = run(qlbgk, GAAS + "relaxation_time = 30\npermittivity = 12.9\n" + case.format(
        physics="", poisson="", parameters="L = 60\nE = 0.04\nN = 2e17\nM = 1.2e12\nfs = 1"))
    scaled = run(qlbgk, case.format(
        physics=f"epsilon = {epsilon}\ntemperature = {KT / energy}\n"
                f"beta = {constants.hbar / np.sqrt(2 * MASS * energy) / length}",
        poisson=f"alpha = {np.sqrt(PERMITTIVITY * energy / doping) / (constants.e * length)}",
        parameters=f"L = 1\nE = 1\nN = 1\nM = 1\nfs = {femtosecond}"), "scaled")

    flux = doping * length / (constants.femto / femtosecond) / epsilon
    factors = {"grid/x": (60, "nm"), "time": (1 / femtosecond, "fs"), "density": (2e17, "cm^-3"),
               "current/x": (constants.e * flux * 1e-4, "A/cm^2"), "potential": (0.04, "eV"),
               "diagnostics/mass": (1.2e12, "cm^-2"),
               "diagnostics/energy": (0.04 * 1.2e12, "eV cm^-2")}
    with h5py.File(qlbgk.folder / "case.h5") as file:
        for name, (factor, units) in factors.items():
            assert relative_l1(physical[name], factor * scaled[name]) < 1e-9, name
            assert file[name].attrs["units"] == units
        assert all("units" in file[name].attrs for name in physical)


@pytest.mark.parametrize("override, parts", [
    ("initial.mass=1e12", ("poisson.doping: leaves a net charge of -0.01416", "1e+14 cm^-2")),
    ("material.effective_mass=1e-15", ("material.effective_mass: gives kinetic energies",))])
def test_the_solvers_refusals_speak_of_the_physical_keys(qlbgk, override, parts):
    case = ROOT / "examples" / "junction.toml"
    (message,) = messages(qlbgk("check", case, *sets(override), status=2))
    assert all(part in message for part in parts)
