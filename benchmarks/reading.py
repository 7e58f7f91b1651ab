"""Reading a large file of claims, beside pandas. Each reading has a process of its own."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import ENVIRONMENT, OURS, Row

_SCRIPT = """
import json, re, sys, time
from pathlib import Path
from mcpoisson import read_amounts
from pandas import read_csv

def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) / 1024

before, began = peak(), time.perf_counter()
{call}
print(json.dumps([time.perf_counter() - began, peak() - before]))
"""


def _measured(call: str, path: Path) -> list[float]:
    command = [sys.executable, "-c", _SCRIPT.format(call=call), str(path)]
    return json.loads(subprocess.check_output(command, env=ENVIRONMENT))


def reading() -> Iterator[Row]:
    amounts = np.random.default_rng(0).lognormal(8, 1, 100_000)
    plain = "".join(f"{i},motor,{x:.2f}\n" for i, x in enumerate(amounts))
    quoted = "".join(f'{i},"motor","{x:,.2f}"\r\n' for i, x in enumerate(amounts))
    for form, rows, size in (("plain", plain, 19), ("quoted", quoted, 19), ("plain", plain, 200)):
        calls = {
            OURS: "read_amounts(sys.argv[1])",
            "pandas": "read_csv(sys.argv[1], thousands=',')",
        }
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "claims.csv")
            path.write_bytes(b"id,type,amount\n" + rows.encode() * round(size * 1e6 / len(rows)))
            turns = [[_measured(call, path) for call in calls.values()] for _ in range(3)]
        for (name, unit), found in zip(
            (("time", "s"), ("memory", "MiB")), np.median(turns, axis=0).T.tolist(), strict=True
        ):
            work = f"Reading {size} MB of claims, {form}: {name}"
            yield Row(work, unit, dict(zip(calls, found, strict=True)), {"pandas": 0.25})
