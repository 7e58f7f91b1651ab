"""`Layer`: the terms of one cover, and what follows from a list of them."""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mcpoisson.common import checks
from mcpoisson.processes.insurance.terms import CLAIM_ROUNDING, DERIVED_ROUNDING, Terms
from mcpoisson.statistics.outputs.labels import NUMBERED, Labels, along
from mcpoisson.statistics.outputs.returned import MAX_COLUMNS

MAX_LAYERS = MAX_COLUMNS
"""Each is a column of the outputs."""
_SHARE_ROUNDING = 1e-9


class _Implied(float):
    """An aggregate limit that reinstatements set, and set again in a copy with other terms."""


@dataclass(frozen=True)
class Layer:
    """The terms of one reinsurance cover in a `Portfolio`, for each claim and for the year.

    On each claim the layer pays what exceeds `deductible`, up to `limit`. Of the year's sum of
    those payments it pays what exceeds `aggregate_deductible`, up to `aggregate_limit`. Of that,
    `share` is ceded. So an excess of loss cover has the first two terms, a stop loss the next two,
    and a quota share only the last. All amounts are in the currency of the claims, and are for 100%
    of the layer.

    Parameters
    ----------
    deductible : float, default 0.0
        The retention (attachment point) for each claim, at least 0.
    limit : float, optional
        The most that the layer pays on one claim, at least 0. It is the width of the layer: 2,000
        in "2,000 xs 500". By default there is no limit.
    aggregate_deductible : float, default 0.0
        The annual aggregate deductible, at least 0.
    aggregate_limit : float, optional
        The most that the layer pays in a year, at least 0. By default there is no such limit,
        unless `reinstatements` set one.
    share : float, default 1.0
        The share of the layer's payments that is ceded, from 0 to 1.
    name : str, optional
        The label of the layer's columns in the outputs. By default its terms are the label.
    reinstatements : list of float, optional
        The price of each reinstatement, as a multiple of the layer's premium: `[1.0, 0.5]` are two,
        at 100% and 50%, `[0]` is one that is free, and `[]` is none. Each is paid pro rata to the
        amount reinstated. They need a `limit`, and k of them set the aggregate limit to (k + 1) ×
        `limit`. By default the cover is reinstated free of charge, up to any aggregate limit.
    on_net : bool, default False
        Whether the layer pays on what the layers before it leave of each claim, so that those inure
        to its benefit. Otherwise it pays on the gross claim.

    See Also
    --------
    mcpoisson.models.Portfolio : The model that applies layers to years of claims.

    Notes
    -----
    Claims are taken in order, and annual terms wear down as they go. So once an earlier layer is
    exhausted, a layer on the net sees whole claims. What an earlier layer does not cede, because
    its share is below 1, stays in the net.

    Reinstatements are counted on what the whole layer pays after its aggregate deductible. The
    share does not change `reinstatement_premium`, since it scales the premium too.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> print(mc.Layer(500, 2000, reinstatements=[1.0, 0.5], share=0.9))
    90% of 2,000 xs 500, 6,000 xs 0 a year, reinstated at 100% and 50%
    >>> print(mc.Layer(aggregate_deductible=5000, on_net=True, name="stop loss"))
    stop loss: unlimited xs 5,000 a year, on the net
    >>> print(mc.Layer(share=0.3, name="quota share"))
    quota share: 30% of all
    """

    deductible: float = 0.0
    limit: float | None = None
    _: KW_ONLY
    aggregate_deductible: float = 0.0
    aggregate_limit: float | None = None
    share: float = 1.0
    name: str | None = None
    reinstatements: Sequence[float] | None = None
    on_net: bool = False

    def __post_init__(self) -> None:
        stated = self._stated_limit()
        checks.settle(
            self,
            deductible=checks.real("deductible", self.deductible, 0.0),
            limit=_checked_limit("limit", self.limit),
            aggregate_deductible=checks.real(
                "aggregate_deductible", self.aggregate_deductible, 0.0
            ),
            aggregate_limit=_checked_limit("aggregate_limit", stated),
            share=checks.real("share", self.share, 0.0, 1.0),
        )
        if self.name is not None and not isinstance(self.name, str):
            raise TypeError(f"name must be text, not {checks.brief(self.name)}")
        if self.name is not None and not self.name.strip():
            raise ValueError(f"name must not be blank, got {self.name!r}; or leave it out")
        if not isinstance(self.on_net, bool | np.bool_):
            raise TypeError(f"on_net must be True or False, not {checks.brief(self.on_net)}")
        checks.settle(self, on_net=bool(self.on_net))
        if self.reinstatements is not None:
            prices = _checked_prices(self.reinstatements)
            implied = self._implied_limit(len(prices))
            checks.settle(self, reinstatements=prices, aggregate_limit=implied)

    def _stated_limit(self) -> float | None:
        if not isinstance(self.aggregate_limit, _Implied):
            return self.aggregate_limit
        if self.reinstatements is None:
            # A copy that drops the reinstatements cannot be told from a layer that wants the limit.
            limit = f"{self.aggregate_limit:.12g}"
            raise ValueError(
                f"aggregate_limit={limit} was set by reinstatements, which this layer does not "
                f"have; write aggregate_limit={limit} to keep it, or None to have no such limit"
            )
        return None

    def _implied_limit(self, reinstatements: int) -> _Implied:
        if not self.limit:
            raise ValueError(
                f"reinstatements need a limit above 0 to reinstate, got limit={self.limit}"
            )
        implied = (reinstatements + 1) * self.limit
        stated = self.aggregate_limit
        if stated is not None and not math.isclose(stated, implied, rel_tol=DERIVED_ROUNDING):
            raise ValueError(
                f"reinstatements={checks.brief(self.reinstatements)} of limit={self.limit:.12g} "
                f"set the aggregate limit to {implied:.12g}, but aggregate_limit is {stated:.12g}; "
                "leave it out"
            )
        return _Implied(implied)

    def __str__(self) -> str:
        """As the trade writes it: 50% of 2,000 xs 1,000."""
        parts = []
        if self.limit is not None or self.deductible:
            parts.append(_excess_text(self.limit, self.deductible))
        if self.aggregate_limit is not None or self.aggregate_deductible:
            parts.append(f"{_excess_text(self.aggregate_limit, self.aggregate_deductible)} a year")
        text = ", ".join(parts) or "all"
        if self.share < 1:
            text = f"{_percentage(self.share)} of {text}"
        if self.reinstatements:
            text += f", reinstated at {_prices_text(self.reinstatements)}"
        if self.on_net:
            text += ", on the net"
        return text if self.name is None else f"{self.name}: {text}"


