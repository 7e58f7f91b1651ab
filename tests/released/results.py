"""Every ready-made model with and without its options, and outputs of many columns.

`python -m tests.released.results` prints their digests. Those in tests/fixtures/results-1.json come
from the release that first had each case, and are never written again.
"""

import hashlib
import json
import sys

import numpy as np

import mcpoisson as mc
from tests.conftest import FIXTURES
from tests.draws import CHAIN, LAWS, RAMP, STEPS
from tests.released import own_models

m = mc.models
DAY = mc.PiecewiseConstant([480, 510, 570, 690, 700, 810], [0.8, 1.9, 3.1, 0, 2.25])
MANY_STEPS = mc.PiecewiseConstant(np.arange(201) / 10, np.arange(200) % 7)
RING = np.roll(np.eye(40), 1, 1) + 0.5 * np.roll(np.eye(40), -3, 1) - 1.5 * np.eye(40)
ABSORBING = [[-2, 1.5, 0.5], [1, -1, 0], [0, 0, 0]]
FAR = 2.0**33
"""Times this large are so coarse that some arrivals tie."""


def halves(rng, size):
    return rng.uniform(0, 0.5, size)


def shifted(rng, n, shift, scale):
    return rng.normal(shift, scale, n)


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


def epidemic(groups, factor="", **options):
    """SEIR by age, in which `factor` multiplies the force of infection."""
    ages = range(groups)
    reactions = []
    for a in ages:
        force = " + ".join(f"{(1 + 3 * (a == b)) / (16 * (groups + 3))} * I{b}" for b in ages)
        reactions.append(f"S{a} -> E{a}; {factor}S{a} * ({force})")
        reactions.append(f"E{a} -> I{a}; E{a} / 3")
        reactions.append(f"I{a} -> R{a}; I{a} / 5")
    initial = {f"{stage}{a}": 0 for stage in "SEIR" for a in ages}
    initial |= {f"S{a}": 12 for a in ages} | {"I0": 2}
    return m.Reactions(reactions, initial, 60, **options)


def cycle(length):
    reactions = [f"X{i} -> X{(i + 1) % length}; {1 + i % 3} * X{i}" for i in range(length)]
    return m.Reactions(reactions, {f"X{i}": int(i % 10 == 0) for i in range(length)}, 1.5)


