import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from mcpoisson.engine.executors.connecting import LOOPBACK

ROOT = Path(__file__).parents[1]
WORKFLOWS = ROOT / "workflows"
FIXTURES = ROOT / "tests" / "fixtures"
COMMAND = [sys.executable, "-m", "mcpoisson"]

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def local_client(workers, **options):
    from distributed import Client

    return Client(
        n_workers=workers, threads_per_worker=1, set_as_default=False, **LOOPBACK, **options
    )


@pytest.fixture(scope="session")
def client():
    """Two worker processes."""
    with local_client(2) as opened:
        yield opened


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Calls the command in this process, from an empty folder, and checks its exit status."""
    from typer.testing import CliRunner

    from mcpoisson.cli.app import app

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(*args, status=0):
        done = CliRunner().invoke(app, [str(arg) for arg in args], catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return call


@pytest.fixture
def run(cli):
    """Runs the text of a spec."""

    def call(text, *options, status=0, encoding="utf-8"):
        Path("spec.toml").write_bytes(text.encode(encoding))
        return cli("run", "spec.toml", *options, status=status)

    return call
