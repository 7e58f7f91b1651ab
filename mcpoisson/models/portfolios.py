"""An insurer's year: gross, ceded and net, from the same claims."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from mcpoisson.common import checks
from mcpoisson.kernels.simd.lanes import Array
from mcpoisson.models.base import Outputs, chunk_hint, without_gpu_form
from mcpoisson.models.layers import Layer as Layer
from mcpoisson.models.layers import checked_layers, first_overlap, labels_of, terms_of
from mcpoisson.models.varying_laws import can_take, varied_severity
from mcpoisson.processes import layering, marking
from mcpoisson.processes.batches import budget
from mcpoisson.processes.batches.chunk_kernels import ChunkKernel, simulated
from mcpoisson.processes.in_lanes.groups import drawn_counts
from mcpoisson.processes.in_lanes.marks import Marks, drawn_marks
from mcpoisson.processes.insurance import years_in_lanes
from mcpoisson.processes.insurance.terms import (
    NO_REINSTATEMENTS,
    Reinstatements,
    Terms,
    reinstatements_of,
)
from mcpoisson.processes.insurance.totals import SEVERITY_CALL
from mcpoisson.processes.insurance.years_in_lanes import NEGATIVE_CLAIM, NEGATIVE_NET, Watch
from mcpoisson.processes.marking import AnyLaw
from mcpoisson.sampling.continuous import varying_shapes
from mcpoisson.sampling.philox import branched
from mcpoisson.sampling.poisson import auto
from mcpoisson.sampling.runs.ragged import MAX_RUN
from mcpoisson.sampling.stream import Stream, source_of
from mcpoisson.statistics.outputs.labels import Labels

_LEAST_DISPERSION = 1 / varying_shapes.SHAPES[1]
"""Below this, a year's rate does not differ from `lam` by more than rounding."""
_MOST_DISPERSION = 1e6
_NOTES = {
    NEGATIVE_CLAIM: (
        "some claims are negative: they lower gross and net, but no layer takes a share of them; "
        "if that is not meant, give severity a law that cannot be negative"
    ),
    NEGATIVE_NET: (
        "in some years the layers cede more than the gross, so net is negative: a layer pays on "
        "the gross claims unless it has on_net=True, as a stop loss on what the others leave needs"
    ),
}


