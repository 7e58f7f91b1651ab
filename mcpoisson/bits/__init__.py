"""Random bits and the machinery that kernels are written in."""
