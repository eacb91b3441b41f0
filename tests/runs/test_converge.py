"""`qlbgk converge`, against the stored exact solutions and against NumPy."""

import csv
import json

import numpy as np
import pytest

from program import BUMP, CASES, ROOT, messages, read, relative_l1, sets
from qlbgk.convergence import load_convergence

HEADER = ("scheme,order,epsilon,step,error_density,order_density,error_trace,order_trace,"
          "reference_error,seconds,status")
DIODE = CASES / "diode-1d.toml"
SHORT = sets("time.end=0.1")


def converge(qlbgk, *words, case=BUMP, **options):
    result = qlbgk("converge", case, "--output", "table.csv", "--overwrite", *words, **options)
    return load_convergence(qlbgk.folder / "table.csv"), result


def final(qlbgk, *overrides, case=BUMP):
    qlbgk("run", case, "--output", "run.h5", "--overwrite", *sets("output.interval=9", *overrides))
    return {name: values[-1] for name, values in read(qlbgk.folder / "run.h5").items()}


def exact(case, override):
    values = json.loads((ROOT / "tests" / "reference" / f"{case}.json").read_text())
    return next(item["density"] for item in values if item["exact"] and item["set"] == [override])


def test_the_defaults_give_a_table_and_keep_an_older_one(qlbgk):
    result = qlbgk("converge", BUMP, *SHORT)
    path = qlbgk.folder / "bump-1d-converge.csv"
    text = path.read_text()
    assert text.splitlines()[0] == HEADER
    rows = load_convergence(path)
    assert [(row.scheme, row.order, row.epsilon, row.step, row.status) for row in rows] == [
        ("ap-positive", "2", epsilon, step, "ok")
        for epsilon in (1, 0.1, 0.001) for step in (0.1, 0.05, 0.025, 0.0125)]
    assert all(f"{row.error_density:.2e}" in result.stdout for row in rows)
    # The L1 norm of a diagonal is at most the trace norm.
    assert all(row.error_density <= row.error_trace for row in rows)

    assert "--overwrite" in messages(qlbgk("converge", BUMP, status=2))[0]
    assert path.read_text() == text


@pytest.mark.slow
def test_the_orders_show_in_the_limit_where_splitting_fails(qlbgk):
    rows, _ = converge(qlbgk, "--schemes", "all", "--orders", "1,2", "--epsilons", "1e-4",
                       "--steps", "1/10,1/30")
    finest = {(row.scheme, int(row.order)): row for row in rows[1::2]}
    assert len(finest) == 7
    assert finest.pop(("split", 2)).error_density > 0.5
    for (scheme, order), row in finest.items():
        assert row.epsilon == (0 if scheme == "qdd" else 1e-4)
        assert row.order_density == pytest.approx(order, abs=0.1)
        assert row.order_trace == pytest.approx(order, abs=0.1)
    assert all(np.isnan(row.order_density) for row in rows[::2])


@pytest.mark.parametrize("case, epsilon", [
    ("driven-1d", 0.03),
    *(pytest.param("bump-1d", value, marks=pytest.mark.slow) for value in (1, 0.03, 0.01))])
def test_the_estimate_covers_the_references_true_error(qlbgk, case, epsilon):
    # At eps = 0.01 the reference is on the plateau, where its twin is no worse than itself.
    path, override = CASES / f"{case}.toml", f"physics.epsilon={epsilon}"
    (row,), _ = converge(qlbgk, "--epsilons", epsilon, "--steps", "1/40", case=path)
    truth = exact(case, override)
    error = relative_l1(final(qlbgk, override, "time.step=1/320", case=path)["density"], truth)
    assert error < row.reference_error < 15 * error
    error = relative_l1(final(qlbgk, override, case=path)["density"], truth)
    assert abs(row.error_density - error) < row.reference_error


# `ap` has negative weights. The cold gas has far fewer modes than points, and a tiny error.
@pytest.mark.parametrize("scheme, epsilon, temperature, ranks", [
    ("ap", 0.1, 1, 1), ("ap-positive", 10, 0.2, 3)])
