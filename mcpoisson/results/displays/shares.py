"""Outputs that share a variance out among its sources, as Sobol indices do."""

from typing import Any, NamedTuple

import numpy as np

from mcpoisson.common import digits
from mcpoisson.results.displays import cautions, outputs, wording
from mcpoisson.results.displays.layout import MAX_ROWS
from mcpoisson.results.displays.tables import Table
from mcpoisson.results.records.record import Record
from mcpoisson.statistics.estimates.entries import labels_of
from mcpoisson.statistics.outputs.labels import SHARES

_ALONE = "alone (first order)"
_SUFFIXES = {"_first_order": _ALONE, "_total": "with others (total)"}
_BAR_WIDTH = 20


class Shares(NamedTuple):
    """The indices of one quantity."""

    quantity: str
    names: list[str]
    """Of the outputs that hold them."""
    sources: list[str]
    """The last is the model's own randomness."""
    indices: dict[str, Any]
    """Each kind's entry, under its heading."""

    @property
    def ranking(self) -> list[int]:
        """The sources' places, from the largest share down."""
        first = next(iter(self.indices.values()))
        return np.argsort(-np.nan_to_num(first.mean), kind="stable").tolist()


def is_shares(entry: Any) -> bool:
    return labels_of(entry).role == SHARES and len(entry.shape) == 1


def of_record(record: Record) -> list[Shares]:
    """Those of the outputs that are shown."""
    return grouped(outputs.shown(record))


def grouped(all_outputs: list[outputs.Output]) -> list[Shares]:
    """NAME_first_order and NAME_total go together."""
    groups: dict[str, Shares] = {}
    for name, label, entry in all_outputs:
        if not is_shares(entry):
            continue
        suffix = next((suffix for suffix in _SUFFIXES if name.endswith(suffix)), "")
        quantity = name.removesuffix(suffix)
        sources = [str(source) for source in labels_of(entry).coords[0][1]]
        group = groups.setdefault(quantity, Shares(quantity, [], sources, {}))
        group.names.append(name)
        group.indices[_SUFFIXES.get(suffix, "share")] = entry
        if label != name and label == wording.spaced(name):
            groups[quantity] = group._replace(quantity=wording.without_suffix(label, suffix))
        elif label != name:
            groups[quantity] = group._replace(quantity=label)
    return list(groups.values())


def table(shares: Shares) -> Table:
    first = next(iter(shares.indices.values()))
    rows = []
    for place in shares.ranking[:MAX_ROWS]:
        row = {f"variance of {shares.quantity}": shares.sources[place]}
        for heading, entry in shares.indices.items():
            row[heading] = _cell(entry[place])
        length = round(_BAR_WIDTH * float(np.clip(np.nan_to_num(first.mean[place]), 0, 1)))
        row["share"] = ("█" * length).ljust(_BAR_WIDTH, "░")
        rows.append(row)
    return rows


def _cell(entry: Any) -> str:
    has_no_part = entry.mean == 0 and entry.stderr == 0
    return "none" if has_no_part else cautions.marked(percent(entry), entry)


def percent(entry: Any) -> str:
    """Such as "80.12% ± 0.41%"."""
    if np.isnan(entry.mean):
        return "no estimate"
    return digits.with_error(100 * entry.mean, 100 * entry.stderr).replace(" ±", "% ±") + "%"


def leading_input(shares: Shares) -> int | None:
    """The place of the input with the largest share; None if none is clearly above 0."""
    first = next(iter(shares.indices.values()))
    inputs = [place for place in shares.ranking if place != len(shares.sources) - 1]
    lows, _ = first.ci()
    return inputs[0] if inputs and lows[inputs[0]] > 0 else None


def advice(shares: Shares) -> str:
    """What to measure better, in a sentence."""
    place = leading_input(shares)
    if place is None:
        return f"No input has a clear share in the variance of {shares.quantity}."
    heading, entry = next(iter(shares.indices.items()))
    source = shares.sources[place]
    effect = f"Knowing {source} would remove" if heading == _ALONE else f"{source} has a part in"
    return f"{effect} {percent(entry[place])} of the variance of {shares.quantity}."
