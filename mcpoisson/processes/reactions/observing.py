"""Outputs that the user writes as formulas, such as "peak(I)" or "R0 + R1"."""

import dataclasses
import functools
from collections.abc import Mapping

from mcpoisson.common import checks, formulas
from mcpoisson.processes.reactions import formulas as op
from mcpoisson.processes.reactions import grammar
from mcpoisson.processes.reactions.network import FIRST, INTEGRAL, PEAK, Accumulator, Network

_OVER_A_PATH = {
    "peak": (PEAK, 0),
    "peak_time": (PEAK, 1),
    "integral": (INTEGRAL, 0),
    "first": (FIRST, 0),
}
"""The kind of each function's accumulator, and which of its two leaves is the function's value."""
_KEEP_WHOLE = op.ADD, op.SUBTRACT, op.LESSER, op.GREATER, op.ABS, op.CHOOSE
_LARGEST_WHOLE = 2**53


def observing(network: Network, observe: Mapping[str, str]) -> Network:
    """A copy of the network, whose outputs are these formulas."""
    network = dataclasses.replace(network, graph=network.graph.copy(), observed={}, accumulators=[])
    known = grammar.names_in(network)
    for name, text in observe.items():
        place = f"observe[{name!r}]"
        functions = {
            function: functools.partial(_accumulated, network, place, function)
            for function in _OVER_A_PATH
        }
        with checks.within(place):
            _refuse_lone_extremes(text)
            network.observed[name] = grammar.node_of(text, "it", network.graph, known, functions)
    return network


def _refuse_lone_extremes(text: str) -> None:
    """`max(I)` would be I at the horizon, which is never what was meant."""
    steps = formulas.parse(text)
    for name, meant in (("max", "peak(x)"), ("min", "-peak(-x)")):
        if formulas.Call(name, 1) in steps:
            raise ValueError(
                f"{name} compares two or more values at one time; for the extreme of x over a "
                f"whole path, write {meant}"
            )


def _accumulated(network: Network, place: str, function: str, *arguments: int) -> int:
    if len(arguments) != 1:
        raise ValueError(f"{function} takes 1 argument, not {len(arguments)}")
    graph = network.graph
    kind, leaf = _OVER_A_PATH[function]
    operand = graph.truth(arguments[0]) if kind == FIRST else arguments[0]
    if operand in over_whole_paths(network):
        raise ValueError(
            f"{function} follows a path as it goes, so it cannot hold any of "
            f"{', '.join(_OVER_A_PATH)}"
        )
    for accumulator in network.accumulators:
        if (accumulator.kind, accumulator.operand) == (kind, operand):
            return accumulator.node + leaf
    node = graph.variable()
    graph.variable()
    network.accumulators.append(Accumulator(place, kind, operand, node))
    return node + leaf


def accumulator_leaves(network: Network) -> list[int]:
    return [each.node + leaf for each in network.accumulators for leaf in (0, 1)]


def over_whole_paths(network: Network) -> set[int]:
    """The nodes that have one value for a whole path, and none at a time of the grid."""
    return network.graph.following(accumulator_leaves(network)) if network.accumulators else set()


def types_of(network: Network) -> dict[str, type]:
    """Each observed output's type. It follows from the formula, whatever the values."""
    graph = network.graph
    peaks = {each.node: each.operand for each in network.accumulators if each.kind == PEAK}
    tests: set[int] = set()
    whole = set(network.species.values())
    whole.update(
        node for node, x in graph.numbers.items() if x.is_integer() and abs(x) < _LARGEST_WHOLE
    )
    for node in graph.reached([*network.observed.values(), *peaks.values()]):
        operation, *operands = graph.nodes[node]
        if node in peaks:
            operation, operands = op.GREATER, [peaks[node]]
        is_logic = operation in (op.LESSER, op.GREATER) and tests.issuperset(operands)
        if operation in op.COMPARISONS or is_logic:
            tests.add(node)
            whole.add(node)
        elif operation in _KEEP_WHOLE and whole.issuperset(operands):
            whole.add(node)

    def type_of(node: int) -> type:
        if node in tests:
            return bool
        return int if node in whole else float

    return {name: type_of(node) for name, node in network.observed.items()}
