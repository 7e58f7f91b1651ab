"""Reaction networks: reading them, and simulating them exactly or by tau-leaping."""
