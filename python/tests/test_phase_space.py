import numpy as np
import pytest

import qlbgk
from samples import centres

BOUNDARIES = ["neumann", "dirichlet", "periodic"]
WIDTH = 0.7


def state(weights, values, boundary):
    cells = len(values[0])
    axis = qlbgk.Axis(centres(cells, -12, 16), "1", "x", -12, 16, boundary)
    return qlbgk.Modes(np.array(weights), np.array(values), (axis,))


def packet(x, centre, wave_number):
    envelope = np.exp(-(x - centre)**2 / (4 * WIDTH**2)) / (2 * np.pi * WIDTH**2)**0.25
    return envelope * np.exp(1j * wave_number * x)


def packet_wigner(x, k, centre, wave_number):
    return np.exp(-(x - centre)**2 / (2 * WIDTH**2) - 2 * WIDTH**2 * (k - wave_number)**2) / np.pi


# A wave number of 12 lies beyond half the grid's limit, where whole-cell shifts would alias it.
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("cells, stride", [(200, 1), (201, 3)])
def test_gaussian_packets_match_the_closed_form(boundary, cells, stride):
    x = centres(cells, -12, 16)
    function = qlbgk.wigner(state([2, 0.5], [packet(x, 1, 12), packet(x, 4, -3)], boundary), stride)
    x, k = function.x[:, None], function.k
    exact = 2 * packet_wigner(x, k, 1, 12) + 0.5 * packet_wigner(x, k, 4, -3)
    assert np.abs(function.values - exact).max() < 1e-12


def test_a_superposition_has_the_fringes_of_the_closed_form():
    x = centres(200, -12, 16)
    function = qlbgk.wigner(state([1], [packet(x, -1, 0) + packet(x, 5, 0)], "dirichlet"))
    x, k = function.x[:, None], function.k
    exact = (packet_wigner(x, k, -1, 0) + packet_wigner(x, k, 5, 0)
             + 2 * np.cos(6 * k) * packet_wigner(x, k, 2, 0))
    assert np.abs(function.values - exact).max() < 1e-12


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("cells", [1, 2, 31, 32])
def test_the_marginal_of_any_state_is_its_density(boundary, cells):
    random = np.random.default_rng(cells)
    values = random.normal(size=(3, cells)) + 1j * random.normal(size=(3, cells))
    modes = state([1, 0.3, -0.01], values, boundary)
    function = qlbgk.wigner(modes)
    step = 2 * np.pi / (len(function.k) * modes.axes[0].spacing)
    assert np.diff(function.k) == pytest.approx(step)
    assert function.values.sum(axis=1) * step == pytest.approx(
        modes.weights @ np.abs(values)**2, rel=1e-12)


def test_a_mixture_lacks_the_coherence_of_a_superposition():
    x = centres(200, -12, 16)
    left, right = packet(x, -6, 2), packet(x, 10, -1)
    mixed = qlbgk.coherence(state([1, 1], [left, right], "neumann")).values
    pure = qlbgk.coherence(state([1], [left + right], "neumann")).values
    between = np.abs(np.outer(left, right))
    assert np.abs(pure - mixed - between - between.T).max() < 1e-12
    assert np.diag(mixed) == pytest.approx(np.abs(left)**2 + np.abs(right)**2)