@dataclass(frozen=True, eq=False)
class Portfolio:
    """An insurer's year: the gross, ceded and net losses from the same claims, under reinsurance.

    Each replication is one year of the collective risk model, to which the layers are applied. All
    amounts are in the currency of the claims.

    Parameters
    ----------
    lam : float
        The expected number of claims in a year (the frequency), from 0 to 4e9.
    severity : float or law
        The amount of one claim: a constant, a law from `mcpoisson.laws`, a SciPy distribution or a
        function `(rng, size)`.
    layers : Layer or list of Layer, default ()
        Up to 100,000 covers, such as excess of loss, stop loss and quota share. Each pays on the
        gross claims, unless it has `on_net`; only then does the order matter. A sweep names a term
        of the first layer as "layers.0.limit".
    dispersion : float, default 0.0
        The number of claims has the variance lam + dispersion × lam². At 0 it is Poisson, and above
        that negative binomial: 0.04 means that a year's frequency has a standard deviation of 20%.
        From 0 to 1e6.

    Outputs
    -------
    count : int
        The number of claims.
    gross : float
        The sum of the claims. Its quantiles give the aggregate exceedance curve (AEP).
    largest : float
        The largest claim, or 0 in a year with no positive claim. Its quantiles give the occurrence
        exceedance curve (OEP).
    ceded : float, with a column for each layer
        What the layer pays in the year, times its share. It is present only with `layers`.
    net : float
        The gross less all that is ceded, before any premiums. It is present only with `layers`.
    reached : bool, with a column for each layer
        Whether the layer cedes anything. It is present only with `layers`.
    exhausted : bool, with a column for each layer
        Whether the layer pays its whole aggregate limit. For a layer that has none, whether some
        claim takes its whole limit in a year in which it pays. It is present only with `layers`.
    reinstatement_premium : float, with a column for each layer
        What the year's reinstatements cost, as a multiple of the layer's own premium. It is present
        only if some layer has `reinstatements`, and is 0 for the other layers.

    See Also
    --------
    mcpoisson.Layer : The terms of one cover.
    mcpoisson.models.Derived : Premiums, costs and the underwriting result as further outputs.
    mcpoisson.read_amounts, mcpoisson.read_event_losses : A severity from a file.

    Notes
    -----
    A layer's columns are labelled with its `name`, or else with its terms.

    A run warns if the layers cede more than all of a claim or of a year. It also warns if there are
    layers and a claim is negative: such a claim lowers gross and net, and no layer shares in it.

    Examples
    --------
    An excess of loss cover of 2,000 xs 500, with one reinstatement at the full premium:

    >>> import mcpoisson as mc
    >>> cover = mc.Layer(500, 2000, reinstatements=[1.0], name="working")
    >>> book = mc.models.Portfolio(40, mc.laws.GeneralizedPareto(0.4, 50), [cover])
    >>> year = mc.run(book, 50_000, seed=1)
    >>> round(year["reached"]["working"].mean, 2), round(year["ceded"]["working"].mean, -1)
    (0.52, 270.0)
    >>> round(year["net"].quantile(0.995), -2)  # the value at risk, at 1 in 200 years
    6000.0
    """

    lam: float
    severity: AnyLaw
    layers: Sequence[Layer] = ()
    _: KW_ONLY
    dispersion: float = 0.0

    headline = ("net", "gross")

    def __post_init__(self) -> None:
        marking.checked_law("severity", self.severity)
        checks.settle(
            self,
            layers=checked_layers(self.layers),
            lam=checks.real("lam", self.lam, 0.0, MAX_RUN),
            dispersion=checks.real("dispersion", self.dispersion, 0.0, _MOST_DISPERSION),
        )

    @property
    def chunk_hint(self) -> int:
        """The most replications that `run` puts in one chunk by default."""
        return chunk_hint(4 + self.lam / 16 + len(self.layers))

    @property
    def _cpu_only(self) -> list[str]:
        return without_gpu_form(self.severity)

    @functools.cached_property
    def _labels(self) -> dict[str, Labels]:
        if not self.layers:
            return {}
        by_layer = labels_of(self.layers)
        labels = dict.fromkeys(("ceded", "reached", "exhausted"), by_layer)
        if len(self._reinstatements.offsets):
            # These columns are 0 for certain, so they need no caution about rare events.
            free = (k for k, layer in enumerate(self.layers) if not any(layer.reinstatements or ()))
            labels["reinstatement_premium"] = by_layer._replace(at_start=tuple(free))
        return labels

    @functools.cached_property
    def _terms(self) -> Terms:
        return terms_of(self.layers)

    @functools.cached_property
    def _reinstatements(self) -> Reinstatements:
        if all(layer.reinstatements is None for layer in self.layers):
            return NO_REINSTATEMENTS
        return reinstatements_of([layer.reinstatements or () for layer in self.layers])

    @functools.cached_property
    def _overlap(self) -> float | None:
        return first_overlap(self._terms)

    @property
    def _is_poisson(self) -> bool:
        return self.dispersion < _LEAST_DISPERSION

    def _watch(self, declines: bool) -> Watch:
        """The terms alone show an overlap of plain layers. For the others it takes the claims."""
        are_plain = not (self._terms.aggregate_deductibles.any() or self._terms.on_net.any())
        may_overpay = len(self.layers) > 1 and not are_plain and self._overlap is None
        return Watch((True, may_overpay), declines, np.zeros(len(_NOTES), np.int64))

    def _chunk_kernel(self, n: int) -> ChunkKernel | None:
        return self._kernel_for(self._watch(declines=True), n)

    def _kernel_for(self, watch: Watch, n: int) -> ChunkKernel | None:
        self._require_room(n)
        severity = drawn_marks(marking.constant_or("severity", self.severity), SEVERITY_CALL)
        counts = drawn_counts(self.lam, n) if self._is_poisson else None
        if severity is None or counts is None:
            return None
        kernel = years_in_lanes.chunk_kernel(
            self._terms, self._reinstatements, watch, counts, [severity]
        )
        return kernel._replace(counts_mean=self.lam)

    def _require_room(self, n: int) -> None:
        budget.require(n, 4 + 2 * len(self.layers))

    def _takes_arrays(self, names: Collection[str]) -> bool:
        return can_take(names, ["lam", "dispersion"], {"severity": self.severity})

    def _with_arrays(self, rng: Stream, n: int, arrays: Mapping[str, Array]) -> Outputs:
        self._require_room(n)
        severity, known = varied_severity(rng, self.severity, arrays)
        lam = arrays.get("lam", self.lam)
        if "dispersion" in arrays:
            dispersions = np.maximum(arrays["dispersion"], _LEAST_DISPERSION)
            counts = self._dispersed_counts(rng, n, lam, dispersions)
        else:
            counts = self._counts(rng, n, lam)
        return self._from_counts(rng, counts, severity, known)

    def __call__(self, rng: Stream, n: int) -> Outputs:
        n = checks.whole("n", n)
        self._require_room(n)
        watch = self._watch(declines=False)
        outputs = simulated(rng, n, functools.partial(self._kernel_for, watch))
        if outputs is None:
            severity = marking.constant_or("severity", self.severity)
            return self._from_counts(rng, self._counts(rng, n, self.lam), severity)
        self._leave_notes(rng, watch)
        return outputs

    def _from_counts(
        self, rng: Stream, counts: Array, severity: AnyLaw, known: Marks | None = None
    ) -> Outputs:
        watch = self._watch(declines=False)
        outputs = layering.outputs_for(
            rng, severity, counts, self._terms, self._reinstatements, watch, known
        )
        self._leave_notes(rng, watch)
        return outputs

    def _leave_notes(self, rng: Stream, watch: Watch) -> None:
        source = source_of(rng)
        if self._overlap is not None:
            source.notes += (
                f"the layers cede more than all of a claim just above {self._overlap:,.10g}, so "
                "net counts that twice",
            )
        source.notes += tuple(note for place, note in _NOTES.items() if watch.seen[place])

    def _counts(self, rng: Stream, n: int, lam: float | Array) -> Array:
        if self._is_poisson or not n:
            return rng.poisson(lam, n)
        return self._dispersed_counts(rng, n, lam, self.dispersion)

    @staticmethod
    def _dispersed_counts(
        rng: Stream, n: int, lam: float | Array, dispersion: float | Array
    ) -> Array:
        """Poisson at a gamma rate. It takes one call, so that the claims do not depend on it."""
        device = source_of(rng).device
        at = source_of(rng).next_call()
        shape = device.xp.ones(1) / dispersion
        scale = device.xp.ones(1) * (dispersion * lam)
        rates = device.empty(n)
        varying_shapes.gammas(device, at, shape, scale, rates)
        checks.real("a year's rate of claims", float(rates.max()), 0.0, MAX_RUN)
        counts = device.empty(n, np.int64)
        auto.METHOD.fill(device, branched(at, varying_shapes.BRANCHES), rates, counts)
        return counts
