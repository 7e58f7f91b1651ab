"""A chain's generator matrix as tables for jumping, whose size follows its non-zero rates."""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike

_BALANCE_TOLERANCE = 1e-6
"""How far a row of the generator may be from summing to 0, as a share of its rate of leaving."""


class Sparse(Protocol):
    def toarray(self) -> Any: ...


Matrix: TypeAlias = ArrayLike | Sparse


class Chain(NamedTuple):
    """There is a row of jumps for each state, and a last one for the initial law."""

    exits: np.ndarray
    """The rate of leaving each state."""
    rows: np.ndarray
    """Where each row begins, times 2^32, plus its length."""
    targets: np.ndarray
    cumulative: np.ndarray
    """The chance of each jump, or of one before it in its row."""
    rates: np.ndarray
    """Of each jump."""


def checked_chain(generator: Any, initial: Any) -> Chain:
    size, sources, targets, rates = _entries(generator)
    moves = sources != targets
    _require_rates(sources, targets, rates)
    law = _initial_law(initial, size)
    possible = np.flatnonzero(law)
    lengths = np.append(np.bincount(sources[moves], minlength=size), len(possible))
    starts = lengths.cumsum() - lengths
    totals, cumulative = _summed_rows(np.append(rates[moves], law[possible]), starts, lengths)
    exits = totals[:-1]
    diagonal = np.zeros(size)
    diagonal[sources[~moves]] = rates[~moves]
    _require_balance(exits, diagonal, np.bincount(targets[moves], rates[moves], size))
    all_targets = np.append(targets[moves], possible)
    return Chain(exits, starts << 32 | lengths, all_targets, cumulative, rates[moves])


def has_jump(chain: Chain, source: int, target: int) -> bool:
    start, length = divmod(int(chain.rows[source]), 1 << 32)
    return target in chain.targets[start : start + length]


def with_rates(generator: Any, rates: Mapping[tuple[int, int], float]) -> Any:
    """A copy with these rates, by source and target, in which their rows again sum to 0."""
    if hasattr(generator, "tolil"):
        copy = generator.tolil(copy=True).astype(float)
    else:
        dense = generator.toarray() if hasattr(generator, "toarray") else generator
        copy = checks.floats("generator", dense).copy()
    for (source, target), rate in rates.items():
        copy[source, target] = rate
    for source in {source for source, _ in rates}:
        copy[source, source] = 0.0
        copy[source, source] = -copy[[source]].sum()
    return copy.tocsr() if hasattr(copy, "tocsr") else copy


def _require_rates(sources: np.ndarray, targets: np.ndarray, rates: np.ndarray) -> None:
    moves = sources != targets
    faulty = ~np.isfinite(rates) | (moves & (rates < 0))
    if faulty.any():
        i = faulty.argmax()
        checks.real(f"generator[{sources[i]}, {targets[i]}]", rates[i], 0 if moves[i] else -np.inf)


def _summed_rows(
    weights: np.ndarray, starts: np.ndarray, lengths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's total, and its running totals as shares of that.

    Each row is summed by itself, from the left, so that no rounding carries over from another.
    """
    totals = np.zeros(len(lengths))
    cumulative = np.empty(len(weights))
    for length in np.unique(lengths[lengths > 0]):
        rows = lengths == length
        places = starts[rows, None] + np.arange(length)
        running = weights[places].cumsum(axis=1)
        totals[rows] = running[:, -1]
        cumulative[places] = running / running[:, -1:]
    return totals, cumulative


def _require_balance(exits: np.ndarray, diagonal: np.ndarray, entries: np.ndarray) -> None:
    """`exits` and `entries` are the sums of each row and each column, without the diagonal."""
    unbalanced = abs(exits + diagonal) > _BALANCE_TOLERANCE * exits
    if not unbalanced.any():
        return
    if np.all(abs(entries + diagonal) <= _BALANCE_TOLERANCE * entries):
        raise ValueError(
            "each row of generator must sum to 0, but its columns do; generator[i, j] is the rate "
            "from state i to state j, so pass its transpose"
        )
    i = unbalanced.argmax()
    raise ValueError(
        f"row {i} of generator must sum to 0, so generator[{i}, {i}] must be "
        f"{0 - exits[i]:.10g}, got {diagonal[i]}"
    )


def _entries(generator: Any) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """The number of states; and the row, column and value of each non-zero entry, row by row."""
    sparse = hasattr(generator, "tocsr")
    if not sparse:
        dense = generator.toarray() if hasattr(generator, "toarray") else generator
        generator = checks.floats("generator", dense)
    shape = generator.shape
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise ValueError(f"generator must be a square matrix, got shape {shape}")
    if not sparse:
        return shape[0], *generator.nonzero(), generator[generator != 0]
    rows = generator.tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    sources = np.repeat(np.arange(shape[0]), np.diff(rows.indptr))
    return shape[0], sources, rows.indices.astype(np.int64), checks.floats("generator", rows.data)


def _initial_law(initial: Any, size: int) -> np.ndarray:
    if isinstance(initial, numbers.Real) or getattr(initial, "ndim", None) == 0:
        return np.arange(size) == checks.whole("initial", initial, 0, size - 1)
    law = checks.distribution("initial", initial)
    if len(law) != size:
        raise ValueError(f"initial must have {size} probabilities, got {len(law)}")
    return law
