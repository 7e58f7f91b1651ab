"""The one binary tree, over chunk indices, along which states merge.

A forest is a run of chunks held as the complete subtrees that cover it, so it has O(log chunks)
nodes. Two neighbours merge only if they are siblings in the tree. However a run is cut into tasks,
the same merges happen with the same operands, and so give the same bits.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

Merge = Callable[[Any, Any], Any]


class Node(NamedTuple):
    """The state of `size` chunks from `start`: a power of two, and a multiple of it."""

    start: int
    size: int
    state: Any


Forest = tuple[Node, ...]


def extended(forest: Forest, nodes: Iterable[Node], merge: Merge) -> Forest:
    """`forest` with the nodes that follow it."""
    stack = list(forest)
    for node in nodes:
        if stack and end(stack) != node.start:
            raise ValueError(f"chunk {node.start} does not follow chunk {end(stack) - 1}")
        while stack and stack[-1].size == node.size and stack[-1].start % (2 * node.size) == 0:
            left = stack.pop()
            node = Node(left.start, 2 * left.size, merge(left.state, node.state))
        stack.append(node)
    return tuple(stack)


def extended_in_task(forest: Forest, nodes: Iterable[Node], merge: Merge) -> Forest:
    """Chunk 0 is left to the driver, which sees the estimates at each power of two as it merges."""
    every = [*nodes]
    if not forest:
        forest, every = tuple(every[:1]), every[1:]
    held = forest[:1] if forest[0].start == 0 else ()
    return held + extended(forest[len(held) :], every, merge)


def end(forest: Forest | list[Node]) -> int:
    """The index after the last chunk."""
    return forest[-1].start + forest[-1].size if forest else 0


def folded(states: list[Any], merge: Merge) -> Any:
    """The total of a forest's states: the tree with its missing leaves left out."""
    total = states[-1]
    for state in reversed(states[:-1]):
        total = merge(state, total)
    return total