def implied_terms(layer: Layer) -> list[str]:
    """The names of the terms that follow from others, and that a varied copy must not be given."""
    return ["aggregate_limit"] if isinstance(layer.aggregate_limit, _Implied) else []


def checked_layers(given: Any) -> tuple[Layer, ...]:
    """One layer, or any number up to `MAX_LAYERS`, whose names differ."""
    layers = tuple(itertools.islice(given, MAX_LAYERS + 1)) if np.iterable(given) else (given,)
    if len(layers) > MAX_LAYERS:
        raise ValueError(
            f"layers has more than the {MAX_LAYERS:,} that a portfolio may have; run them in "
            "several portfolios, which on one seed and chunk_size see the same claims"
        )
    names = set()
    for layer in layers:
        if not isinstance(layer, Layer):
            raise TypeError(
                f"layers must be a list of mcpoisson.Layer, not of {checks.brief(layer)}"
            )
        if layer.name is not None and layer.name in names:
            raise ValueError(f"two layers have the name {layer.name!r}; give each its own")
        names.add(layer.name)
    if isinstance(given, set | frozenset) and any(layer.on_net for layer in layers):
        raise TypeError("layers is a set, but their order matters to a layer on_net; give a list")
    return layers


def terms_of(layers: Sequence[Layer]) -> Terms:
    def column(name: str) -> np.ndarray:
        values = (getattr(layer, name) for layer in layers)
        return np.array([math.inf if value is None else value for value in values], float)

    return Terms(
        column("deductible"),
        column("limit"),
        column("aggregate_deductible"),
        column("aggregate_limit"),
        column("share"),
        column("on_net").astype(np.int64),
    )


def labels_of(layers: Sequence[Layer]) -> Labels:
    """Each layer's name, or else its terms, with its number if those are not its alone."""
    texts = [layer.name or str(layer) for layer in layers]
    uses = collections.Counter(texts)
    for i, layer in enumerate(layers):
        if layer.name is None and uses[texts[i]] > 1:
            texts[i] += f" ({i + 1})"
    are_named = all(layer.name for layer in layers)
    return along(layer=texts)._replace(role="" if are_named else NUMBERED)


def first_overlap(terms: Terms) -> float | None:
    """The first deductible just above which the layers cede more than all of a claim, if any.

    A layer on the net cannot do so, and one with an aggregate deductible may back another up.
    """
    is_plain = (terms.aggregate_deductibles == 0) & (terms.on_net == 0)
    bottoms, shares = terms.deductibles[is_plain], terms.shares[is_plain]
    # A layer that ends where the next begins may round to just above that.
    tops = np.maximum((bottoms + terms.limits[is_plain]) * (1 - CLAIM_ROUNDING), bottoms)

    def shares_up_to_each_bottom(amounts: np.ndarray) -> np.ndarray:
        order = amounts.argsort()
        return np.r_[0.0, shares[order].cumsum()][amounts[order].searchsorted(bottoms, "right")]

    ceded = shares_up_to_each_bottom(bottoms) - shares_up_to_each_bottom(tops)
    overlaps = bottoms[ceded > 1 + _SHARE_ROUNDING * max(1.0, shares.sum())]
    return float(overlaps[0]) if len(overlaps) else None


def _checked_limit(name: str, limit: Any) -> float | None:
    if limit is None or (np.ndim(limit) == 0 and limit == math.inf):
        return None
    return checks.real(name, limit, 0.0)


def _checked_prices(given: Any) -> tuple[float, ...]:
    if isinstance(given, str | Mapping | set | frozenset) or not np.iterable(given):
        raise TypeError(
            "reinstatements must list the price of each as a share of the premium, such as "
            f"[1.0, 0.5], or [0, 0] for two that are free; got {checks.brief(given)}"
        )
    return tuple(checks.real(f"reinstatements[{i}]", price, 0.0) for i, price in enumerate(given))


def _excess_text(limit: float | None, deductible: float) -> str:
    amount = "unlimited" if limit is None else f"{limit:,.12g}"
    return f"{amount} xs {deductible:,.12g}"


def _percentage(share: float) -> str:
    return f"{share * 100:.6g}%"


def _prices_text(prices: Sequence[float]) -> str:
    """Such as "100% and 50%". Equal prices are given once, since the limit shows their number."""
    if len(set(prices)) == 1:
        return _percentage(prices[0])
    *earlier, last = map(_percentage, prices)
    return f"{', '.join(earlier)} and {last}"
