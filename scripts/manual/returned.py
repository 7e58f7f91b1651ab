"""The classes that users get from functions, and that the package does not export."""

import mcpoisson as mc
from mcpoisson.models.compiled.compiled_model import Compiled
from mcpoisson.models.reactions import Trajectory
from mcpoisson.processes.markov.paths import ChainPaths
from mcpoisson.processes.spatial.points import Points
from mcpoisson.readers.event_losses import EventLosses
from mcpoisson.results.displays.progress import Progress
from mcpoisson.statistics.estimators.controlled import ControlledSummary
from mcpoisson.statistics.estimators.ratio import RatioSummary
from mcpoisson.statistics.estimators.weighted import WeightedSummary
from mcpoisson.statistics.histograms.bins import Bins
from mcpoisson.statistics.reducers.covariance import CovarianceMatrix

__all__ = [
    "Bins",
    "ChainPaths",
    "Compiled",
    "ControlledSummary",
    "CovarianceMatrix",
    "EventLosses",
    "Points",
    "Progress",
    "RatioSummary",
    "Trajectory",
    "WeightedSummary",
]

CLASSES = [globals()[name] for name in __all__]
NOT_BUILT_BY_USERS = {*CLASSES, mc.Result, mc.Summary, mc.Sweep, mc.Solution, mc.Reducer}
"""Their constructors are not part of the interface."""
