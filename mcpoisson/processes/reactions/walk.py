"""Gillespie's direct method (1977), one replication at a time, for any network.

Propensities are the leaves of a binary tree of sums. An event evaluates only those that it changes,
and so costs their number times the logarithm of all (Gibson and Bruck, 2000).

This is the definition of a network's numbers. The lanes give the same, as the GPU form is written
to, and both leave it to this to say what a fault is.
"""

import math
from typing import Any, NamedTuple

from mcpoisson.kernels.compile import inline, kernel
from mcpoisson.kernels.elementary import unit
from mcpoisson.kernels.simd.lanes import Array, minimum, select, to_int
from mcpoisson.kernels.simd.memory import item, put
from mcpoisson.processes.reactions import recording, thinning, triggers
from mcpoisson.processes.reactions.arithmetic import evaluate, lacks_reactant, root_of, value_of
from mcpoisson.processes.reactions.formulas import TIME
from mcpoisson.processes.reactions.intervals import bounds
from mcpoisson.processes.reactions.leaping import LeapScratch, leap
from mcpoisson.processes.reactions.network_arrays import MAX_COUNT, Inputs, Program, Tables
from mcpoisson.processes.reactions.recording import Results
from mcpoisson.sampling.scalar.supply import begin, next_exponential, next_word

DONE, BAD_RATE, NEGATIVE, ENDLESS, TOO_LARGE, UNBOUNDED, BAD_EVENT = range(7)
"""How a replication ends. A fault of `triggers` is added to BAD_EVENT."""
STATES, LEAPT, STEPS, REJECTIONS = range(COUNTERS := 4)
_EXACT_STEPS = 100  # before leaping is tried again
_MOST_COUNTED = 1e6  # of the reactions in one leap, so that their sum fits
_LEAVES_PER_UPDATE = 8  # with fewer, adding up the whole tree is quicker


class Settings(NamedTuple):
    max_events: int
    is_adaptive: bool
    """From the start; see `thinning`."""


class Scratch(NamedTuple):
    values: Array
    tree: Array
    """Node i is the sum of nodes 2i and 2i + 1. The second half holds the propensities."""
    event_state: Array
    ends: Array
    leaping: LeapScratch
    trace: Array
    """It takes the time and the counts after each change, as far as it has room."""
    counters: Array
    """The STATES of all replications so far, and about how many reactions they have LEAPT over;
    the STEPS and the REJECTIONS of the last."""


def leaves_for(reactions: int) -> int:
    return 1 << max(1, reactions - 1).bit_length()


@inline
def _picked(tree: Array, level: float) -> int:
    """The reaction at this level of the running sum. Rounding never leads to a leaf of zero."""
    node = 1
    while 2 * node < len(tree):
        left = item(tree, 2 * node)
        goes_right = (level >= left) & (item(tree, 2 * node + 1) > 0.0)
        node = 2 * node + goes_right
        level -= select(goes_right, left, 0.0)
    return node - len(tree) // 2


@inline
def _sum_up(tree: Array, dependents: Array, first: int, end: int) -> None:
    leaves = len(tree) // 2
    if _LEAVES_PER_UPDATE * (end - first) > leaves:
        for node in range(leaves - 1, 0, -1):
            put(tree, node, item(tree, 2 * node) + item(tree, 2 * node + 1))
        return
    for i in range(first, end):
        node = leaves + item(dependents, i)
        total = item(tree, node)
        while node > 1:
            total += item(tree, node ^ 1)
            node >>= 1
            put(tree, node, total)


@inline
def _is_timed(program: Program, reaction: int) -> bool:
    return item(program.timed, root_of(program.code, reaction)) != 0


