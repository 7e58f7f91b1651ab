"""Spatial Poisson processes, and their regions."""
