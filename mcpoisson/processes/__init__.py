"""Batches of paths, and one file for each process that makes them."""
