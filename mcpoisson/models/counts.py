"""Poisson counts."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mcpoisson.common import checks
from mcpoisson.common.hints import ArrayLike
from mcpoisson.kernels.device import CPU
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models.base import Outputs, chunk_hint
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, Form
from mcpoisson.processes.batches.poisson_runs import counts_table, simulate_counts
from mcpoisson.sampling.poisson import registry
from mcpoisson.sampling.stream import Stream

_STEPS_FOR_ONE_VALUE = 16  # of a sampler whose cost grows with the rate


@dataclass(frozen=True, eq=False)
class Poisson:
    """One Poisson count in each replication, or one count for each of a list of means.

    Parameters
    ----------
    lam : float or array of float
        The expected count, from 0 to 1e18: a rate times the exposure. An array gives an
        independent count for each of its items.
    method : str, default "auto"
        The sampling algorithm. The default is the fastest exact one for each mean. "indexed" is
        exact too, and keeps runs at different means closely paired. "normal" is approximate. The
        others are "table", "ptrs", "inversion", "log_inversion", "interarrival", "knuth" and
        "rejection", which are exact within their ranges of `lam`.
    tolerance : float, optional
        Lets the method "auto" use a normal approximation at large means, where its error in the
        distribution function is at most this probability. By default the counts are exact.

    Outputs
    -------
    count : int, with the shape of `lam`
        The number of events.

    See Also
    --------
    mcpoisson.models.HPP : The times of the events too.
    mcpoisson.models.CompoundPoisson : An amount for each event.
    mcpoisson.models.Uncertain : A mean that is itself random, which gives a mixed Poisson count.

    Examples
    --------
    The chance of more than 40 admissions on a day when 30 are expected:

    >>> import mcpoisson as mc
    >>> admissions = mc.run(mc.models.Poisson(30), 100_000, seed=1)["count"]
    >>> round(admissions.exceedance(40), 2)
    0.03
    """

    lam: ArrayLike
    _: KW_ONLY
    method: str = "auto"
    tolerance: float | None = None

    def __post_init__(self) -> None:
        rates = registry.checked_rates(registry.choose(self.method, self.tolerance), self.lam, CPU)
        checks.settle(self, lam=rates if isinstance(rates, float) else rates.copy())

    @property
    def chunk_hint(self) -> int:
        """The most replications that `run` puts in one chunk by default."""
        cost = float(np.size(self.lam))
        if registry.METHODS[self.method].linear:
            cost += float(np.asarray(self.lam).sum()) / _STEPS_FOR_ONE_VALUE
        return chunk_hint(cost)

    @property
    def _cpu_only(self) -> list[str]:
        needs_many_tables = self.method == "table" and np.ndim(self.lam) > 0
        if needs_many_tables or not registry.METHODS[self.method].on_gpu:
            return [f"method={self.method!r}"]
        return []

    @property
    def _is_approximate(self) -> bool:
        return self.method == "normal" or bool(self.tolerance)

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        if self.method not in ("auto", "table") or not isinstance(self.lam, float):
            return None
        table = counts_table(self.lam)
        if table is None:
            return None
        return ChunkKernel(simulate_counts, (table,), {"count": Form(int)}, 1, self.lam)

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return set(names) == {"lam"}

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        return {
            "count": rng.poisson(arrays["lam"], n, method=self.method, tolerance=self.tolerance)
        }

    def __call__(self, rng: Stream, n: int) -> Outputs:
        size = (n, *np.shape(self.lam))
        return {"count": rng.poisson(self.lam, size, method=self.method, tolerance=self.tolerance)}
