"""Reaction networks, beside the direct method unrolled in Numba, and beside rebop."""

import time
from collections import Counter
from collections.abc import Iterator
from functools import partial

import numba
import numpy as np

import mcpoisson as mc
from benchmarks.harness import OURS, Row, race
from benchmarks.whole_runs import Peer, raced

_POINTS = 51
# Reactants, products and the constant of mass action; initial counts; horizon; replications.
_NETWORKS = {
    "An epidemic": ([("S I", "I I", 1e-4), ("I", "R", 0.01)], {"S": 999, "I": 1}, 250.0, 32768),
    "Dimers": (
        [("G", "G M", 25), ("M", "M P", 1000), ("P P", "D", 0.001), ("M", "", 0.1), ("P", "", 1)],
        {"G": 1},
        1.0,
        4096,
    ),
    "An oscillator": (  # Vilar, Kueh, Barkai and Leibler (2002)
        [
            *[("Da A", "Ea", 1), ("Dr A", "Er", 1), ("Ea", "Da A", 50), ("Er", "Dr A", 100)],
            *[
                ("Da", "Da Ma", 50),
                ("Dr", "Dr Mr", 0.01),
                ("Ea", "Ea Ma", 500),
                ("Er", "Er Mr", 50),
            ],
            *[("Ma", "Ma A", 50), ("Mr", "Mr R", 5), ("A R", "C", 2), ("C", "R", 1)],
            *[("Ma", "", 10), ("Mr", "", 0.5), ("A", "", 1), ("R", "", 0.2)],
        ],
        {"Da": 1, "Dr": 1},
        25.0,
        1024,
    ),
}


def _propensity(reactants: str, constant: float) -> str:
    factors = [
        f"({x} - {i})" if i else x for x, n in Counter(reactants.split()).items() for i in range(n)
    ]
    return " * ".join([str(constant)] * (constant != 1) + factors)


def _unrolled(reactions: list, initial: dict, grid: np.ndarray) -> Peer:
    last = len(reactions) - 1
    lines = ["def loop(rng, out):", " for path in range(out.shape[0]):", "  now, seen = 0.0, 0"]
    lines += [f"  {name} = {count}.0" for name, count in initial.items()] + ["  while True:"]
    lines += [
        f"   c{k} = {f'c{k - 1} + ' * bool(k)}{_propensity(a, c)}"
        for k, (a, _, c) in enumerate(reactions)
    ]
    lines += [
        f"   now += rng.standard_exponential() / c{last}",
        f"   while seen < {len(grid)} and now > seen * {grid[1]}:",
    ]
    lines += [f"    out[path, {s}, seen] = {name}" for s, name in enumerate(initial)] + [
        "    seen += 1"
    ]
    lines += [f"   if seen == {len(grid)}: break", f"   level = rng.random() * c{last}"]
    for k, (reactants, products, _) in enumerate(reactions):
        changes = Counter(products.split())
        changes.subtract(reactants.split())
        lines.append(
            f"   {'el' * bool(k)}if level < c{k}: "
            + "; ".join(f"{x} += {by}" for x, by in changes.items() if by)
        )
    exec("\n".join(lines), scope := {})
    loop = numba.njit(error_model="numpy")(scope["loop"])

    def peer(rng: np.random.Generator, n: int) -> np.ndarray:
        loop(rng, out := np.empty((n, len(initial), len(grid))))
        return out.reshape(n, -1).T

    return peer


def _rebop(reactions: list, initial: dict, horizon: float, n: int) -> float:
    """Its compiled core alone, with no Dataset made for each path; from a sixteenth of them."""
    from rebop import Gillespie

    system = Gillespie()
    for reactants, products, constant in reactions:
        system.add_reaction(constant, reactants.split(), products.split())
    system.gillespie.set_init(initial)
    began = time.perf_counter()
    for seed in range(n // 16):
        system.gillespie.run(horizon, _POINTS - 1, params={}, seed=seed)
    return 16 * (time.perf_counter() - began)


def networks() -> Iterator[Row]:
    for work, (reactions, given, horizon, n) in _NETWORKS.items():
        initial = {x: given.get(x, 0) for a, b, _ in reactions for x in f"{a} {b}".split()}
        lines = [
            f"{' + '.join(a.split())} -> {' + '.join(b.split())}; {_propensity(a, c)}"
            for a, b, c in reactions
        ]
        grid = np.linspace(0, horizon, _POINTS)
        row = raced(
            work,
            mc.models.Reactions(lines, initial, horizon, grid=grid),
            _unrolled(reactions, initial, grid),
            n,
            2,
            3,
        )
        row.times["rebop"] = _rebop(reactions, initial, horizon, n)
        yield row


def large_networks() -> Iterator[Row]:
    """Rings of species, in which the total rate is 1,000 whatever the state."""
    for size in (10, 32, 100, 1000, 10_000):
        lines = [f"X{i} -> X{(i + 1) % size}; X{i}" for i in range(size)]
        initial = {f"X{i}": 1000 // size + (i < 1000 % size) for i in range(size)}
        began = time.perf_counter()
        (model := mc.models.Reactions(lines, initial, 100))(mc.Stream(1), 1)
        ready = time.perf_counter() - began
        times = race({OURS: partial(model, mc.Stream(1), 64)}, 3, 1e9 / 64e5)
        yield Row(f"A ring of {size:,} reactions, ready in {ready:.2f} s", "ns/event", times)
