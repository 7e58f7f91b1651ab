"""What a user would write without mcpoisson."""

from collections.abc import Callable
from typing import Any

import numpy as np


def mkl_poisson(lam: Any, size: int) -> dict[str, Callable[[], object]]:
    """Both of MKL's methods, if it is installed. POISNORM is only approximate."""
    try:
        import mkl_random
    except ImportError:
        return {}
    state = mkl_random.MKLRandomState(1)
    return {
        f"MKL {method}": lambda method=method: state.poisson(lam, size, method=method)
        for method in ("PTPE", "POISNORM")
    }


def _offsets(counts: np.ndarray) -> np.ndarray:
    return np.concatenate(([0], np.cumsum(counts)))


def hpp_by_padded_gaps(rng: np.random.Generator, mean: float, n: int) -> Any:
    """Gaps in a matrix that is almost surely wide enough."""
    times = rng.exponential(1 / mean, (n, int(mean + 6 * mean**0.5 + 5)))
    np.cumsum(times, axis=1, out=times)
    inside = times <= 1.0
    return times[inside], _offsets(inside.sum(axis=1))


def hpp_by_sorting(rng: np.random.Generator, mean: float, n: int) -> Any:
    """One sort of all the uniforms, each shifted by the index of its path."""
    counts = rng.poisson(mean, n)
    shifts = np.repeat(np.arange(n, dtype=float), counts)
    times = rng.random(len(shifts))
    times += shifts
    times.sort()
    times -= shifts
    return times, _offsets(counts)


def hpp_by_cutting(rng: np.random.Generator, mean: float, n: int) -> Any:
    """One long path, cut into windows."""
    times = rng.exponential(1 / mean, int(n * mean + 8 * (n * mean) ** 0.5))
    np.cumsum(times, out=times)
    offsets = np.searchsorted(times, np.arange(n + 1))
    times = times[: offsets[-1]]
    times -= np.floor(times)
    return times, offsets


def operational_risk(rng: np.random.Generator, n: int) -> tuple[float, float, float]:
    totals = []
    for _ in range(n // 2000):
        counts = rng.poisson(100, 2000)
        claims = rng.lognormal(0, 2, counts.sum())
        totals.append(np.add.reduceat(claims, _offsets(counts)[:-1]))
    total = np.concatenate(totals)
    return total.mean(), total.var(), np.quantile(total, 0.999)


def _chunk(seed: np.random.SeedSequence, size: int) -> tuple[float, float, np.ndarray]:
    draws = np.random.default_rng(seed).poisson(30, size)
    return draws.mean(), draws.var(), np.bincount(draws, minlength=128)


def futures(client: Any, n: int, size: int = 4_000_000) -> Any:
    seeds = np.random.SeedSequence(1).spawn(n // size)
    means, variances, counts = zip(
        *client.gather(client.map(_chunk, seeds, size=size, pure=False)), strict=True
    )
    return np.mean(means), np.mean(variances) + np.var(means), np.sum(counts, axis=0)


def dask_array(client: Any, n: int, size: int = 4_000_000) -> Any:
    import dask.array as da

    draws = da.random.default_rng().poisson(30, n, chunks=size)
    return client.compute([draws.mean(), draws.var(), da.bincount(draws, minlength=128)], sync=True)
