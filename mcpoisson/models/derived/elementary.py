"""Elementary functions of arrays, for formulas.

NumPy's own differ in the last bit from one processor to the next, so a cluster of mixed machines
would not give the same answer twice. These are the ones that propensities use.
The GPU form uses CuPy's.
"""

import math

from mcpoisson.gpu import devices
from mcpoisson.kernels.compile import kernel
from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.elementary import exp, expm1
from mcpoisson.kernels.simd.lanes import LANES, Array, select
from mcpoisson.kernels.simd.memory import load, store
from mcpoisson.processes.reactions.arithmetic import cosine, logarithm, power

NAMES = ("exp", "log", "cos", "sin", "tanh")
_EXP, _LOG, _COS, _SIN, _TANH = range(len(NAMES))
_TANH_IS_ONE = 40.0
"""From here on it is, to the last bit."""


def apply(name: str, values: Array) -> Array:
    """One of `NAMES`, of each of an array of floats."""
    device = devices.holding(values)
    if device is not CPU:
        return getattr(device.xp, name)(values)
    flat = values.flatten()
    apply_elementary(NAMES.index(name), flat)
    return flat.reshape(values.shape)


def raised(bases: Array, exponents: Array) -> Array:
    """Each base to its exponent. Both are floats, of one shape."""
    device = devices.holding(bases)
    if device is not CPU:
        return device.xp.power(bases, exponents)
    flat = bases.flatten()
    raise_to_powers(flat, exponents.flatten())
    return flat.reshape(bases.shape)


@kernel
def apply_elementary(function: int, values: Array) -> None:
    """Replace each value by a function of it. NaN stays NaN, as does an infinite angle."""
    for i in range(0, len(values), LANES):
        x = load(values, i, 1.0)
        if function == _EXP:
            y = exp(x)
        elif function == _LOG:
            y = logarithm(x)
        elif function == _TANH:
            grown = expm1(2.0 * x)
            y = select(x > _TANH_IS_ONE, 1.0, grown / (grown + 2.0))
        else:
            revolutions = x / (2 * math.pi) - (0.25 if function == _SIN else 0.0)
            y = select(abs(x) < math.inf, cosine(revolutions), math.nan)
        store(values, i, select(x == x, y, x))


@kernel
def raise_to_powers(bases: Array, exponents: Array) -> None:
    """Replace each base x by x^y = exp(y ln |x|), with the sign that a whole y gives it."""
    for i in range(0, len(bases), LANES):
        x = load(bases, i, 1.0)
        y = load(exponents, i, 1.0)
        store(bases, i, select((x == x) & (y == y), power(x, y), math.nan))
