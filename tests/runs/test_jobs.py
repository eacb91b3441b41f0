"""jobs/submit against a stand-in for sbatch. tests/slurm/trial uses the real one."""

import os
import shutil
import subprocess

import pytest

from program import BUMP, PROGRAM, ROOT

CASE = "a 'b' $(c); d.toml"


@pytest.fixture
def submit(tmp_path):
    shutil.copy(BUMP, tmp_path / CASE)
    (tmp_path / "sbatch").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    (tmp_path / "sbatch").chmod(0o755)
    (tmp_path / "site.sh").write_text(f"source '{ROOT}/jobs/site.sh'\nprogram='{PROGRAM}'\n")
    env = {**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}", "QLBGK_SITE": "site.sh"}
    return lambda *words: subprocess.run([ROOT / "jobs" / "submit", *words], cwd=tmp_path, env=env,
                                         capture_output=True, text=True)


def test_words_reach_the_job_as_they_were_typed(submit):
    words = ["1,1e-3", CASE, "--set", "physics.potential=2 * (x > 0.5)"]
    given = submit("-n", "8", "sweep", *words).stdout.splitlines()
    assert given[-8:] == ["--array=0-1", "-n", "8", str(ROOT / "jobs" / "sweep.sbatch"), *words]


@pytest.mark.parametrize("words, named", [
    (["production", CASE, "--set", "time.ned=1"], "time.end"),
    (["production", CASE, "--overwrite"], "--overwrite"),
    (["sweep", "1,-1", CASE], "physics.epsilon"),
    (["strong", "1,two", CASE], "rank counts"),
    (["prodution", CASE], "Usage"),
])
def test_a_mistake_is_never_queued(submit, words, named):
    result = submit(*words)
    assert (result.returncode, result.stdout) == (2, "") and named in result.stderr
