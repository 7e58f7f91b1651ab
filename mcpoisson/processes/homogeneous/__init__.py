"""The homogeneous Poisson process: its generators, and a file for each method."""
