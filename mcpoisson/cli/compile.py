"""`mcpoisson compile`."""

import time

import llvmlite.binding
import numba

from mcpoisson.common import digits
from mcpoisson.engine import compiling
from mcpoisson.kernels.compile import KERNELS, cache_folder, compile_listeners


def compile() -> None:
    """Compile every kernel now, so that no run has to wait for one.

    The code is for this kind of processor, and another kind compiles its own on first use. To serve
    several kinds, set NUMBA_CPU_NAME and NUMBA_CPU_FEATURES alike here and wherever it runs.
    """
    if not cache_folder():
        raise PermissionError("there is nowhere to keep kernels; set NUMBA_CACHE_DIR to a folder")
    began = time.monotonic()
    compiled: list[str] = []
    compile_listeners.append(compiled.append)
    try:
        compiling.everything()
    finally:
        compile_listeners.remove(compiled.append)
    processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    work = f"compiled in {digits.duration(time.monotonic() - began)}" if compiled else "were ready"
    print(f"{len(KERNELS)} kernels for {processor} {work}")