@inline
def _refresh(
    program: Program, scratch: Scratch, stale: int, is_thinned: bool, tight: bool
) -> tuple[int, int]:
    """Evaluate one list of dependents into the tree. Returns DONE, or a fault and its reaction."""
    values, tree = scratch.values, scratch.tree
    first, end = item(program.dependents, stale), item(program.dependents, stale + 1)
    for i in range(first, end):
        reaction = item(program.dependents, i)
        rate = evaluate(program.code, values, reaction)
        if is_thinned and rate >= 0.0 and _is_timed(program, reaction):
            _, rate = bounds(program.code, values, program.timed, scratch.ends, reaction, tight)
            if not rate < math.inf:
                return UNBOUNDED, reaction
        if not 0.0 <= rate < math.inf:
            if rate == rate or not lacks_reactant(program.reactants, values, reaction):
                return BAD_RATE, reaction
            rate = 0.0
        put(tree, len(tree) // 2 + reaction, rate)
    _sum_up(tree, program.dependents, first, end)
    return DONE, 0


@inline
def _react(changes: Array, values: Array, reaction: int) -> tuple[int, int]:
    """Returns DONE; or a fault, and its reaction or species."""
    for i in range(item(changes, reaction), item(changes, reaction + 1), 2):
        species = item(changes, i)
        count = item(values, species) + item(changes, i + 1)
        if count < 0.0:
            return NEGATIVE, reaction
        if count >= MAX_COUNT:
            return TOO_LARGE, species
        put(values, species, count)
    return DONE, 0


@inline
def _record(tables: Tables, values: Array, results: Results, row: int, point: int) -> None:
    recording.record_counts(tables.readout, values, TIME + 1, 1, results, row, point)
    recording.record_formulas(tables.program.code, tables.readout, values, results, row, point)


@inline
def _trace(scratch: Scratch, size: int) -> None:
    place = item(scratch.counters, STATES) * size
    if place + size <= len(scratch.trace):
        for node in range(size):
            scratch.trace[place + node] = scratch.values[node]
    put(scratch.counters, STATES, item(scratch.counters, STATES) + 1)


@inline
def _reset(tables: Tables, inputs: Inputs, scratch: Scratch, row: int) -> None:
    for node in range(len(scratch.values)):
        put(scratch.values, node, item(tables.program.start, node))
    for i in range(len(inputs.nodes)):
        scratch.values[inputs.nodes[i]] = inputs.values[row * len(inputs.nodes) + i]
    triggers.reset_events(tables.events, scratch.event_state)
    scratch.counters[REJECTIONS] = 0


@inline
def _replication(
    rng: Any, tables: Tables, settings: Settings, scratch: Scratch, results: Results, row: int
) -> tuple[int, int]:
    """Returns DONE; or a fault, and the reaction, species or event that it is about."""
    program, events, schedule, observers, _, leaping = tables
    values, tree = scratch.values, scratch.tree
    code = program.code
    grid = results.grid
    counters = scratch.counters
    horizon = grid[len(grid) - 1]
    timed_reactions, all_reactions = program.reactions, program.reactions + 1
    is_thinned = program.dependents[timed_reactions] < program.dependents[all_reactions]
    is_observed = observers.formula >= 0
    is_traced = len(scratch.trace) > 0

    now = 0.0
    point = 0  # the next of the grid
    entry = 0  # the next of the schedule
    stale = all_reactions  # which list of dependents must be evaluated
    has_changed = True
    steps = 0
    exact_steps_left = 0
    span = horizon
    window_end = 0.0 if is_thinned else math.inf
    is_adaptive = settings.is_adaptive

    while True:
        # What happens at this instant with no reaction.
        put(values, TIME, now)
        while item(schedule.times, entry) <= now:
            values[schedule.nodes[entry]] = schedule.levels[entry]
            entry += 1
            stale = all_reactions
            window_end = now if is_thinned else math.inf
        if events.size:
            outcome, fired = triggers.fire(
                code, events, program.species, values, scratch.event_state
            )
            if outcome != triggers.FIRED:
                return BAD_EVENT + outcome, fired
            if fired:
                stale = all_reactions
                has_changed = True
        if is_traced and has_changed:
            _trace(scratch, program.species + 1)
        has_changed = False
        if is_observed and item(observers.touched, stale):
            if stale == all_reactions:
                recording.add_up_sums(code, observers, values)
            recording.observe(code, observers, values)

        # The propensities, or their bounds, and the time until which they hold.
        is_new_window = now >= window_end
        if is_new_window:
            span, culprit = thinning.choose_window(
                program, values, scratch.ends, span, horizon, is_adaptive
            )
            if culprit >= 0:
                if is_adaptive:
                    return UNBOUNDED, culprit
                is_adaptive = True
                span = horizon
                stale = all_reactions
                continue
            window_end = now + span if span < horizon - now else math.inf
            if stale != timed_reactions:
                stale = all_reactions
        if is_thinned:
            scratch.ends[2 * TIME], scratch.ends[2 * TIME + 1] = now, minimum(window_end, horizon)
        fault, reaction = _refresh(program, scratch, stale, is_thinned, is_adaptive)
        if fault == UNBOUNDED and not is_new_window:
            is_adaptive = True
            window_end = now
            continue
        if fault:
            return fault, reaction
        total = item(tree, 1)
        until = minimum(window_end, item(schedule.times, entry))
        if events.clocks:
            until = minimum(until, triggers.next_clock(code, events, values))

        steps += 1
        exact_steps_left -= 1
        if leaping.tolerance > 0.0 and exact_steps_left < 0:
            while point < len(grid) and grid[point] <= now:
                _record(tables, values, results, row, point)
                point += 1
            if point == len(grid):
                counters[STEPS] = steps
                return DONE, 0
            end = minimum(until, grid[point])
            rates = tree[len(tree) // 2 : len(tree) // 2 + program.reactions]
            length = leap(rng, program, leaping, rates, values, scratch.leaping, end - now, horizon)
            if length:
                recording.integrate(observers, values, length)
                counters[LEAPT] += to_int(minimum(total * length, _MOST_COUNTED))
                now = end if length == end - now else now + length
                stale = all_reactions
                has_changed = True
                for species in range(1, program.species + 1):
                    if values[species] > MAX_COUNT:
                        return TOO_LARGE, species
                if steps > settings.max_events:
                    return ENDLESS, _picked(tree, total / 2)
                continue
            exact_steps_left = _EXACT_STEPS - 1

        # The time of the next reaction, if it comes before then.
        wait = next_exponential(rng) / total if total > 0.0 else math.inf
        later = minimum(now + wait, until)
        if is_observed:
            recording.integrate(observers, values, minimum(later, horizon) - now)
        now = later
        while item(grid, point) < now:
            _record(tables, values, results, row, point)
            point += 1
            if point == len(grid):
                counters[STEPS] = steps
                return DONE, 0
        if now >= until:
            stale = timed_reactions
            continue

        # Which reaction it is, and whether thinning accepts it.
        reaction = _picked(tree, unit(next_word(rng)) * total)
        put(values, TIME, now)
        stale = reaction
        has_changed = True
        if is_thinned and _is_timed(program, reaction):
            bound = tree[len(tree) // 2 + reaction]
            rate = value_of(code, values, reaction)
            if rate != rate and lacks_reactant(program.reactants, values, reaction):
                rate = 0.0
            if not rate >= 0.0:
                return BAD_RATE, reaction
            has_changed = unit(next_word(rng)) * bound < rate
            if not has_changed:
                counters[REJECTIONS] += 1
                time_left = minimum(window_end, horizon) - now
                is_adaptive |= thinning.is_hopeless(bound, rate, time_left, settings.max_events)
                if is_adaptive:
                    window_end = now
        if has_changed:
            fault, subject = _react(program.changes, values, reaction)
            if fault:
                return fault, subject
            if is_observed:
                recording.change_sums(observers, values, reaction)
        if steps > settings.max_events:
            return ENDLESS, _picked(tree, total / 2)


@kernel
def walk_network(
    rng: Any,
    first_row: int,
    end_row: int,
    first_place: int,
    tables: Tables,
    inputs: Inputs,
    settings: Settings,
    scratch: Scratch,
    results: Results,
) -> tuple[int, int, int]:
    """Simulate these replications into the rows of `results` from `first_place` on.

    Returns a fault, its replication, and the reaction, species or event that it is about, with
    `scratch.values` as they were then. Or else DONE, the number of steps and that of rejections.
    """
    steps = rejections = 0
    for row in range(first_row, end_row):
        begin(rng, row)
        _reset(tables, inputs, scratch, row)
        place = first_place + row - first_row
        fault, subject = _replication(rng, tables, settings, scratch, results, place)
        if fault:
            return fault, row, subject
        steps += scratch.counters[STEPS]
        rejections += scratch.counters[REJECTIONS]
    return DONE, steps, rejections
