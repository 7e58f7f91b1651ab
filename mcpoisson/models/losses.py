"""Aggregate losses."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass

from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models.base import Outputs, chunk_hint, without_gpu_form
from mcpoisson.models.varying_laws import can_take, varied_severity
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
    """The total of a Poisson number of claims, each after a deductible and up to a limit.

    Outputs: `count`, the claims before the deductible; and `total`, what they pay.

    Parameters
    ----------
    lam : float
        The mean number of claims.
    severity : float or law
        The size of a claim, as for `compound`.
    deductible, limit : float
        A claim pays what exceeds the deductible, up to the limit. With no deductible, a negative
        claim is a gain.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> losses = mc.models.CompoundPoisson(10, mc.laws.Exponential(3))
    >>> round(mc.run(losses, 1e5, seed=1)["total"].mean)
    30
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
        return can_take(names, ["lam"], {"severity": self.severity})

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        severity, known = varied_severity(rng, self.severity, arrays)
        return self._from_counts(rng, n, arrays.get("lam", self.lam), severity, known)

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        outputs = simulated(rng, n, self._chunk_kernel)
        severity = marking.constant_or("severity", self.severity)
        return outputs or self._from_counts(rng, n, self.lam, severity)

    def _from_counts(
        self, rng: Stream, n: int, lam: float | Array, severity: AnyLaw, known: Marks | None = None
    ) -> Outputs:
        budget.require(n, 1)
        cover = compounding.checked_cover(self.deductible, self.limit)
        counts = rng.poisson(lam, n)
        return {
            "count": counts,
            "total": compounding.totals_for(rng, severity, counts, cover, known),
        }
