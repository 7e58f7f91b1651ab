"""Every ready-made model with and without its options, and outputs of many columns.

`python -m tests.released.results` prints their digests. Those in tests/fixtures/results-1.json come
from the release that first had each case, and are never written again.
"""

import hashlib
import json
import sys

import numpy as np

import mcpoisson as mc
from tests.draws import CHAIN, LAWS, RAMP, STEPS

m = mc.models
DAY = mc.PiecewiseConstant([480, 510, 570, 690, 700, 810], [0.8, 1.9, 3.1, 0, 2.25])
MANY_STEPS = mc.PiecewiseConstant(np.arange(201) / 10, np.arange(200) % 7)
RING = np.roll(np.eye(40), 1, 1) + 0.5 * np.roll(np.eye(40), -3, 1) - 1.5 * np.eye(40)
ABSORBING = [[-2, 1.5, 0.5], [1, -1, 0], [0, 0, 0]]
FAR = 2.0**33
"""Times this large are so coarse that some arrivals tie."""


def halves(rng, size):
    return rng.uniform(0, 0.5, size)


def floats(width):
    return lambda rng, n: rng.normal(0.0, 1.0, (n, width))


def mixed(rng, n):
    u = rng.uniform(size=(n, 6))
    return {
        "counts": rng.poisson([0.1, 30, 1e4, 1e9, 1e18], (n, 5)),
        "flags": u < [0, 1e-3, 0.2, 0.5, 0.999, 1],
        "cube": rng.lognormal(0, [[0.001], [8]], (n, 2, 3)),
        "gaps": np.where(u < 0.01, [np.nan, np.inf, -np.inf, 0, -0.0, 1e300], u - 0.5),
        "narrow": (1e9 + u * 1e-3)[:, :2],
        "small types": (u[:, 0] * 100).astype(np.int8),
        "single": u[:, 1].astype(np.float32),
        "constant": np.full((n, 2), 0.1),
    }