def test_the_trace_norm_is_that_of_the_stored_modes(qlbgk, scheme, epsilon, temperature, ranks):
    case = ("time.end=0.05", f"physics.epsilon={epsilon}", f"physics.temperature={temperature}",
            "solver.tolerance=1e-12")
    (row,), _ = converge(qlbgk, *sets(*case), "--schemes", scheme, "--epsilons", epsilon,
                         "--steps", "0.025", "--refine", "4", ranks=ranks)

    def rho(*overrides):
        state = final(qlbgk, *case, "output.modes=32", *overrides)
        modes = state["modes/real"] + 1j * state["modes/imag"]
        return modes.T * state["modes/weights"] @ modes.conj() / 32

    difference = rho(f"time.scheme={scheme}") - rho("time.step=0.025/4")
    assert row.error_trace == pytest.approx(abs(np.linalg.eigvalsh(difference)).sum(), rel=1e-3)


def test_the_local_method_has_no_trace_norm(qlbgk):
    words = (*SHORT, *sets("physics.epsilon=0.001"), "--steps", "0.05,0.025")
    rows, result = converge(qlbgk, *words, *sets("solver.equilibrium=local"))
    assert "no eigenmodes" in result.stdout
    for row, dense in zip(rows, converge(qlbgk, *words, "--epsilons", "0.001")[0], strict=True):
        assert np.isnan(row.error_trace) and np.isnan(row.order_trace)
        assert row.error_density == pytest.approx(dense.error_density, abs=1e-7)


def test_a_run_that_fails_is_a_row(qlbgk):
    # At this eps, the flight of a `split` step is too long for any expansion.
    words = (*SHORT, "--schemes", "split,ap", "--epsilons", "1e-12", "--steps", "0.1")
    (failed, sound), result = converge(qlbgk, *words, ranks=2)
    assert failed.status.startswith("failed: step 1") and failed.status in result.stdout
    assert np.isnan(failed.error_density)
    assert sound.status == "ok" and sound.error_density < 0.01

    rows, result = converge(qlbgk, *words, *sets("solver.tolerance=1e-12"), "--", "-tao_max_it",
                            "1", status=1)
    assert [row.status for row in rows] == ["failed: no reference"] * 2
    assert "the reference at eps = 1e-12 failed" in messages(result)[0]


def test_a_run_that_blows_up_is_cut_short(qlbgk):
    steep = sets("grid.cells=64", "initial.chemical_potential=-2*x", "initial.phase=0",
                 "solver.propagator=chebyshev", "time.end=0.6")
    (row,), _ = converge(qlbgk, *steep, "--schemes", "ap", "--epsilons", "0.3", "--steps", "1/40",
                         "--refine", "2")
    assert row.status.startswith("failed: ") and "unstable" in row.status


def test_steps_are_in_the_cases_unit_of_time(qlbgk):
    rows, result = converge(qlbgk, *sets("time.end=10", "grid.cells=48"), "--epsilons", "6",
                            "--steps", "2,1", case=ROOT / "examples" / "junction.toml")
    assert "Steps are in fs" in result.stdout
    assert [row.step for row in rows] == [2, 1]
    assert rows[1].order_density == pytest.approx(2, abs=0.2)


def table(qlbgk, *words, **options):
    result = qlbgk("converge", *words, "--output", "table.csv", "--overwrite", **options)
    return list(csv.DictReader((qlbgk.folder / "table.csv").read_text().splitlines())), result


def test_a_device_shows_the_order_of_its_currents(qlbgk):
    rows, result = table(qlbgk, DIODE, *sets("time.end=1"), "--schemes", "all",
                         "--steps", "1/4,1/8", "--refine", "4")
    assert "error of I" in result.stdout
    assert [(row["scheme"], row["epsilon"]) for row in rows] == [("implicit", "1")] * 2
    for column in ("order_density", "order_current"):
        assert float(rows[1][column]) == pytest.approx(2, abs=0.2)
    assert "implicit" in messages(qlbgk("converge", DIODE, "--schemes", "split", status=2))[0]


def test_the_error_of_a_length_is_that_against_the_uncut_state(qlbgk):
    rows, _ = table(qlbgk, DIODE, "--steady", "--lengths", "12,6", ranks=2)
    assert [(row["coherence_length"], row["reference"]) for row in rows] == [
        ("6", "uncut"), ("12", "uncut")]
    qlbgk("steady", DIODE, "-o", "uncut.h5")
    qlbgk("steady", DIODE, "-o", "cut.h5", *sets("solver.coherence_length=6"))
    cut, uncut = read(qlbgk.folder / "cut.h5"), read(qlbgk.folder / "uncut.h5")
    assert "diagnostics/cut_weight" not in uncut
    assert float(rows[0]["cut_weight"]) == pytest.approx(cut["diagnostics/cut_weight"][0], rel=1e-3)
    for column, dataset in (("error_density", "density"), ("error_current", "current/x"),
                            ("error_contacts", "contacts/drain/current")):
        error = relative_l1(cut[dataset], uncut[dataset])
        assert float(rows[0][column]) == pytest.approx(error, rel=0.01)
        assert float(rows[1][column]) < error


