"""Ready-made models. Each checks its arguments when built, and suggests a chunk size that fits."""

from mcpoisson.models.arrivals import HPP
from mcpoisson.models.counts import Poisson

__all__ = ["HPP", "Poisson"]
