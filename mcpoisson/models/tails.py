"""The chance of a rare aggregate loss."""

from __future__ import annotations

import functools
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from mcpoisson import laws
from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike
from mcpoisson.models.base import Outputs, chunk_hint
from mcpoisson.processes import layering, marking
from mcpoisson.processes.batches import budget
from mcpoisson.processes.compounding import checked_cover
from mcpoisson.processes.marking import AnyLaw
from mcpoisson.processes.tails import claims, conditioning, tilting
from mcpoisson.sampling.stream import Stream, source_of
from mcpoisson.statistics.outputs.labels import BOUNDED, EXACT, LUMPY, NO_LABELS, Labels, along

MAX_RATE = 1e7
MAX_THRESHOLDS = 1000
TILTING = "exponential tilting"
CONDITIONING = "Asmussen-Kroese conditioning"


@dataclass(frozen=True, eq=False)
class LossTail:
    """The chance that an aggregate loss exceeds a threshold, however rare that is.

    The loss is the `total` of a `CompoundPoisson` with the same arguments. Variance reduction, by
    importance sampling or conditional Monte Carlo, keeps the relative error small at chances that
    plain simulation would never see. All amounts are in the currency of the claims.

    Parameters
    ----------
    lam : float
        The expected number of claims in the period (the frequency), from 0 to 1e7.
    severity : float or law
        The amount of one claim: a constant, or a law from `mcpoisson.laws` other than an event loss
        table with standard deviations. A law that can be negative needs a deductible.
    thresholds : float or list of float
        The total, or up to 1,000 totals, whose chance of being exceeded is wanted. Each is at
        least 0.
    deductible : float, default 0.0
        The part of each claim that is not paid, at least 0.
    limit : float, optional
        The most that is paid on one claim, after the deductible, at least 0. By default there is no
        limit.

    Outputs
    -------
    exceeds : float, with a column for each threshold if `thresholds` is a list
        An unbiased estimate of the chance that the total is greater than the threshold. Only its
        mean has a meaning, with the standard error and the confidence interval of that mean.

    Attributes
    ----------
    estimator : str
        The method that was chosen: "exponential tilting", "Asmussen-Kroese conditioning", or both
        joined by "and" if the thresholds need different methods.

    See Also
    --------
    mcpoisson.models.CompoundPoisson : The whole distribution of the loss.
    mcpoisson.Weighted : Importance sampling in a model of your own.

    Notes
    -----
    Heavy-tailed claims (lognormal, Pareto, or Weibull with a shape below 1) take the conditional
    estimator of Asmussen and Kroese (2006). Light tails, mixtures, claims with a limit, and
    thresholds that many claims reach together take exponential tilting, stopped when the total
    passes the threshold.

    A `Normal` severity counts as never negative if its mean is at least 8 standard deviations. The
    shapes of `Gamma` and `Beta` must be from 1e-4 to 1e8.

    Examples
    --------
    A hundred claims a year with a mean of 1 all but never add up to 300:

    >>> import mcpoisson as mc
    >>> rare = mc.models.LossTail(100, mc.laws.Exponential(1), 300)
    >>> chance = mc.run(rare, 10_000, seed=1)["exceeds"]
    >>> f"{chance.mean:.1e}", round(chance.stderr / chance.mean, 2)
    ('1.5e-25', 0.01)
    >>> rare.estimator
    'exponential tilting'
    """

    lam: float
    severity: AnyLaw
    thresholds: ArrayLike
    _: KW_ONLY
    deductible: float = 0.0
    limit: float | None = None
    estimator: str = field(init=False)

    def __post_init__(self) -> None:
        levels = checks.reals("thresholds", self.thresholds, 0.0).copy()
        if levels.ndim > 1 or not 0 < levels.size <= MAX_THRESHOLDS:
            raise ValueError(
                f"thresholds must be a number or a list of up to {MAX_THRESHOLDS}, got "
                f"{checks.brief(self.thresholds)}"
            )
        checks.settle(
            self,
            lam=checks.real("lam", self.lam, 0.0, MAX_RATE),
            thresholds=levels if levels.ndim else float(levels),
        )
        used = {CONDITIONING if tilt is None else TILTING for tilt in self._tilts} or {TILTING}
        checks.settle(self, estimator=" and ".join(sorted(used)))

    @functools.cached_property
    def _claims(self) -> claims.Claims:
        deductible, _, limit = checked_cover(self.deductible, self.limit)
        return claims.paying(
            self.lam, marking.constant_or("severity", self.severity), deductible, limit
        )

    @functools.cached_property
    def _tilts(self) -> list[tilting.Tilt | None]:
        """For each threshold, or None for conditioning. There are none if nothing is ever paid."""
        if not (self._claims.rate and self._claims.limit):
            return []
        return [
            None if self._suits_conditioning(threshold) else tilting.tilted(self._claims, threshold)
            for threshold in np.ravel(self.thresholds).tolist()
        ]

    def _suits_conditioning(self, threshold: float) -> bool:
        return (
            not isinstance(self.severity, laws.Mixture)
            and claims.is_heavy(self._claims.components[0].shape)
            and self._claims.limit == np.inf
            and conditioning.suits(self.lam, self._claims, threshold)
        )

    @functools.cached_property
    def _log_tails(self) -> np.ndarray:
        return tilting.log_tails(self._claims.rate)

    @functools.cached_property
    def _labels(self) -> dict[str, Labels]:
        labels = along(threshold=self.thresholds) if np.ndim(self.thresholds) else NO_LABELS
        if not self._tilts or self._claims.pay_alike:
            scatter = EXACT
        else:
            # Claims that are nearly all alike give nearly every tilted replication one value.
            scatter = BOUNDED if None in self._tilts else LUMPY
        return {"exceeds": labels._replace(mean_only=True, scatter=scatter)}

    @property
    def chunk_hint(self) -> int:
        """The most replications that `run` puts in one chunk by default."""
        return max(32, chunk_hint((16 + self.lam) * np.size(self.thresholds)))

    def __call__(self, rng: Stream, n: int) -> Outputs:
        source = source_of(rng)
        n = checks.whole("n", n)
        levels = np.ravel(self.thresholds).tolist()
        budget.require(n, 4 + len(levels))
        at = source.next_call()
        out = rng.xp.zeros((len(levels), n))
        if None in self._tilts:
            cover = np.array([self._claims.deductible, np.inf])
            years = layering.years(rng, self.severity, rng.poisson(self.lam, n), cover)
        for j, tilt in enumerate(self._tilts):
            if tilt is None:
                out[j] = conditioning.estimates(source, self.lam, self._claims, years, levels[j])
            else:
                tilt.draw(source, at, rng.xp.asarray(self._log_tails), out[j])
        return {"exceeds": out.T if np.ndim(self.thresholds) else out[0]}