def test_a_case_with_a_length_studies_it_on_a_smaller_copy(qlbgk):
    words = [CASES / "open-1d.toml", *sets("time.end=1", "solver.coherence_length=6")]
    small, _ = table(qlbgk, *words)
    assert [row["coherence_length"] for row in small] == ["4", "6", "9"]
    large = sets("grid.cells=96", "grid.lower=-24", "grid.upper=24")
    shrunk, _ = table(qlbgk, *words, *large, "--shrink", "2")
    assert [row["error_density"] for row in shrunk] == [row["error_density"] for row in small]


def test_a_state_without_current_has_no_error_of_it(qlbgk):
    [row], _ = table(qlbgk, DIODE, *sets("time=none"), "--lengths", "6", "--reference", "9")
    assert (row["error_current"], row["error_contacts"], row["reference"]) == ("", "", "9")
    assert row["status"] == "ok, but no current flows"


def test_a_small_current_has_its_error_too(qlbgk):
    errors = []
    for bias in (1e-3, 1e-9):
        [row], _ = table(qlbgk, DIODE, "--steady", "--lengths", "6", *sets(
            f"contacts.drain.voltage={bias}", "solver.tolerance=1e-6"))
        errors.append(float(row["error_contacts"]))
    assert errors[1] == pytest.approx(errors[0], rel=0.1)    # both are in linear response


def test_a_short_length_draws_each_warning_once(qlbgk):
    words = ["run", BUMP, "--overwrite", "--quiet", *sets("physics.epsilon=1")]
    short, weight = qlbgk(*words, *sets("solver.coherence_length=0.3")).stderr.splitlines()
    assert "is only 3 thermal lengths" in short
    assert "the cut's weight" in weight and "density" in weight
    assert qlbgk(*words, *sets("solver.coherence_length=2")).stderr == ""


def test_a_cut_through_a_resonance_draws_a_warning_of_the_currents(qlbgk):
    """Its weight is small, and so is the error of the density."""
    words = ["steady", ROOT / "examples" / "rtd.toml", "--overwrite", "--quiet",
             *sets("solver.coherence_length=30", "solver.tolerance=1e-5")]
    [warning] = qlbgk(*words, *sets("sweep.values=[0, 0.02, 0.04]")).stderr.splitlines()
    assert "the cut at the coherence length leaves a false current" in warning
    assert "at bias = 0.02" in warning
    assert read(qlbgk.folder / "rtd.h5")["diagnostics/cut_weight"].max() < 0.01


def test_a_length_is_suggested_with_its_line_but_never_chosen(qlbgk):
    words = [ROOT / "examples" / "gated-channel.toml",
             *sets("parameters.size=4", "solver.coherence_length=none")]
    checked = qlbgk("check", *words)
    assert "coherence_length" not in checked.stdout.split("#")[0]
    [warning] = checked.stderr.splitlines()
    line = warning.split("the line: ")[1]
    assert qlbgk("check", *words, *sets("solver." + line)).stderr == ""
    job = qlbgk.start("steady", *words, "--quiet")
    assert job.stderr.readline() == checked.stderr


@pytest.mark.parametrize("words, cause", [
    (("--schemes", "ap,spilt"), "did you mean split?"),
    (("--orders", "3"), "--orders"),
    (("--epsilons", "0.1,0"), '--epsilons: "0" is not a positive number'),
    (("--steps", "1/x"), '--steps: "1/x" is not a positive number'),
    (("--steps", "2"), "time.end is 1"),
    (("--steps", "1e-9"), "above the limit"),
    (("--refine", "1"), "--refine"),
    (("--lengths", "0"), '--lengths: "0" is not a positive number'),
    (("--lengths", "1", "--steps", "0.1"), "one study at a time"),
    (("--lengths", "1", "--reference", "0.5"), "above the longest length"),
    (("--shrink", "2,2"), "--shrink: needs one factor")])
def test_a_bad_option_is_named_before_anything_is_written(qlbgk, words, cause):
    (message,) = messages(qlbgk("converge", BUMP, *words, status=2))
    assert cause in message
    assert not list(qlbgk.folder.iterdir())