CASES = {
    "poisson": m.Poisson(30),
    "poisson, rates": m.Poisson([0.5, 1e3, 1e10]),
    "poisson, method": m.Poisson(5, method="indexed"),
    "poisson, tolerance": m.Poisson(1e9, tolerance=0.01),
    "hpp": m.HPP(0.5162, 7.5),
    "hpp, none": m.HPP(0, 2),
    "hpp, long": m.HPP(700, 1.5, grid=[0.5]),
    "hpp, grid": m.HPP(3, 2, start=-1, grid=[2, -1, 0.5, 0.5, 1]),
    "hpp, wide grid": m.HPP(2, 10, grid=np.arange(365) / 36.5),
    "hpp, ties": m.HPP(400, FAR + 0.01, start=FAR, grid=[FAR + 0.005]),
    "hpp, interarrival": m.HPP(3, 2, method="interarrival"),
    "hpp, order statistics": m.HPP(3, 2, method="order_statistics", grid=[1]),
    "hpp, bernoulli": m.HPP(3, 2, method="bernoulli", step=0.1),
    "nhpp, steps": m.NHPP(DAY, 810, start=480),
    "nhpp, many steps": m.NHPP(MANY_STEPS, 19, start=0.25),
    "nhpp, periodic": m.NHPP(STEPS, 14, start=1, grid=[2, 3, 9]),
    "nhpp, ramp": m.NHPP(RAMP, 14, grid=np.arange(15)),
    "nhpp, ties": m.NHPP(mc.PiecewiseLinear([FAR, FAR + 0.02], [0, 400]), FAR + 0.02, start=FAR),
    "nhpp, number": m.NHPP(2.5, 3),
    "nhpp, thinned table": m.NHPP(STEPS, 6, method="thinning"),
    "nhpp, function": m.NHPP(lambda t: t * t, 2, bound=4),
    **{
        f"losses, {type(law).__name__} {i}": m.CompoundPoisson(7, law) for i, law in enumerate(LAWS)
    },
    "losses, many": m.CompoundPoisson(100, LAWS[0]),
    "losses, rare": m.CompoundPoisson(0.05, LAWS[4]),
    "losses, layer": m.CompoundPoisson(10, LAWS[0], deductible=5, limit=20),
    "losses, limit": m.CompoundPoisson(1, mc.laws.Lognormal(12, 2), limit=1e6),
    "losses, function": m.CompoundPoisson(30, halves, deductible=0.1),
    "points, disc": m.Spatial(2, mc.Disc(2.5)),
    "points, reach": m.Spatial(0.3, mc.Disc(1.5, (1e3, -2)), reach=0.6),
    "points, box": m.Spatial(2, mc.Box([0, -1], [3, 1]), reach=0.2),
    "points, cube": m.Spatial(5, mc.Box([0, 0, 1], [1, 2, 2])),
    "points, function": m.Spatial(lambda p: p[:, 0] + 1, mc.Box([0], [1]), bound=2, reach=0.1),
    "chain": m.MarkovChain(CHAIN, 5),
    "chain, options": m.MarkovChain(
        CHAIN, 9, initial=[0.2, 0.3, 0.5], start=2, up=[0], target=[1, 2]
    ),
    "chain, absorbing": m.MarkovChain(ABSORBING, 4, initial=1, up=[0, 1], target=2),
    "chain, ring": m.MarkovChain(RING, 12, up=range(30), target=[20]),
    "chain, ties": m.MarkovChain(np.multiply(CHAIN, 200), FAR + 0.02, start=FAR, target=[2]),
    "queue": m.Queue(0.5, 8, mc.laws.Exponential(1.5)),
    "queue, servers": m.Queue(3, 60, mc.laws.Exponential(4), 14, target_wait=0.5),
    "queue, many servers": m.Queue(20, 12, LAWS[0], 70, start=2, warmup=3, target_wait=0),
    "queue, table": m.Queue(DAY, 810, LAWS[3], 25, start=480, warmup=45, target_wait=1),
    "queue, empirical": m.Queue(RAMP, 14, LAWS[6], 3),
    "queue, ties": m.Queue(400, FAR + 0.02, mc.laws.Weibull(2, 0.005), 2, start=FAR),
    "queue, functions": m.Queue(lambda t: t + 1, 4, halves, 2, bound=5),
    "chain, grid": m.MarkovChain([[-1, 1], [2, -2]], 3, up=[0], grid=[1, 3]),
    "loss tail": m.LossTail(5, mc.laws.Lognormal(0, 2), [300, 1e5]),
    "loss tail, layer": m.LossTail(5, mc.laws.Gamma(2), 40, deductible=1, limit=4),
    "difference": m.Difference(m.HPP(100, 1), m.HPP(101, 1)),
    "reactions": m.Reactions(["X -> 2 X; X", "2 X -> ; X * (X - 1) / 9"], {"X": 3}, 2),
    "reactions, time": m.Reactions(
        [" -> X; k * t"], {"X": 0}, 2, parameters={"k": 3}, grid=[1, 2], max_events=999
    ),
    "reactions, leaping": m.Reactions(
        ["X -> ; X"], {"X": 900}, 1, method="tau_leaping", tolerance=0.1
    ),
    "portfolio": m.Portfolio(5, mc.laws.GeneralizedPareto(0.3, 1)),
    "portfolio, layers": m.Portfolio(
        5, mc.laws.Lognormal(), [mc.Layer(1, 2, aggregate_limit=3, share=0.5)], dispersion=0.3
    ),
    "centre": m.ServiceCentre(3, 5, mc.laws.Exponential(), 3),
    "centre, shifts": m.ServiceCentre(
        lambda t: t,
        5,
        1.5,
        mc.PiecewiseConstant([1, 3, 5], [2, 4]),
        patience=mc.laws.Gamma(2),
        target_wait=0.5,
        intervals=[1, 3, 5],
        start=1,
        warmup=1,
        bound=5,
        clock="hour",
    ),
    "24 columns": floats(24),
    "365 columns": floats(365),
    "2100 columns": floats(2100),
    "mixed columns": mixed,
}
REPLICATIONS = {"2100 columns": 1_300, "365 columns": 5_001, "hpp, wide grid": 5_001}
MOMENTS = "count mean variance skewness kurtosis min max nan_count posinf_count neginf_count"


def digest(named):
    found = hashlib.sha256()
    for name, values in named:
        array = np.asarray(values)
        if array.dtype.kind == "f":  # NaN has many bit patterns
            array = np.where(np.isnan(array), np.nan, array)
        found.update(repr((name, array.dtype.str, array.shape)).encode() + array.tobytes())
    return found.hexdigest()[:16]


def parts(value):
    return vars(value).items() if hasattr(value, "denominator") else [("", value)]


def histograms(summary):
    if not hasattr(summary, "quantile"):
        return []
    columns = [summary[i] for i in np.ndindex(summary.shape)] if summary.shape else [summary]
    return [column.histogram for column in columns]


def pinned(name):
    """Only the public interface is used, so that this runs on any release."""
    model, n = CASES[name], REPLICATIONS.get(name, 40_001)
    rng = mc.Stream(2026, chunk=3)
    called = model(rng, 1_003)
    called = called if isinstance(called, dict) else {"value": called}
    result = mc.run(model, n, seed=5, chunk_size=n // 9, progress=False)
    return {
        "outputs": digest(
            [
                *((key + part, x) for key, value in called.items() for part, x in parts(value)),
                ("the next draw", rng.uniform()),
            ]
        ),
        "default chunks": [mc.run(model, 1, seed=1).chunk_size, getattr(model, "chunk_hint", None)],
        "moments": digest(
            (key, getattr(summary, statistic))
            for key, summary in result.items()
            for statistic in (
                MOMENTS if hasattr(summary, "variance") else "count mean stderr"
            ).split()
        ),
        "histograms": digest(
            (key, part)
            for key, summary in result.items()
            for bins in histograms(summary)
            for part in (bins.edges, bins.counts)
        ),
    }


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(pinned(name))}" for name in sys.argv[1:] or CASES)
    print("{", ",\n".join(lines), "}", sep="\n")
