"""`ChunkKernel`: a model's whole chunk as one kernel, which can be called without Python.

The engine calls it for chunk after chunk with the GIL released. A model's own `__call__` uses it
too, through `simulated`, so there is one fast route.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numba.extending import intrinsic

from mcpoisson.kernels.compile import Kernel, inline
from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.numba_internals.target import with_field
from mcpoisson.kernels.simd.lanes import FEW, I64, LANES, Array
from mcpoisson.kernels.simd.memory import field, item
from mcpoisson.sampling.philox import Address
from mcpoisson.sampling.stream import Stream, source_of

DONE = 0
DECLINED = 1
"""A kernel's answer for anything unusual, such as tied arrivals, too little room or an error. The
chunk is then made by the model's Python, which gives the same numbers or the message."""


class Form(NamedTuple):
    """Of one replication's output."""

    dtype: type
    """`float`, `int` or `bool`. The kernel writes a boolean as the int64 0 or 1."""
    shape: tuple[int, ...] = ()

    @property
    def width(self) -> int:
        return math.prod(self.shape)


class Chunks(NamedTuple):
    """What a kernel is to simulate: one chunk, unless it has asked for several `together`."""

    keys: Array
    first_call: int
    size: int
    """The replications in each."""
    stop: Array
    """Its one item becomes 1 when the run is cancelled. A slow kernel should then decline."""


@inline
def first_address(chunks: Chunks, index: int) -> Address:
    """That of the first call of one of the chunks."""
    return item(chunks.keys, index), chunks.first_call, 0


class OutputArrays(NamedTuple):
    """Where a kernel writes. It takes each output with `integer_output` and `float_output`."""

    words: Array
    floats: Array
    """The same memory."""
    begins: Array
    sizes: Array


def _output_getter(memory: str) -> Any:
    """An intrinsic, because Numba lets no helper of a kernel return a slice."""

    def typed(_: Any, outputs: Any, index: Any) -> Any:
        kinds = dict(zip(outputs.fields, outputs, strict=True))

        def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            def member(name: str) -> Any:
                return builder.extract_value(args[0], outputs.fields.index(name))

            def entry(name: str) -> Any:
                data = field(context, builder, kinds[name], member(name), "data")
                return builder.load(builder.gep(data, [args[1]]))

            def replaced(array: Any, name: str, value: Any) -> Any:
                return with_field(context, builder, kinds[memory], array, name, value)

            array = member(memory)
            data = field(context, builder, kinds[memory], array, "data")
            shape = field(context, builder, kinds[memory], array, "shape")
            array = replaced(array, "data", builder.gep(data, [entry("begins")]))
            array = replaced(array, "nitems", entry("sizes"))
            return replaced(array, "shape", builder.insert_value(shape, entry("sizes"), 0))

        return kinds[memory](outputs, I64), lower

    return intrinsic(typed)


# integer_output(outputs, index) is the flat array of the output at that place among the forms. It
# is empty if the form is None.
integer_output = _output_getter("words")
float_output = _output_getter("floats")


class ChunkKernel(NamedTuple):
    """For chunks of one size, on one thread at a time."""

    simulate: Kernel
    """A `@kernel` of (`Chunks`, arguments, `OutputArrays`) that returns `DONE` or `DECLINED`.

    Each output is flat, in C order, and must be filled whole. The kernel must not raise.
    """
    arguments: tuple[Any, ...]
    """Its constants and scratch arrays, in tuples or named tuples of any depth."""
    forms: Mapping[str, Form | None]
    """None keeps the place of an output that these arguments do not ask for."""
    calls: int
    """How many of the stream's calls it uses."""
    counts_mean: float | Array | None = None
    """If its first call draws Poisson counts, their mean: `Difference` checks how they pair."""
    finish: Callable[[dict[str, Array]], Mapping[str, Any]] | None = None
    """Makes the model's outputs from the kernel's arrays, if those are not the outputs already.

    It is given the rows of several chunks at once, so each row of its result must follow from the
    same row alone. If it raises, the chunks are made by the model's Python.
    """

    together: int = 1
    """The most chunks in one call, if they are to share its lanes. Their rows follow each other."""

    def then(self, step: Callable[[Any], Mapping[str, Any]]) -> "ChunkKernel":
        """With one more step after `finish`, under the same rules. This is for wrappers."""
        earlier = self.finish
        if earlier is None:
            return self._replace(finish=step)
        return self._replace(finish=lambda arrays: step(earlier(arrays)))

    def room(self, n: int, chunks: int = 1) -> OutputArrays:
        """For the first of `chunks`. In each output, the next chunk follows on directly."""
        widths = [form.width if form else 0 for form in self.forms.values()]
        begins = [0]
        for width in widths:
            # Each starts on a cache line, and not a power of two from the last.
            begins.append(begins[-1] + -(-width * n * chunks // LANES) * LANES + FEW)
        words = CPU.empty(begins.pop(), np.int64)
        return OutputArrays(words, words.view(np.float64), np.array(begins), np.array(widths) * n)

    def finished(self, outputs: OutputArrays, chunks: int = 1) -> Mapping[str, Any]:
        """The model's outputs, from the first `chunks` that `simulate` has filled."""
        arrays = {}
        places = zip(outputs.begins.tolist(), outputs.sizes.tolist(), strict=True)
        for (name, form), (begin, size) in zip(self.forms.items(), places, strict=True):
            if form is not None:
                memory = outputs.floats if form.dtype is float else outputs.words
                values = memory[begin : begin + chunks * size].reshape(
                    chunks * size // form.width, *form.shape
                )
                arrays[name] = values != 0 if form.dtype is bool else values
        return self.finish(arrays) if self.finish else arrays


def simulated(rng: Stream, n: int, build: Callable[[int], ChunkKernel | None]) -> Any:
    """The outputs of the kernel that `build(n)` gives, or None with the stream left as it was."""
    source = source_of(rng)
    chunk_kernel = build(n) if n and source.device is CPU else None
    if chunk_kernel is None:
        return None
    outputs = chunk_kernel.room(n)
    chunks = Chunks(np.array([source.key]), source.calls, n, source.stop)
    if chunk_kernel.simulate(chunks, chunk_kernel.arguments, outputs) != DONE:
        return None
    for call in range(chunk_kernel.calls):
        if call == 0 and chunk_kernel.counts_mean is not None:
            source.next_counts(chunk_kernel.counts_mean)
        else:
            source.next_call()
    return chunk_kernel.finished(outputs)
