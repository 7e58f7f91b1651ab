"""The non-homogeneous Poisson process, and its tables of rates."""
