"""Aggregate losses."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass

from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models.base import Outputs, chunk_hint, without_gpu_form
from mcpoisson.models.varying_laws import NO_COVER, Payments, can_take, varied_severity
from mcpoisson.processes import compounding, marking
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, simulated
from mcpoisson.processes.in_lanes.groups import drawn_counts
from mcpoisson.processes.in_lanes.marks import Marks, drawn_marks
from mcpoisson.processes.insurance import totals
from mcpoisson.processes.marking import AnyLaw
from mcpoisson.sampling.runs.ragged import MAX_RUN
from mcpoisson.sampling.stream import Stream


@dataclass(frozen=True, eq=False)
class CompoundPoisson:
    """The aggregate loss of a Poisson number of claims, each after a deductible and up to a limit.

    This is the collective risk model: the claims are independent of each other and of their number.
    Each replication is one period, such as a year. All amounts are in the currency of the claims.

    Parameters
    ----------
    lam : float
        The expected number of claims in the period (the frequency), from 0 to 4e9.
    severity : float or law
        The amount of one claim: a constant, a law from `mcpoisson.laws`, a SciPy distribution or a
        function `(rng, size)`.
    deductible : float, default 0.0
        The part of each claim that is not paid, at least 0. With no deductible, a negative claim
        lowers the total.
    limit : float, optional
        The most that is paid on one claim, after the deductible, at least 0. By default there is no
        limit.

    Outputs
    -------
    count : int
        The number of claims, including those below the deductible.
    total : float
        The sum of the payments. Its quantiles are the value at risk (VaR), and its tail means the
        expected shortfall (TVaR).

    See Also
    --------
    mcpoisson.models.Portfolio : Gross, ceded and net amounts under layers of reinsurance.
    mcpoisson.models.LossTail : The chance of a total that is too rare to simulate plainly.
    mcpoisson.compound : The same sum, within a model of your own.

    Examples
    --------
    Ten claims a year with a mean of 3. The mean loss, and the VaR and TVaR at 99%:

    >>> import mcpoisson as mc
    >>> losses = mc.models.CompoundPoisson(10, mc.laws.Exponential(3))
    >>> total = mc.run(losses, 100_000, seed=1)["total"]
    >>> round(total.mean), round(total.quantile(0.99)), round(total.tail_mean(0.99))
    (30, 67, 75)
    """

    lam: float
    severity: AnyLaw
    _: KW_ONLY
    deductible: float = 0.0
    limit: float | None = None

    headline = ("total",)

    def __post_init__(self) -> None:
        marking.checked_law("severity", self.severity)
        compounding.checked_cover(self.deductible, self.limit)
        checks.settle(self, lam=checks.real("lam", self.lam, 0.0, MAX_RUN))

    @property
    def chunk_hint(self) -> int:
        """The most replications that `run` puts in one chunk by default."""
        return chunk_hint(4 + self.lam / 16)  # claims pass through a block of fixed size

    @property
    def _cpu_only(self) -> list[str]:
        return without_gpu_form(self.severity)

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        budget.require(n, 1)
        law = marking.constant_or("severity", self.severity)
        severity = drawn_marks(law, totals.SEVERITY_CALL)
        counts = drawn_counts(self.lam, n)
        if severity is None or counts is None:
            return None
        cover = compounding.checked_cover(self.deductible, self.limit)
        return totals.chunk_kernel(cover, counts, [severity])._replace(counts_mean=self.lam)

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return can_take(names, ["lam", "deductible", "limit"], {"severity": self.severity})

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        severity, known = varied_severity(rng, self.severity, arrays)
        lam = arrays.get("lam", self.lam)
        cover = compounding.checked_cover(self.deductible, self.limit)
        if "deductible" in arrays or "limit" in arrays:
            return self._from_counts(rng, n, lam, Payments(severity, cover, arrays), NO_COVER)
        return self._from_counts(rng, n, lam, severity, cover, known)

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        outputs = simulated(rng, n, self._chunk_kernel)
        severity = marking.constant_or("severity", self.severity)
        cover = compounding.checked_cover(self.deductible, self.limit)
        return outputs or self._from_counts(rng, n, self.lam, severity, cover)

    def _from_counts(
        self,
        rng: Stream,
        n: int,
        lam: float | Array,
        severity: AnyLaw,
        cover: totals.Cover,
        known: Marks | None = None,
    ) -> Outputs:
        budget.require(n, 1)
        counts = rng.poisson(lam, n)
        return {
            "count": counts,
            "total": compounding.totals_for(rng, severity, counts, cover, known),
        }
