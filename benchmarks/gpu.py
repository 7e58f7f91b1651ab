"""The CUDA kernels beside `cupy.random`. Without a GPU there are no rows."""

import sys
from collections.abc import Iterator
from functools import partial

import mcpoisson as mc
from benchmarks.harness import OURS, Row, race

SIZE = 10**8


def gpu() -> Iterator[Row]:
    try:
        ours = mc.Stream(1, device="gpu")
    except (ImportError, RuntimeError) as error:
        print(f"GPU rows skipped: {error}", file=sys.stderr)
        return
    cupy = ours.xp

    def finished(draw: object, *args: object) -> None:
        draw(*args, size=SIZE)
        cupy.cuda.Device().synchronize()

    rates = cupy.exp(ours.uniform(0, 7, SIZE))
    work = {f"Poisson({lam:g})": ("poisson", lam) for lam in (1.0, 30.0, 1e4, 1e8)}
    work |= {"a rate each": ("poisson", rates), "normal": ("normal", 0.0, 1.0)}
    for label, (law, *args) in work.items():
        sources = {OURS: ours, "cupy.random": cupy.random}
        contenders = {
            name: partial(finished, getattr(x, law), *args) for name, x in sources.items()
        }
        yield Row(f"GPU, {label}", "ns/draw", race(contenders, 9, 1e9 / SIZE))
