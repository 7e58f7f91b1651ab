"""Transformed rejection with squeeze (Hörmann, 1993), for rates from 10 to 1e18.

With U uniform on (-1/2, 1/2) and s = 1/2 - |U|, the candidate is

    k = floor((2a / s + b) U + lam + 0.43),

and it is accepted if V inv_alpha <= P(X = k) (a / s^2 + b). It is computed as an offset from
floor(lam), so that its low bits survive at any rate.

Two constants differ from the paper's. With those the hat lies up to 0.6% below the law at some
counts for rates under about 1,500, and the squeeze up to 0.6% above it for rates near 16 to 64. So
1.1328 is 1.25 here and 3.6224 is 3.9; the tests check both bounds on a fine grid of rates.

The kernel also serves `auto` for an array of rates, where those below `switch` go to `search`.
"""

from mcpoisson.bits.compile import inline, kernel
from mcpoisson.bits.device import Device
from mcpoisson.bits.elementary import log, open_unit
from mcpoisson.bits.lanes import (
    LANES,
    Array,
    Floats,
    Ints,
    Mask,
    bitmask,
    floor,
    fma,
    iota,
    maximum,
    minimum,
    select,
    splat,
    sqrt,
    to_int,
)
from mcpoisson.bits.memory import AHEAD, append, gather, load, prefetch, scatter, scratch, store
from mcpoisson.bits.philox import Address, block
from mcpoisson.samplers.method import Method, rates_from
from mcpoisson.samplers.saddle import scaled_log_pmf
from mcpoisson.samplers.search import search

MIN_RATE = 10.0
B_BASE, B_SLOPE = 0.931, 2.53
A_BASE, A_SLOPE = -0.059, 0.02483
HAT_BASE, HAT_SLOPE, HAT_POLE = 1.1239, 1.25, 3.4
SQUEEZE_BASE, SQUEEZE_SLOPE, SQUEEZE_POLE = 0.9277, 3.9, 2.0
SQUEEZE_EDGE, SHIFT = 0.07, 0.43
FARTHEST = 1e12  # an offset this large is never accepted, and still fits an integer

_TILE = 1024
_queue = scratch(_TILE + LANES)
_uniforms = scratch(_TILE + LANES)


@inline
def _candidate(bits: Ints, lam: Floats) -> tuple[Floats, ...]:
    """(offset from floor(lam), s, a, b) for one attempt."""
    b = fma(sqrt(lam), B_SLOPE, B_BASE)
    a = fma(b, A_SLOPE, A_BASE)
    u = open_unit(bits) - 0.5
    s = 0.5 - abs(u)
    offset = floor(fma((a + a) / s + b, u, lam - floor(lam) + SHIFT))
    return minimum(FARTHEST, maximum(-FARTHEST, offset)), s, a, b


@inline
def _squeezed(v: Floats, s: Floats, b: Floats) -> Mask:
    return (s >= SQUEEZE_EDGE) & ((SQUEEZE_BASE - v) * (b - SQUEEZE_POLE) >= SQUEEZE_SLOPE)


@inline
def _attempt(first: Ints, second: Ints, lam: Floats) -> tuple[Ints, Mask]:
    """A candidate, and whether the full test accepts it."""
    offset, s, a, b = _candidate(first, lam)
    whole = floor(lam)
    k = whole + offset
    exponent, scale = scaled_log_pmf(k, offset - (lam - whole), lam)
    pole = b - HAT_POLE
    height = (
        open_unit(second) * fma(HAT_BASE, pole, HAT_SLOPE) * (s * s) / (pole * fma(b, s * s, a))
    )
    accepted = (k >= 0.0) & (log(height * height * scale) <= exponent + exponent)
    return to_int(whole) + to_int(offset), accepted


@inline
def _first_pass(first: Ints, second: Ints, lam: Floats, switch: float) -> tuple[Ints, Mask]:
    """Counts, and the lanes that the squeeze or the search leaves undecided."""
    small = lam < switch
    count, undecided = splat(0), small
    if bitmask(~small):
        offset, s, _, b = _candidate(first, lam)
        count = to_int(lam) + to_int(offset)
        undecided = ~_squeezed(open_unit(second), s, b)
    if bitmask(small):
        found = search(first, select(small, lam, 0.0))
        count = select(small, found, count)
        undecided = select(small, found < 0, undecided)
    return count, undecided


@kernel
def ptrs_draws(at: Address, rates: Array, switch: float, out: Array) -> None:
    """Element i makes attempt j with the block (i, j). `rates` has one item, or one for each."""
    queue, firsts, seconds = _queue(), _uniforms(), _uniforms()
    varying = -1 if len(rates) > 1 else 0
    for start in range(0, len(out), _TILE):
        stop, waiting = min(start + _TILE, len(out)), 0
        for i in range(start, stop, LANES):
            prefetch(out, i + AHEAD)
            prefetch(rates, (i + AHEAD) & varying)
            lam = rates_from(rates, i)
            index = iota() + i
            first, second = block(at, index, splat(0))
            count, undecided = _first_pass(first, second, lam, switch)
            store(out, i, count)
            undecided &= index < stop
            append(firsts, waiting, first, undecided)
            append(seconds, waiting, second, undecided)
            waiting = append(queue, waiting, index, undecided)
        step = 0
        while waiting:
            store(queue, waiting, splat(start))
            rejected = 0
            for i in range(0, waiting, LANES):
                index, live = load(queue, i, 0), iota() + i < waiting
                if step:
                    first, second = block(at, index, splat(step))
                else:
                    first = select(live, load(firsts, i, 0), 0)
                    second = select(live, load(seconds, i, 0), 0)
                lam = gather(rates, index & varying)
                count, accepted = _attempt(first, second, maximum(lam, MIN_RATE))
                small = live & (lam < switch)
                if bitmask(small):
                    count = select(small, search(first, select(small, lam, 0.0)), count)
                    accepted = select(small, count >= 0, accepted)
                scatter(out, index, count, live)
                rejected = append(queue, rejected, index, live & ~accepted)
            waiting, step = rejected, step + 1


def fill(device: Device, at: Address, rates: Array, out: Array) -> None:
    device.launch(ptrs_draws, at, rates, MIN_RATE, out)


METHOD = Method("ptrs", fill, low=MIN_RATE)
