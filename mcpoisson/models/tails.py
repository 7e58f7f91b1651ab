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
    """The chance that the total of a `CompoundPoisson` exceeds a threshold, however rare that is.

    Output: `exceeds`, whose mean is that chance, with a column for each of a list of `thresholds`.
    Heavy tails take Asmussen and Kroese's conditioning. Light ones, mixtures, claims with a limit,
    and thresholds that many claims reach together take exponential tilting. `estimator` says which.

    Parameters
    ----------
    lam : float
        The mean number of claims.
    severity : law or float
        A claim's amount: a law from `mcpoisson.laws`, or a constant.
    thresholds : float or list
        The totals whose chance of being exceeded is wanted.
    deductible, limit : float, optional
        Each claim pays what it has above the deductible, up to the limit.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> rare = mc.models.LossTail(100, mc.laws.Exponential(1), 300)
    >>> f"{mc.run(rare, 100_000, seed=1)['exceeds'].mean:.1e}"
    '1.5e-25'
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
