"""Exact paths of a finite continuous-time Markov chain: exponential stays, then jumps.

Each lane walks one path, and takes the next when its own has ended. Step j of a path gives its
state after j jumps, and the stay in it.
"""

import math
from typing import NamedTuple

import numpy as np

from mcpoisson.bits.compile import inline, kernel
from mcpoisson.bits.elementary import unit
from mcpoisson.bits.lanes import (
    F64,
    LANES,
    Array,
    Floats,
    Ints,
    bitmask,
    how_many,
    lane_sum,
    maximum,
    minimum,
    running_sum,
    select,
    splat,
)
from mcpoisson.bits.memory import gather, look_up, peek, poke, scatter, scratch
from mcpoisson.bits.philox import LOW, Address, block
from mcpoisson.processes.markov.chain import Chain
from mcpoisson.samplers.continuous import exponential

_STRIDE = 8  # steps between looks for lanes that are free
_FEW_STATES = 12  # up to which each lane keeps its own occupation times
_new_rows = scratch(max(_STRIDE, _FEW_STATES) * LANES, F64)
_NO_INTEGERS, _NO_FLOATS = np.empty(0, np.int64), np.empty(0)


class Walked(NamedTuple):
    initial: Array
    final: Array
    jumps: Array
    clocks: Array
    """From the start to the end of the last stay."""
    hits: Array
    """When a path is first in a target state, or infinity."""


def walk(
    at: Address,
    chain: Chain,
    start: float,
    horizon: float,
    n: int,
    most: int,
    most_in_all: int = 2**62,
    *,
    target: Array = _NO_INTEGERS,
    occupation: Array = _NO_FLOATS,
    record: tuple[Array, Array, Array] = (_NO_INTEGERS, _NO_FLOATS, _NO_INTEGERS),
) -> tuple[Walked, bool]:
    """Walk `n` paths, within limits on their jumps. Also says whether any jump times tie.

    `target` is 1 for the states to hit. `occupation` gains the time of each path in each state.
    `record` is (offsets, times, states), to be filled.
    """
    found = Walked(*np.zeros((3, n), np.int64), *np.empty((2, n)))
    limits = start, horizon, most, most_in_all
    return found, walk_paths(at, *chain, *limits, *found, target, occupation, *record)


@inline
def _jump(row: Ints, targets: Array, cumulative: Array, u: Floats) -> Ints:
    """The first target whose cumulative probability exceeds u."""
    found, left = row >> 32, row & LOW
    while bitmask(left > 1):
        half = left >> 1
        beyond = look_up(cumulative, found + maximum(half - 1, 0)) <= u
        found, left = select(beyond, found + half, found), left - half
    return look_up(targets, found)


@kernel
def walk_paths(
    at: Address,
    exits: Array,
    rows: Array,
    targets: Array,
    cumulative: Array,
    start: float,
    horizon: float,
    most: int,
    most_in_all: int,
    initials: Array,
    finals: Array,
    counts: Array,
    clocks: Array,
    hits: Array,
    target: Array,
    occupation: Array,
    offsets: Array,
    times: Array,
    states: Array,
) -> bool:
    n, size, taken, tied = len(counts), len(exits), 0, 0
    path = initial = state = step = count = splat(0)
    clock = since = hit = splat(0.0)
    live, spent, stays, choices = path > 0, _new_rows(), _new_rows(), _new_rows()
    while most_in_all >= 0:
        free = select(live, 0, 1)
        path = select(live, path, running_sum(free) + (taken - 1))
        taken += how_many(~live)
        state, step, count = (
            select(live, state, size),
            select(live, step, 0),
            select(live, count, 0),
        )
        clock, since, hit = (
            select(live, clock, 0.0),
            select(live, since, start),
            select(live, hit, math.inf),
        )
        live = path < n
        if not bitmask(live):
            break
        for i in range(_STRIDE):  # apart from the walk, which leaves it the registers
            stay, choice = block(at, path, step + i)
            poke(stays, i * LANES, exponential(stay))
            poke(choices, i * LANES, unit(choice))
        for i in range(0, _STRIDE * LANES, LANES):
            state = select(
                live,
                _jump(look_up(rows, state), targets, cumulative, peek(choices, i)),
                minimum(state, size - 1),
            )
            initial = select(step == 0, state, initial)
            if len(target):
                hit = select(live & (look_up(target, state) > 0), minimum(hit, since), hit)
            if len(offsets):
                place = gather(offsets, minimum(path, n)) + (step - 1)
                scatter(times, place, since, live & (step > 0))
                scatter(states, place, state, live & (step > 0))
            clock = select(live, clock + peek(stays, i) / look_up(exits, state), clock)
            jumps = live & (clock < horizon - start)
            t = select(jumps, clock + start, horizon)
            tied |= bitmask(jumps & ((t <= since) | (t > horizon)))
            if len(occupation) and size <= _FEW_STATES:
                for k in range(size):
                    stayed = select(live & (state == k), t - since, 0.0)
                    poke(spent, k * LANES, select(step == 0, 0.0, peek(spent, k * LANES)) + stayed)
            elif len(occupation):
                place = select(live, path * size + state, 0)
                scatter(occupation, place, gather(occupation, place) + (t - since), live)
            live = jumps & (step < most)
            since, step, count = t, step + 1, select(live, count + 1, count)
        ended = ~live & (path < n)
        scatter(initials, path, initial, ended)
        scatter(finals, path, state, ended)
        scatter(counts, path, count, ended)
        scatter(clocks, path, clock, ended)
        scatter(hits, path, hit, ended)
        for k in range(size if len(occupation) and size <= _FEW_STATES else 0):
            scatter(occupation, path * size + k, peek(spent, k * LANES), ended)
        most_in_all -= lane_sum(select(ended, count, 0))
    return tied != 0
