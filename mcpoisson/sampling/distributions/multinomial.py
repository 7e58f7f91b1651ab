"""The multinomial law, as binomial counts down a binary tree.

The leaves are the outcomes, and each node's trials are split between its two children. So k
outcomes take log2(k) launches, and every chance is a ratio of sums, which does not cancel. Level j
draws on branch j, where node i of draw r is element r * (the level's width) + i.

When all the draws have the same few trials and the same chances, each trial is drawn by itself from
an alias table, and the outcomes are counted.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike, IntArray, Size
from mcpoisson.gpu import devices, twins
from mcpoisson.kernels.compile import kernel
from mcpoisson.kernels.device import CPU, Device
from mcpoisson.kernels.simd.lanes import LANES, Array, splat
from mcpoisson.kernels.simd.memory import item, put, store
from mcpoisson.sampling.discrete import alias, binomial
from mcpoisson.sampling.distributions.arguments import broadcast, flat
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.philox import Address, branched
from mcpoisson.sampling.scalar.draws import BadDraw, binomial_count

_SUM_TOLERANCE = 1e-12
_FEW_TRIALS = 4
"""For each outcome. The draws depend on this, so it is fixed for a stream version."""
_BATCH = 1 << 15
"""The counts that are made at a time on a CPU, so that every level stays in the cache."""


class MultinomialDraws(Draws):
    def multinomial(self, n: ArrayLike, pvals: ArrayLike, size: Size | None = None) -> IntArray:
        """Draw how many of `n` independent trials have each of several outcomes.

        Parameters
        ----------
        n : int or array
            The number of trials, from 0 to the largest int64.
        pvals : array
            The probability of each outcome, along the last axis. As in NumPy, the last outcome
            takes whatever probability the others leave, whatever number is given for it.
        size : int or tuple of int, optional
            The shape of the result without its last axis. By default it is that of `n` and the
            other axes of `pvals`, broadcast together.

        Returns
        -------
        array of int64
            The last axis has a count for each outcome, and sums to `n`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> calls_by_kind = mc.Stream(1).multinomial(20, [0.5, 0.3, 0.2], size=10_000)
        >>> calls_by_kind.mean(axis=0).round()
        array([10.,  6.,  4.])
        """
        trials = self._whole("n", n, 0, binomial.MAX_TRIALS)
        given = checks.floats("pvals", devices.holding(pvals).to_host(pvals))
        if not given.ndim or not given.shape[-1]:
            raise ValueError(
                f"pvals must have a chance for each outcome, got {checks.brief(pvals)}"
            )
        outcomes = given.shape[-1]
        device = self._source.device
        if given.ndim == 1:
            shape = broadcast(size, n=trials)
            tables = _shared_tables(device, given.tobytes())
        else:
            shape = broadcast(size, n=trials, **{"the rows of pvals": given[..., 0]})
            chances = np.broadcast_to(_checked_chances(given), (*shape, outcomes))
            tables = _Tables(device, chances.reshape(-1, outcomes))
        at = self._source.next_call()
        out = device.empty(math.prod(shape) * outcomes, np.int64)
        if given.ndim == 1 and isinstance(trials, int) and trials <= _FEW_TRIALS * outcomes:
            picks = device.empty(math.prod(shape) * trials, np.int64)
            device.launch(alias.alias_draws, at, *tables.choices, 0, picks)
            device.launch(count_picks, picks, trials, outcomes, out)
        else:
            totals = device.empty(math.prod(shape), np.int64)
            totals[:] = flat(device, trials, shape)
            _split_down(device, at, totals, tables.levels, out)
        return out.reshape(*shape, outcomes)


def _checked_chances(pvals: np.ndarray) -> np.ndarray:
    """A copy in which the last outcome has what the others leave."""
    chances = checks.reals("pvals", pvals, 0.0, 1.0).copy()
    chances[..., -1] = 0.0
    others = chances.cumsum(axis=-1)[..., -1]  # unlike `sum`, it adds in one order everywhere
    if (others > 1 + _SUM_TOLERANCE).any():
        raise ValueError(
            f"pvals must sum to 1, but all except the last sum to {others.max()}; divide them by "
            "their sum, as float64"
        )
    chances[..., -1] = np.maximum(1 - others, 0.0)
    return chances


class _Level(NamedTuple):
    left_shares: Array
    """A row for all the draws, or one for each: the chance that a trial goes to a node's left."""
    children: int
    """The width of the next level. If it is odd, the last node has only a left child."""


