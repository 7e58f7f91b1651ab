"""The command in fresh processes: start-up, and growth with the size of a run."""

import compileall
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

import mcpoisson
from benchmarks.harness import ENVIRONMENT, OURS, Row, race

_DEMO = str(Path(__file__).parents[1] / "workflows/decay_counts.toml")
_RUN = [sys.executable, "-m", "mcpoisson", "run", _DEMO, "--replications"]


def _call(command: list[str], **environment: str) -> str:
    return subprocess.run(
        command, check=True, capture_output=True, text=True, env=ENVIRONMENT | environment
    ).stderr


def start_up() -> Iterator[Row]:
    compileall.compile_dir(Path(mcpoisson.__file__).parent, quiet=1)  # as installing it would
    imports = [sys.executable, "-c", "import numba, distributed"]
    times = race({OURS: lambda: _call([*_RUN, "1000"]), "imports": lambda: _call(imports)}, 9)
    yield Row("A tiny spec, kernels cached", "s", times, {"imports": 1 / 1.5})
    cold = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            began = time.perf_counter()
            if "compiling" not in _call([*_RUN, "3e5"], NUMBA_CACHE_DIR=cache):
                raise RuntimeError("the command did not say that it was compiling")
            cold.append(time.perf_counter() - began)
    yield Row(
        "A small spec, nothing cached",
        "s",
        {OURS: statistics.median(cold), "limit": 15.0},
        {"limit": 1},
    )


def growth() -> Iterator[Row]:
    """The demo at 1e8 and 1e9 replications: each ratio should be near 1."""
    _call([*_RUN, "1000"])
    seconds, peak = {}, {}
    for name, n in (("a tenth", 10**8), (OURS, 10**9)):
        command, peak[name] = [*_RUN, str(n), "--json", "--set", "progress=false"], 0.0
        with psutil.Popen(command, stdout=subprocess.PIPE, env=ENVIRONMENT) as process:
            # Sampled, because the system's own peak for a child starts from its parent's.
            while process.poll() is None:
                peak[name] = max(peak[name], process.memory_info().rss / 2**20)
                time.sleep(0.05)
            seconds[name] = json.load(process.stdout)["elapsed"] / n * 1e9
    yield Row("The demo at 1e9: time", "ns/path", seconds)
    yield Row("The demo at 1e9: peak memory", "MiB", peak)