EVENT_LOSSES = mc.read_event_losses(FIXTURES / "inputs/event_losses.csv")
LONG_TABLE = mc.laws.Empirical(np.arange(1, 3001) ** 2 / 1e5, 1 + np.arange(3000) % 7)
TOWER = [mc.Layer(5, 10, aggregate_limit=20), mc.Layer(15, 30, aggregate_deductible=2, share=0.4)]
BODY_AND_TAIL = mc.laws.Mixture([mc.laws.Lognormal(0, 1), mc.laws.Pareto(1.5, 10)], [0.97, 0.03])
NESTED_MIXTURE = mc.laws.Mixture(
    [
        mc.laws.Triangular(0, 1, 4),
        mc.laws.Normal(50, 1),
        mc.laws.Uniform(1, 2),
        mc.laws.Mixture([mc.laws.Gamma(0.5), 7], [1, 1]),
    ],
    [5, 3, 1, 1],
)
YEAR = m.CompoundPoisson(3, mc.laws.Gamma(2))
POSITIVE = mc.laws.Uniform(0.5, 2)
STAFF = mc.laws.Empirical([1, 2, 4])
UNCERTAIN_RATE = m.Uncertain(m.Poisson(1), {"lam": mc.laws.Gamma(25, 4)})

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
    "epidemic, 3 ages": epidemic(3, grid=[10, 30, 60]),
    "epidemic, intervention": epidemic(3, "where(t < 10, 1, 0.7) * ", grid=[10, 30, 60]),
    "epidemic, seasons": epidemic(3, "(1 + 0.3 * sin(t / 9)) * "),
    "epidemic, 16 ages": epidemic(16),
    "epidemic, leaping": epidemic(2, method="tau_leaping", grid=[20, 60]),
    "reactions, 150": cycle(150),
    "reactions, events": m.Reactions.from_sbml(FIXTURES / "inputs/culled.xml", 6, grid=[2, 3, 6]),
    "centre, 400 servers": m.ServiceCentre(
        100, 9, mc.laws.Exponential(4), 400, patience=mc.laws.Exponential(3), target_wait=0.3
    ),
    "centre, table": m.ServiceCentre(
        DAY, 810, LAWS[0], mc.PiecewiseConstant([480, 600, 810], [9, 70]), patience=20, start=480
    ),
    "portfolio, long table": m.Portfolio(0.5, LONG_TABLE, TOWER),
    "portfolio, event losses": m.Portfolio(EVENT_LOSSES.rate, EVENT_LOSSES.severity, TOWER),
    "losses, event losses": m.CompoundPoisson(EVENT_LOSSES.rate, EVENT_LOSSES.severity),
    "chain, ring on a grid": m.MarkovChain(RING, 12, up=range(30), target=[20], grid=[0, 5, 12]),
    "compiled, ruin": own_models.ruin,
    "compiled, every law": own_models.every_law,
    "compiled, heap": own_models.last_departure,
    "every kind": own_models.every_kind,
    "a model inside": own_models.with_a_model_inside,
    "losses, mixture": m.CompoundPoisson(3, NESTED_MIXTURE),
    "loss tail, body and tail": m.LossTail(5, BODY_AND_TAIL, [50, 1e5]),
    "loss tail, triangular": m.LossTail(3, mc.laws.Triangular(0, 0.5, 2), 12),
    "portfolio, terms": m.Portfolio(
        5,
        mc.laws.Lognormal(),
        [
            mc.Layer(1, 2, reinstatements=[1, 0.5], name="xl"),
            mc.Layer(aggregate_deductible=6, on_net=True),
        ],
    ),
    "reactions, observed": m.Reactions(
        ["X -> 2 X; k * X", "X -> ; X"],
        {"X": 5},
        3,
        parameters={"k": mc.PiecewiseConstant([0, 1, 1.5], [1.4, 0.5], periodic=True)},
        grid=[1, 2],
        observe={
            "X": "X",
            "peak": "peak(X)",
            "when": "peak_time(X)",
            "area": "integral(X)",
            "over": "first(X == 0)",
        },
    ),
    "reactions, adaptive": m.Reactions(
        ["-> X; 1", "X -> ; X * t^2"], {"X": 0}, 9, grid=[1, 2], method="exact_adaptive"
    ),
    "centre, demand": m.ServiceCentre(DAY, 810, LAWS[1], 9, start=480, demand=1.2),
    "derived": m.Derived(YEAR, {"large": "given(total, total > 9)", "root": "total ^ 0.3"}),
    "derived, alone": m.Derived(YEAR, {"value": "exp(-total) * sin(count)"}, keep=False),
    "uncertain": UNCERTAIN_RATE,
    "uncertain, joint": m.Uncertain(
        shifted, {"shift": [1.0, 2, 4], "scale": [3.0, 2, 1]}, vectorized=True
    ),
    "uncertain, losses": m.Uncertain(YEAR, {"lam": POSITIVE, "severity.shape": POSITIVE}),
    "uncertain, hpp": m.Uncertain(m.HPP(1, 2, grid=[1]), {"rate": POSITIVE}),
    "uncertain, chain": m.Uncertain(m.MarkovChain(CHAIN, 5), {"generator.0.1": POSITIVE}),
    "uncertain, centre": m.Uncertain(
        m.ServiceCentre(3, 5, LAWS[1], 9), {"demand": POSITIVE, "service.scale": POSITIVE}
    ),
    "uncertain, reactions": m.Uncertain(
        m.Reactions(["X -> ; k * X"], {"X": 9}, 1, parameters={"k": 1}), {"k": POSITIVE}
    ),
    "uncertain, compiled": m.Uncertain(own_models.ruin, {"capital": POSITIVE}),
    "uncertain, beta": m.Uncertain(m.Poisson(1), {"lam": mc.laws.Beta(2, 3)}),
    "uncertain, nhpp": m.Uncertain(m.NHPP(1, 2), {"intensity": POSITIVE}),
    "uncertain, spatial": m.Uncertain(
        m.Spatial(1, mc.Disc(1)), {"intensity": POSITIVE, "reach": POSITIVE}
    ),
    "uncertain, queue": m.Uncertain(
        m.Queue(1, 5, mc.laws.Exponential()),
        {"intensity": POSITIVE, "service.scale": POSITIVE, "servers": STAFF},
    ),
    "uncertain, pareto": m.Uncertain(
        m.CompoundPoisson(3, mc.laws.GeneralizedPareto(0.3, 1)), {"severity.shape": POSITIVE}
    ),
    "uncertain, staff": m.Uncertain(
        m.ServiceCentre(3, 5, 1, 2), {"intensity": POSITIVE, "servers": STAFF, "service": POSITIVE}
    ),
    "uncertain, cover": m.Uncertain(YEAR, {"deductible": POSITIVE, "limit": POSITIVE}),
    "uncertain, dispersion": m.Uncertain(
        m.Portfolio(3, mc.laws.Exponential()), {"dispersion": POSITIVE}
    ),
    "sensitivity": m.Sensitivity(UNCERTAIN_RATE),
    "sensitivity, named": m.Sensitivity(UNCERTAIN_RATE, "count"),
}
REPLICATIONS = {"2100 columns": 1_300, "365 columns": 5_001, "hpp, wide grid": 5_001}
REPLICATIONS |= {name: 2_001 for name in CASES if name.startswith(("epidemic", "centre, 400"))}
REPLICATIONS |= {"reactions, 150": 2_001, "centre, table": 2_001, "centre, demand": 2_001}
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
    if isinstance(value, mc.Given):
        return [("values", value.values), ("condition", value.condition)]
    if isinstance(value, mc.Weighted):
        return [("values", value.values), ("weights", value.weights)]
    if isinstance(value, mc.Controlled | mc.Labelled):
        return [("values", value.values)]
    return vars(value).items() if isinstance(value, mc.Ratio) else [("", value)]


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
