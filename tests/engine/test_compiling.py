import os
import subprocess
import sys
import time
from functools import partial

import pytest

import mcpoisson as mc
from mcpoisson.engine import compiling
from mcpoisson.kernels import compile
from mcpoisson.results.displays import progress
from tests.conftest import ROOT

EVERYTHING = """
from mcpoisson.kernels import compile
from mcpoisson.cli.app import app
from tests import draws
from tests.released import results

def variants():
    return {(k.__name__, len(k.signatures)) for k in compile.KERNELS}

app(["compile"], standalone_mode=False)
ahead = variants()
# Only other kernels call this one, so it stays unloaded when they come from the cache.
assert all(count for name, count in ahead if name != "group_by_length"), ahead
for name in draws.ON_BOTH | draws.ON_CPU:
    draws.arrays(name, "cpu", 6000)
for model in results.CASES.values():
    results.mc.run(model, 300, chunk_size=64)
assert variants() == ahead, variants() - ahead
"""


def test_the_command_leaves_nothing_to_compile():
    done = subprocess.run(
        [sys.executable, "-c", EVERYTHING], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert " kernels for " in done.stdout


def test_compiling_is_named_and_kept_out_of_the_speed():
    reports = []

    def model(rng, n):
        if not rng.chunk:
            compile.compiling.timed("slow_kernel", time.sleep, 1.0)
        return rng.normal(size=n)

    mc.run(model, 1000, chunk_size=100, workers=1, progress=reports.append)
    lines = [progress._pace(report) for report in reports]
    assert any(line.startswith("compiling slow kernel") for line in lines)
    assert not any(" 0/s" in line for line in lines)
    assert reports[-1].speed > 1.001 * 1000 / reports[-1].elapsed


def test_a_helper_starts_only_for_a_compilation_and_ends_with_the_run(monkeypatch):
    started, start = [], compiling._helper
    monkeypatch.setattr(
        compiling, "_helper", lambda call: started.append(start(call)) or started[-1]
    )
    with compiling.with_help():
        assert not started
        for _ in range(2):
            compile.compiling.timed("any", int)
        assert started[0].wait(120) == 0
    with compiling.with_help():
        compile.compiling.timed("any", int)
    assert len(started) == 2
    with pytest.raises(ProcessLookupError):
        os.kill(started[1].pid, 0)


def test_the_helpers_share_out_every_step_from_the_end(monkeypatch):
    done = []
    monkeypatch.setattr(compiling, "_steps", lambda: [partial(done.append, i) for i in range(5)])
    for share in range(3):
        compiling.from_the_end(share, 3)
    assert done == [4, 1, 3, 0, 2]
