"""The time to a rare chance within 1%, beside plain Monte Carlo."""

from collections.abc import Iterator
from functools import partial

import mcpoisson as mc
from benchmarks.harness import OURS, Row, race

_PLAIN, _YEARS = "plain Monte Carlo (extrapolated)", 1e5


def _to_one_percent(severity: object, threshold: float) -> float:
    model = mc.models.LossTail(100, severity, threshold)
    return mc.run(model, 1e9, seed=1, rtol=0.01, workers=1, progress=False)["exceeds"].mean


def rare() -> Iterator[Row]:
    light, heavy = mc.laws.Exponential(1), mc.laws.Lognormal(0, 2)
    for severity, threshold in ((light, 200), (light, 300), (heavy, 5853.06), (heavy, 5e4)):
        ours = partial(_to_one_percent, severity, threshold)
        plain = partial(
            mc.run, mc.models.CompoundPoisson(100, severity), _YEARS, workers=1, progress=False
        )
        chance, times = ours(), race({OURS: ours, _PLAIN: plain}, 5)
        times[_PLAIN] *= (1.96 / 0.01) ** 2 / chance / _YEARS
        work = f"{type(severity).__name__} claims above {threshold:g}: {chance:.3g} to 1%"
        yield Row(work, "s", times | {"limit": 1.0}, {"limit": 1})
