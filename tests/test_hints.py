"""A user's script passes a strict type checker, which also finds its mistakes."""

import runpy
import subprocess
import sys

from tests.conftest import ROOT

SCRIPT = ROOT / "tests" / "typed_script.py"


def test_mypy_knows_the_types_of_a_user_s_script():
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", SCRIPT]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_script_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(SCRIPT))["count"] == 1000
