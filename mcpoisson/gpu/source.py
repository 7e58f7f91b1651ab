"""The CUDA source: the files in cuda/, after definitions made from the CPU kernels' constants."""

import functools
from importlib import resources
from types import ModuleType

import numpy as np

from mcpoisson.bits import device, elementary, lanes, packed, philox
from mcpoisson.samplers import (
    binomial,
    continuous,
    geometric,
    law,
    mixture,
    ptrs,
    saddle,
    scores,
    search,
)

OPTIONS = ("--std=c++17", "--fmad=false")
"""Without --fmad=false the compiler would fuse products and sums that the CPU rounds apart."""
THREADS = 256
"""In a block, at most."""

_FILES = ("bits", "samplers", "laws", "processes", "tails", "reducers")
_CONSTANTS: dict[ModuleType, str] = {
    philox: "MULTIPLIER_0 MULTIPLIER_1 KEY_STEP_0 KEY_STEP_1 BRANCH",
    elementary: "LN2_HIGH LN2_LOW LOG2_E ONE_BITS ROOT_HALF_BITS FRACTION ROUNDER ROUNDER_BITS "
    "LOG_SERIES LOG2_SERIES EXP_SERIES EXPM1_SERIES SINE_SERIES COSINE_SERIES",
    lanes: "LANES",
    packed: "SLOTS",
    device: "SUM_TILE SUM MIN MAX LAST",
    continuous: "EXPONENTIAL NORMAL EXPONENTIATE LOG_EXPONENTIAL",
    law: "ERFC_NODES ERFC_WEIGHTS",
    scores: "AS_LOGNORMAL AS_GAMMA AS_PARETO AS_BETA AS_ATOM",
    binomial: "SEARCHED_BELOW BINOMIAL_HAT_BASE BINOMIAL_HAT_SLOPE BINOMIAL_SQUEEZE_BASE "
    "BINOMIAL_SQUEEZE_SLOPE BINOMIAL_SQUEEZE_EDGE",
    geometric: "GROUP TINY",
    mixture: "REMAINDER",
    saddle: "TWO_PI STIRLING_FROM STIRLING_TABLE STIRLING_SERIES DEVIANCE_SERIES",
    search: "LONGEST_SEARCH RECIPROCALS",
    ptrs: "B_BASE B_SLOPE A_BASE A_SLOPE HAT_BASE HAT_SLOPE HAT_POLE SQUEEZE_BASE SQUEEZE_SLOPE "
    "SQUEEZE_POLE SQUEEZE_EDGE SHIFT FARTHEST",
}


@functools.cache
def text(files: tuple[str, ...] = _FILES, definitions: str = "") -> str:
    lines = [f"#define THREADS {THREADS}", definitions]
    for module, names in _CONSTANTS.items():
        lines += [defined(name, getattr(module, name)) for name in names.split()]
    folder = resources.files("mcpoisson.gpu") / "cuda"
    return "\n".join([*lines, *((folder / f"{name}.cu").read_text("utf-8") for name in files)])


def defined(name: str, value: object) -> str:
    if isinstance(value, np.ndarray):
        listed = ", ".join(map(float.hex, value))
        return f"[[maybe_unused]] __device__ const double {name}[] = {{{listed}}};"
    if isinstance(value, list):  # a polynomial, by Horner's rule
        body = value[-1].hex()
        for coefficient in reversed(value[:-1]):
            body = f"fma({body}, (x), {coefficient.hex()})"
        return f"#define {name}(x) {body}"
    return f"#define {name} ({value.hex() if isinstance(value, float) else f'{value}LL'})"