class _Tables:
    """What is drawn from, for one row of chances or for a row for each draw."""

    def __init__(self, device: Device, chances: np.ndarray) -> None:
        self._device = device
        self._chances = chances

    @functools.cached_property
    def choices(self) -> alias.Choices:
        return alias.Choices(*map(self._device.xp.asarray, alias.weighted(self._chances[0])))

    @functools.cached_property
    def levels(self) -> list[_Level]:
        """From the root down."""
        levels: list[_Level] = []
        chances = self._chances
        while not levels or chances.shape[1] > 1:
            children = chances.shape[1]
            lefts = chances[:, ::2]
            parents = lefts.copy()
            parents[:, : children // 2] += chances[:, 1::2]
            shares = np.divide(lefts, parents, out=np.ones(parents.shape), where=parents > 0)
            levels.insert(0, _Level(self._device.xp.asarray(shares), children))
            chances = parents
        return levels


@functools.lru_cache(16)
def _shared_tables(device: Device, pvals: bytes) -> _Tables:
    return _Tables(device, _checked_chances(np.frombuffer(pvals))[None])


def _split_down(
    device: Device, at: Address, totals: Array, levels: list[_Level], out: Array
) -> None:
    """Fill `out` with the counts of all the draws, row after row."""
    outcomes = levels[-1].children
    batch = max(1, _BATCH // outcomes if device is CPU else len(totals))
    for first in range(0, len(totals), batch):
        counts = totals[first : first + batch]
        rows = len(counts)
        for depth, (shares, children) in enumerate(levels):
            width = shares.shape[1]
            if len(shares) > 1:
                shares = shares[first : first + rows]
            elif width > 1:
                shares = device.xp.tile(shares, (rows, 1))
            key, call, origin = branched(at, depth)
            address = key, call, origin + first * width
            lefts = device.empty(len(counts), np.int64)
            device.launch(binomial.binomial_draws, address, counts, shares.ravel(), lefts)
            if children == outcomes:
                next_level = out[first * outcomes : (first + rows) * outcomes]
            else:
                next_level = device.empty(rows * children, np.int64)
            device.launch(split_counts, counts, lefts, children, next_level)
            counts = next_level


@kernel
def count_picks(picks: Array, trials: int, outcomes: int, out: Array) -> None:
    """For each row of `trials` picks, a row of how often each outcome is among them."""
    for i in range(0, len(out), LANES):
        store(out, i, splat(0))
    for row in range(len(out) // outcomes):
        for trial in range(row * trials, (row + 1) * trials):
            cell = row * outcomes + item(picks, trial)
            put(out, cell, item(out, cell) + 1)


@kernel
def split_counts(counts: Array, lefts: Array, children: int, out: Array) -> None:
    """Rows of `children` counts: each node's left count, and then the rest of its count."""
    node = 0
    for row in range(0, len(out), children):
        for child in range(row, row + children - 1, 2):
            put(out, child, item(lefts, node))
            put(out, child + 1, item(counts, node) - item(lefts, node))
            node += 1
        if children & 1:
            put(out, row + children - 1, item(counts, node))
            node += 1


twins.define(
    """
KERNEL count_picks(IN(i64, picks), i64 trials, i64 outcomes, OUT(i64, out)) {
    FOR_EACH(row, out_n / outcomes) {
        i64* counts = out + row * outcomes;
        for (i64 k = 0; k < outcomes; ++k) counts[k] = 0;
        for (i64 trial = 0; trial < trials; ++trial) ++counts[picks[row * trials + trial]];
    }
}

KERNEL split_counts(IN(i64, counts), IN(i64, lefts), i64 children, OUT(i64, out)) {
    FOR_EACH(i, out_n) {
        const i64 child = i % children, node = i / children * ((children + 1) / 2) + child / 2;
        if (child & 1) out[i] = counts[node] - lefts[node];
        else out[i] = child == children - 1 ? counts[node] : lefts[node];
    }
}
""",
    count_picks=-1,
    split_counts=-1,
)


def one_multinomial(rng: Any, n: int, pvals: Any) -> Any:
    """Each outcome in order takes a binomial share of the trials that are left."""
    if not (0 <= n < binomial.MAX_FLOAT_TRIALS and n == int(n)):
        raise BadDraw("rng.multinomial: n must be a count", n)
    last = len(pvals) - 1
    others = 0.0
    for outcome in range(last + 1):
        if not 0 <= pvals[outcome] <= 1:
            raise BadDraw("rng.multinomial: pvals must be between 0 and 1", pvals[outcome])
        if outcome < last:
            others += pvals[outcome]
    if last < 0 or others > 1 + _SUM_TOLERANCE:
        raise BadDraw("rng.multinomial: pvals must sum to 1", others)
    counts = np.zeros(last + 1, np.int64)
    trials_left, chance_left = int(n), 1.0
    for outcome in range(last):
        if not trials_left:
            break
        chance = float(pvals[outcome])
        share = chance / chance_left if chance < chance_left else 1.0
        counts[outcome] = binomial_count(rng, trials_left, share)
        trials_left -= counts[outcome]
        chance_left -= chance
    counts[last] = trials_left
    return counts


_CHANCES = (0.1, 0.25, 0.0, 0.05, 0.3, 0.2, 0.1)
_ADDED = [1, 3, 6]  # from several parts of the tree, so that their dependence counts

declare(
    "multinomial",
    scalar=one_multinomial,
    any_type=("pvals",),
    cases=[(1,), (20,), (40,), (10**6,)],
    keywords={"pvals": _CHANCES},
    statistic=lambda rows: rows[:, _ADDED].sum(axis=1),
    exact=lambda stats, n: stats.binom(n, sum(_CHANCES[i] for i in _ADDED)),
    array_digest="7159b164027e9ad1",
    scalar_digest="bd0f2bf2936d6216",
)
