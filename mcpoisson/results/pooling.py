"""`pool`: one result from several runs of a model."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Mapping

from mcpoisson.common import checks
from mcpoisson.results.records import descriptions, fingerprints
from mcpoisson.results.records.fingerprints import Fingerprint
from mcpoisson.results.records.record import Record
from mcpoisson.results.result import Entry, Result, record_of
from mcpoisson.statistics.reducers import protocol, state
from mcpoisson.statistics.reducers.covariance import Covariance
from mcpoisson.statistics.reducers.histogram import Histogram
from mcpoisson.statistics.reducers.protocol import Reducer


def pool(
    results: Iterable[Result[Entry]], *, reducers: Mapping[str, Reducer] | None = None
) -> Result[Entry]:
    """Merge runs of one model that have different seeds into one larger result.

    Each replication counts equally, so the runs may differ in size. Their order does not matter.

    Parameters
    ----------
    results : iterable of Result
        One or more results of the same model, with the same reducers and different seeds.
    reducers : dict of str to Reducer, optional
        The reducers of your own that the runs had, under the same names, because a result does not
        hold their code. A `Histogram` or a `Covariance` is taken from the results.

    Returns
    -------
    Result
        The statistics of all the replications. Its `seed` is None if there were several.

    Raises
    ------
    ValueError
        If two results have the same seed, and so the same random numbers, or if their models or
        reducers differ. The message names the difference.

    See Also
    --------
    mcpoisson.run : With a `checkpoint`, a run can be extended under its own seed.

    Examples
    --------
    >>> import mcpoisson as mc
    >>> calls = mc.models.Poisson(45)
    >>> monday, tuesday = mc.run(calls, 10_000, seed=1), mc.run(calls, 30_000, seed=2)
    >>> mc.pool([monday, tuesday])["count"]
    <Summary: mean 44.951 ± 0.033, count 40,000>
    """
    given = list(results)
    if not given or not all(isinstance(result, Result) for result in given):
        raise TypeError(f"results must be a list of Results, not {checks.brief(results)}")
    records = sorted((record_of(result) for result in given), key=lambda record: record.seeds)
    first = records[0]
    _require_one_model(records)
    seeds = sorted(seed for record in records for seed in record.seeds)
    for seed, following in itertools.pairwise(seeds):
        if seed == following:
            raise ValueError(f"two results have the seed {seed}, so their streams overlap")

    own = protocol.checked_reducers(reducers)
    used = {name: _reducer(name, first, own) for name in first.reducers}
    total = first.state
    for record in records[1:]:
        total = state.merge(used, total, record.state)
    values = {name: protocol.finish(used[name], total.reducers[name]) for name in used}

    chunk_sizes = {record.chunk_size for record in records}
    versions = {version for record in records for version in record.stream_versions}
    known = [record.fingerprint for record in records if record.fingerprint]
    pooled = dataclasses.replace(
        first,
        seeds=tuple(seeds),
        chunk_size=first.chunk_size if len(chunk_sizes) == 1 else None,
        stream_versions=tuple(sorted(versions)),
        replications=sum(record.replications for record in records),
        stop_reason="complete",
        state=total,
        fingerprint=max(known, key=lambda fingerprint: fingerprint["size"], default=None),
        values=values,
        history=(),
        elapsed=sum(record.elapsed for record in records),
    )
    return Result(pooled)


def _require_one_model(records: list[Record]) -> None:
    first = records[0]
    by_size: dict[int, Fingerprint] = {}  # only fingerprints of one size can be compared
    for record in records:
        lenient = record.describer != first.describer
        difference = descriptions.difference("model", first.model, record.model, lenient)
        if not difference:
            difference = descriptions.difference(
                "reducers", first.reducers, record.reducers, lenient
            )
        if not difference and record.fingerprint:
            earlier = by_size.setdefault(record.fingerprint["size"], record.fingerprint)
            difference = fingerprints.difference(earlier, record.fingerprint)
        if difference:
            raise ValueError(f"results of different runs cannot be pooled: {difference}")


def _reducer(name: str, record: Record, given: Mapping[str, Reducer]) -> Reducer:
    """The package's own are rebuilt from the record, since those given may have other edges."""
    described = record.reducers[name]
    if "class" not in described and described["type"] == "Histogram":
        return Histogram(described["output"], record.values[name].edges)
    if "class" not in described and described["type"] == "Covariance":
        return Covariance()
    if name in given:
        return given[name]
    raise ValueError(f"pooling needs the reducer {name!r}; pass reducers={{{name!r}: ...}}")
