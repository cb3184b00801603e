import json
import subprocess
import sys
from pathlib import Path

import pytest

import ubta


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.fixture
def assert_near():
    """Asserts that an answer is within four standard errors of `exact`, each at most 5% of it."""

    def check(answer, exact):
        assert abs(answer.estimate - exact) < 4 * answer.std_error, answer
        assert answer.std_error <= 0.05 * abs(exact), answer

    return check


@pytest.fixture
def command():
    """Runs the `ubta` command that the wheel installed."""

    def run(*words):
        program = Path(sys.executable).with_name("ubta")
        return subprocess.run([program, *words], capture_output=True, text=True, check=False)

    return run


@pytest.fixture
def program(command):
    """The command's JSON for a model file with this text."""

    def run(text, *flags, verb="run"):
        Path("model.toml").write_text(text, encoding="utf-8")
        return json.loads(command(verb, "model.toml", "--json", *flags).stdout)

    return run


@pytest.fixture
def queue():
    """M/M/1 at load 0.5, whose mean wait is 1."""
    return ubta.Queue(arrivals=ubta.exponential(rate=0.5), service=ubta.exponential(mean=1))
