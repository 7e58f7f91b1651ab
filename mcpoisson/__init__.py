"""Fast, reproducible Monte Carlo for Poisson models, on Dask."""

from mcpoisson import models
from mcpoisson._version import __version__
from mcpoisson.engine.lazy import delayed, samples
from mcpoisson.engine.replaying import replay
from mcpoisson.engine.running import last_result, run
from mcpoisson.engine.signals import Interrupted, Terminated
from mcpoisson.processes.homogeneous import hpp
from mcpoisson.processes.paths import Paths
from mcpoisson.reducers.covariance import Covariance
from mcpoisson.reducers.histogram import Histogram
from mcpoisson.reducers.protocol import Reducer
from mcpoisson.results.result import Result
from mcpoisson.results.summary import Summary
from mcpoisson.stream import Stream
