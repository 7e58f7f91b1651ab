"""The triangular law, by inversion."""

from __future__ import annotations

import math
from typing import Any, overload

from mcpoisson.common.hints import ArrayLike, FloatArray, Real, Size
from mcpoisson.gpu import twins
from mcpoisson.kernels.compile import inline, kernel
from mcpoisson.kernels.elementary import unit
from mcpoisson.kernels.simd.lanes import LANES, Array, Floats, maximum, minimum, select, sqrt
from mcpoisson.kernels.simd.memory import load, store
from mcpoisson.sampling.continuous import standard
from mcpoisson.sampling.distributions.arguments import broadcast
from mcpoisson.sampling.distributions.base import Draws, declare
from mcpoisson.sampling.poisson.method import rates_from
from mcpoisson.sampling.scalar.draws import BadDraw
from mcpoisson.sampling.scalar.supply import next_word

_LEAST_WIDTH = 1e-300


class TriangularDraws(Draws):
    @overload
    def triangular(self, left: Real, mode: Real, right: Real, size: None = None) -> float: ...
    @overload
    def triangular(
        self, left: ArrayLike, mode: ArrayLike, right: ArrayLike, size: Size
    ) -> FloatArray: ...
    @overload
    def triangular(
        self, left: ArrayLike, mode: ArrayLike, right: ArrayLike, size: Size | None = None
    ) -> FloatArray | Any: ...
    def triangular(self, left: Any, mode: Any, right: Any, size: Size | None = None) -> Any:
        """Draw from the triangular distribution, whose mean is (left + mode + right) / 3.

        It is `scipy.stats.triang((mode - left) / (right - left), left, right - left)`.

        Parameters
        ----------
        left : float or array
            The least value.
        mode : float or array
            The most likely value, from `left` to `right`.
        right : float or array
            The greatest value, above `left`.
        size : int or tuple of int, optional
            The shape of the result. By default it is that of the parameters, broadcast together.

        Returns
        -------
        float or array of float64
            The draws. It is one number if the parameters are numbers and there is no `size`.

        Examples
        --------
        >>> import mcpoisson as mc
        >>> days = mc.Stream(1).triangular(1, 2, 6, size=100_000)
        >>> print(days.mean().round(1))
        3.0
        """
        left = self._real("left", left)
        mode = self._real("mode", mode)
        right = self._real("right", right)
        broadcast(size, left=left, mode=mode, right=right)
        self._real("(mode - left)", mode - left, 0.0)
        self._real("(right - mode)", right - mode, 0.0)
        self._real("(right - left)", right - left, _LEAST_WIDTH)
        return self._transformed(
            standard.UNIFORM, triangular_amounts, size, left=left, mode=mode, right=right
        )


@inline
def triangular_amount(u: Floats, left: Floats, mode: Floats, right: Floats) -> Floats:
    """The quantile of u. Shares of the width are multiplied, since lengths could overflow."""
    width = right - left
    rising, falling = (mode - left) / width, (right - mode) / width
    before_mode = u < rising
    distance = width * sqrt(select(before_mode, u * rising, (1.0 - u) * falling))
    return select(before_mode, minimum(left + distance, mode), maximum(right - distance, mode))


@kernel
def triangular_amounts(values: Array, lefts: Array, modes: Array, rights: Array) -> None:
    """Replace each uniform by its quantile, for left <= mode <= right and left < right."""
    for i in range(0, len(values), LANES):
        left, right = rates_from(lefts, i), rates_from(rights, i)
        store(values, i, triangular_amount(load(values, i, 0.0), left, rates_from(modes, i), right))


twins.define(
    """
KERNEL triangular_amounts(OUT(double, values), IN(double, lefts), IN(double, modes),
                          IN(double, rights)) {
    FOR_EACH(i, values_n) {
        const double u = values[i], left = EACH(lefts), mode = EACH(modes), right = EACH(rights);
        const double width = right - left;
        const double rising = (mode - left) / width, falling = (right - mode) / width;
        values[i] = u < rising ? minimum(left + width * sqrt(u * rising), mode)
                               : maximum(right - width * sqrt((1.0 - u) * falling), mode);
    }
}
""",
    triangular_amounts=0,
)


def one_triangular(rng: Any, left: float, mode: float, right: float) -> float:
    if not (left <= mode <= right and _LEAST_WIDTH <= right - left < math.inf):
        raise BadDraw(
            "rng.triangular: left <= mode <= right must hold, all finite, and left < right",
            left,
            mode,
            right,
        )
    return triangular_amount(unit(next_word(rng)), float(left), float(mode), float(right))


declare(
    "triangular",
    scalar=one_triangular,
    cases=[(-1.0, 0.5, 6.0), (2.0, 2.0, 3.0), (0.0, 1e200, 1e200)],
    exact=lambda stats, left, mode, right: stats.triang(
        (mode - left) / (right - left), left, right - left
    ),
    array_digest="1b09126aa0da0579",
    scalar_digest="6e2dde95a4153ff1",
)
