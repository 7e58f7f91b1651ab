"""Probability distributions for claim sizes, service times, lifetimes and uncertain inputs.

A law is a distribution with its parameters fixed. Pass one to a ready-made model as its `severity`,
`service` or `patience`, to `mcpoisson.marks`, or as an input of `mcpoisson.models.Uncertain`. Call
it as `law(rng, size)` to draw an array. In a compiled model, `rng.draw(law)` makes one draw.

- For claim sizes: `Lognormal`, `Gamma`, `Pareto`, `GeneralizedPareto`.
- For durations and lifetimes: `Exponential`, `Gamma`, `Weibull`, `Lognormal`.
- For uncertain inputs and shares: `Uniform`, `Triangular`, `Normal`, `Beta`.
- From data, or from other laws: `Empirical`, `Mixture`.

The parameters follow NumPy's: a `scale` is never a rate, and those of `Lognormal` describe the
logarithm. Each law's help gives its mean and the same distribution in SciPy. The draws are in
whatever unit the parameters are in. A law cannot be changed once it is made, and its parameters are
its attributes.

In a model or a process, a law gives each replication random numbers of its own. So two runs on one
seed stay paired when a parameter changes (common random numbers). A frozen SciPy distribution can
be a severity or a duration too, but it does not keep runs paired.

Examples
--------
>>> import mcpoisson as mc
>>> claim = mc.laws.Gamma(shape=2, scale=500)
>>> print(claim(mc.Stream(1), 100_000).mean().round(-2))
1000.0
>>> year = mc.models.CompoundPoisson(10, claim)
>>> round(mc.run(year, 1e4, seed=1)["total"].mean, -3)
10000.0
"""

from mcpoisson.laws.base import Law as Law
from mcpoisson.laws.base import fill as fill
from mcpoisson.laws.base import lowest as lowest
from mcpoisson.laws.beta import Beta
from mcpoisson.laws.empirical import Empirical
from mcpoisson.laws.event_betas import EventBetas as EventBetas
from mcpoisson.laws.exponential import Exponential
from mcpoisson.laws.gamma import Gamma
from mcpoisson.laws.generalized_pareto import GeneralizedPareto
from mcpoisson.laws.lognormal import Lognormal
from mcpoisson.laws.mixture import Mixture
from mcpoisson.laws.normal import Normal
from mcpoisson.laws.pareto import Pareto
from mcpoisson.laws.triangular import Triangular
from mcpoisson.laws.uniform import Uniform
from mcpoisson.laws.weibull import Weibull

__all__ = [
    "Beta",
    "Empirical",
    "Exponential",
    "Gamma",
    "GeneralizedPareto",
    "Lognormal",
    "Mixture",
    "Normal",
    "Pareto",
    "Triangular",
    "Uniform",
    "Weibull",
]
