"""Ready-made models. Each checks its arguments when built, and suggests a chunk size that fits."""

from mcpoisson.models.arrivals import HPP, NHPP
from mcpoisson.models.chains import MarkovChain
from mcpoisson.models.counts import Poisson
from mcpoisson.models.losses import CompoundPoisson
from mcpoisson.models.patterns import Spatial
from mcpoisson.models.queues import Queue

__all__ = ["HPP", "NHPP", "CompoundPoisson", "MarkovChain", "Poisson", "Queue", "Spatial"]
