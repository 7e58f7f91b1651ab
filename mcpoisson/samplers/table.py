"""The alias method (Walker, 1977; built as in Vose, 1991) for rates up to 1e6.

A table has 2^b slots. Each gives its own count with some probability, and otherwise its alias. A
draw spends one 32-bit word: b bits choose the slot, and the rest meet the leading bits of its
threshold. Only on a tie does it read 30 more bits, so four draws share a Philox block and lose
nothing by it.

Probabilities are integer multiples of 2^-62 that sum to one, and the tails are cut where less than
2^-64 remains. The total variation distance from the Poisson law is below 1e-13.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from mcpoisson.bits.compile import helper, inline, kernel
from mcpoisson.bits.device import CPU, Device
from mcpoisson.bits.elementary import exp
from mcpoisson.bits.lanes import (
    LANES,
    Array,
    Ints,
    Mask,
    bitmask,
    interleave,
    iota,
    lane,
    select,
    splat,
    sqrt,
    to_float,
    to_int,
)
from mcpoisson.bits.memory import gather, store
from mcpoisson.bits.philox import LOW, Address, block, words
from mcpoisson.samplers.method import Method
from mcpoisson.samplers.saddle import scaled_log_pmf

MAX_RATE = 1e6
PRECISION = 62
_CACHED_TABLES = 128  # at most 384 KiB each


class Table(NamedTuple):
    """Slot s stands for the count `lowest + s`."""

    entries: Array  # uint32: the leading bits of the threshold above the alias
    fine: Array  # int64: the other 30 bits of the threshold
    lowest: int


def build(lam: float) -> Table:
    # Bernstein's inequality leaves less than 2^-65 beyond each end.
    lowest = max(0, math.floor(lam - 9.5 * math.sqrt(lam)))
    highest = math.ceil(lam + 15.1 + math.sqrt(227 + 90.2 * lam))
    slots = 1 << (highest - lowest).bit_length()
    table = Table(np.empty(slots, np.uint32), np.empty(slots, np.int64), lowest)
    _fill_table(lam, *table, np.empty(slots, np.int64))
    return table


@functools.lru_cache(_CACHED_TABLES)
def _cached(device: Device, lam: float) -> Table:
    entries, fine, lowest = build(lam)
    return Table(device.xp.asarray(entries), device.xp.asarray(fine), lowest)


@kernel
def _fill_table(lam: float, entries: Array, weights: Array, lowest: int, stack: Array) -> None:
    slots = len(entries)
    for i in range(0, slots, LANES):
        k, rate = to_float(iota() + (lowest + i)), splat(max(lam, 1e-100))
        exponent, scale = scaled_log_pmf(k, k - rate, rate)
        store(weights, i, to_int(exp(exponent) / sqrt(scale) * 2.0**PRECISION + 0.5))
    missing = 1 << PRECISION
    for s in range(slots):
        missing -= weights[s]
    weights[to_int(lam) - lowest] += missing

    # Slots with room to spare stack up from the front, and overfull ones from the back.
    capacity, light, heavy = (1 << PRECISION) // slots, 0, slots
    for s in range(slots):
        entries[s] = s
        if weights[s] < capacity:
            stack[light] = s
            light += 1
        else:
            heavy -= 1
            stack[heavy] = s
    while light > 0:
        s, donor = stack[light - 1], stack[heavy]
        entries[s] = donor
        weights[donor] -= capacity - weights[s]
        if weights[donor] < capacity:
            stack[light - 1] = donor
            heavy += 1
        else:
            light -= 1
    for s in range(slots):
        # A full slot is its own alias, so its threshold does not matter.
        threshold = weights[s] % capacity
        entries[s] |= (threshold >> 30) * slots
        weights[s] = threshold & ((1 << 30) - 1)


@inline
def _look_up(word: Ints, entries: Array, lowest: int) -> tuple[Ints, Mask]:
    """The counts, and the lanes where a tie leaves them undecided."""
    last = len(entries) - 1
    slot = word & last
    entry = gather(entries, slot)
    margin = (word & (LOW - last)) - (entry & (LOW - last))
    return select(margin < 0, slot, entry & last) + lowest, margin == 0


@helper
def _draw_one(at: Address, i: int, entries: Array, fine: Array, lowest: int) -> Ints:
    """Draw i: word i % 4 of step 0 of element i // 4, and on a tie the same word of step 1."""
    halves = block(at, splat(i >> 2), iota())
    half, shift, last = halves[(i >> 1) & 1], 32 * (i & 1), len(entries) - 1
    word, more = (lane(half, 0) >> shift) & LOW, (lane(half, 1) >> shift) & LOW
    slot = word & last
    entry = np.int64(entries[slot])
    margin = (word | last) - (entry | last)
    keep = margin < 0 or (margin == 0 and more >> 2 < fine[slot])
    return lowest + (slot if keep else entry & last)


@kernel
def table_draws(at: Address, entries: Array, fine: Array, lowest: int, out: Array) -> None:
    for i in range(0, len(out), 4 * LANES):
        w0, w1, w2, w3 = words(at, iota() + (i >> 2), splat(0))
        k0, tie0 = _look_up(w0, entries, lowest)
        k1, tie1 = _look_up(w1, entries, lowest)
        k2, tie2 = _look_up(w2, entries, lowest)
        k3, tie3 = _look_up(w3, entries, lowest)
        # Counts fit in 32 bits, so pairs of them travel together through the first shuffle.
        front, back = interleave(k0 | (k1 << 32), k2 | (k3 << 32))
        a, b = interleave(front & LOW, front >> 32)
        c, d = interleave(back & LOW, back >> 32)
        store(out, i, a)
        store(out, i + LANES, b)
        store(out, i + 2 * LANES, c)
        store(out, i + 3 * LANES, d)
        ties = bitmask(tie0 | tie1 | tie2 | tie3)
        if ties:
            for j in range(min(4 * LANES, len(out) - i)):
                if ties >> (j >> 2) & 1:
                    out[i + j] = _draw_one(at, i + j, entries, fine, lowest)


@kernel
def _draws_at(
    at: Address, places: Array, entries: Array, fine: Array, lowest: int, out: Array
) -> None:
    for i in places:
        out[i] = _draw_one(at, i, entries, fine, lowest)


def fill_fixed(device: Device, at: Address, lam: float, out: Array) -> None:
    device.launch(table_draws, at, *_cached(device, lam), out)


def fill_varying(device: Device, at: Address, rates: Array, out: Array) -> None:
    """One table for each distinct rate, so this suits arrays with few of them."""
    device.require_cpu("method='table' with an array of rates")
    order = np.argsort(rates)
    for places in np.split(order, np.flatnonzero(np.diff(rates[order])) + 1):
        _draws_at(at, places, *_cached(CPU, float(rates[places[0]])), out)


METHOD = Method("table", fill_varying, high=MAX_RATE, fill_fixed=fill_fixed)
