"""Sorting integers inside a kernel, where NumPy's sort cannot be called."""

from mcpoisson.kernels.compile import helper, inline
from mcpoisson.kernels.simd.lanes import (
    LANES,
    Array,
    bit_length,
    largest,
    maximum,
    minimum,
    smallest,
    splat,
)
from mcpoisson.kernels.simd.memory import item, load, poke, put, scratch, store

_DIGIT_BITS = 8
_DIGITS = 1 << _DIGIT_BITS
_LEADING_BITS = 3 * _DIGIT_BITS
"""Keys seldom agree in this many leading bits of their range, so insertion soon does the rest."""
_MOVES_EACH = 8  # that insertion may take
_FEW_KEYS = 48
_SPARE_MOVES = _FEW_KEYS**2  # enough for so few in any order
_new_starts = scratch(_DIGITS)


@helper
def copy_words(source: Array, target: Array) -> None:
    """As many as `target` holds."""
    for i in range(0, len(target), LANES):
        store(target, i, load(source, i, 0))


@inline
def _sort_by_digit(keys: Array, spare: Array, least: int, bit: int) -> None:
    starts = _new_starts()
    for digit in range(0, _DIGITS, LANES):
        poke(starts, digit, splat(0))
    for i in range(len(keys)):
        digit = (item(keys, i) - least) >> bit & _DIGITS - 1
        put(starts, digit, item(starts, digit) + 1)
    total = 0
    for digit in range(_DIGITS):
        count = item(starts, digit)
        put(starts, digit, total)
        total += count
    for i in range(len(keys)):
        key = item(keys, i)
        digit = (key - least) >> bit & _DIGITS - 1
        place = item(starts, digit)
        put(starts, digit, place + 1)
        put(spare, place, key)
    copy_words(spare, keys)


@inline
def _sort_by_insertion(keys: Array, moves: int) -> bool:
    """False if it gave up, after about this many moves."""
    for i in range(1, len(keys)):
        key = item(keys, i)
        place = i
        while place and item(keys, place - 1) > key:
            put(keys, place, item(keys, place - 1))
            place -= 1
        put(keys, place, key)
        moves -= i - place
        if moves < 0:
            return False
    return True


@helper
def sort(keys: Array, spare: Array) -> None:
    """A radix sort from the least digit up, of any int64. `spare` is at least as long."""
    if len(keys) < 2:
        return
    low = high = splat(item(keys, 0))
    for i in range(0, len(keys), LANES):
        x = load(keys, i, item(keys, 0))
        low = minimum(low, x)
        high = maximum(high, x)
    least = smallest(low)
    bits = bit_length(largest(high) - least)  # 64 if the difference wraps
    first_bit = bits if len(keys) <= _FEW_KEYS else maximum(0, bits - _LEADING_BITS)
    while True:
        for bit in range(first_bit, bits, _DIGIT_BITS):
            _sort_by_digit(keys, spare, least, bit)
        if not first_bit or _sort_by_insertion(keys, _MOVES_EACH * len(keys) + _SPARE_MOVES):
            return
        first_bit = 0
