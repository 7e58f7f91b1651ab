"""A GPU as a `Device`."""

import functools
import threading
from typing import Any

import numpy as np

from mcpoisson.gpu import cuda_source, twins
from mcpoisson.kernels.compile import Kernel
from mcpoisson.kernels.device import Device, no_gpu_form
from mcpoisson.kernels.simd.lanes import Array

_NO_DRIVER = {34, 35, 803}  # a stub library, too old a driver or none, a mismatched one
_NO_DEVICE = 100
_BLOCKS_PER_MULTIPROCESSOR = 8


class Gpu(Device):
    name = "gpu"

    def __init__(self, cupy: Any, number: int) -> None:
        self.xp = cupy
        self._number = number
        module = functools.cache(
            lambda code: cupy.RawModule(code=code, options=cuda_source.OPTIONS)
        )
        self._function = functools.cache(lambda code, name: module(code).get_function(name))
        multiprocessors = cupy.cuda.Device(number).attributes["MultiProcessorCount"]
        self.threads = cuda_source.THREADS
        self.blocks = _BLOCKS_PER_MULTIPROCESSOR * multiprocessors

    def __reduce__(self) -> Any:
        return current, ()

    def launch(self, kernel: Kernel, *args: Any) -> None:
        name = kernel.__name__
        if name in twins.COMPOSED:
            twins.COMPOSED[name](self, *args)
        elif name in twins.DIRECT:
            self.call(name, len(args[twins.DIRECT[name]]), *args)
        else:
            raise no_gpu_form(f"the kernel {name}")

    def call(self, name: str, items: int, *args: Any, code: str | None = None) -> None:
        """Run a CUDA kernel with a thread for each item, or as many as fill the device.

        Integers are 64-bit, and each array is passed as its pointer and then its length. `code` is
        for a kernel that was generated.
        """
        code = code or cuda_source.text()
        flat: list[Any] = []
        arrays = 0
        for arg in args:
            if isinstance(arg, self.xp.ndarray):
                flat += self._usable(arg, code, name, arrays), np.int64(arg.size)
                arrays += 1
            elif isinstance(arg, tuple):
                flat += map(np.int64, arg)
            elif isinstance(arg, int | float):
                flat.append(np.float64(arg) if isinstance(arg, float) else np.int64(arg))
            else:
                raise TypeError(
                    f"{name} is a GPU kernel, but was given a {type(arg).__name__} of the host"
                )
        if items:
            blocks = min(self.blocks, -(-items // self.threads))
            self._function(code, name)((blocks,), (self.threads,), tuple(flat))

    def _usable(self, array: Array, code: str, name: str, index: int) -> Array:
        """A kernel sees no strides. So a view with gaps is copied, or refused if it is written."""
        if array.device.id != self._number:
            raise ValueError(f"an array on GPU {array.device.id} was used on GPU {self._number}")
        if array.flags.c_contiguous:
            return array
        if cuda_source.arrays_written(code, name)[index]:
            raise ValueError(f"{name} cannot write to an array that is not contiguous")
        return self.xp.ascontiguousarray(array)

    def empty(self, size: int, dtype: Any = np.float64) -> Array:
        return self.xp.empty(size, dtype)

    def to_host(self, array: Array) -> np.ndarray:
        return self.xp.asnumpy(array)


def current() -> Gpu:
    """This thread's GPU."""
    cupy = _working_cupy()
    with _opening:  # or two threads could each make one
        return _opened(cupy, cupy.cuda.runtime.getDevice())


def count() -> int:
    return _working_cupy().cuda.runtime.getDeviceCount()


_opened = functools.cache(Gpu)
_opening = threading.Lock()


@functools.cache
def _working_cupy() -> Any:
    try:
        import cupy
    except ImportError as error:
        raise ImportError(
            f"device='gpu' needs CuPy, which did not load ({str(error).strip().splitlines()[0]}); "
            "install mcpoisson's cuda12 or cuda13 extra, for the CUDA version that nvidia-smi shows"
        ) from error
    try:
        gpus = cupy.cuda.runtime.getDeviceCount()
    except cupy.cuda.runtime.CUDARuntimeError as error:
        if error.status in _NO_DRIVER:
            raise RuntimeError(
                f"device='gpu' found no NVIDIA driver that suits this CuPy ({error}); install one, "
                "or the extra for the CUDA version that nvidia-smi shows"
            ) from error
        if error.status != _NO_DEVICE:
            raise RuntimeError(f"device='gpu' could not start CUDA: {error}") from error
        gpus = 0
    if not gpus:
        raise RuntimeError("device='gpu' found no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    return cupy
