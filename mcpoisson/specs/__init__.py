"""Spec files: their keys, and building what they describe."""
