"""The containers that processes fill, and the limits on their size and window."""
