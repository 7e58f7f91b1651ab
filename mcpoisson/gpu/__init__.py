"""CUDA twins of the CPU kernels, and their launchers. Only this package knows CuPy."""
