"""Fixtures of the whole-run tests. QLBGK names the program; the default is build/qlbgk."""

import pytest

from program import Program


@pytest.fixture
def qlbgk(tmp_path):
    """The program, working in the test's own empty folder."""
    program = Program(tmp_path)
    yield program
    program.end_jobs()
