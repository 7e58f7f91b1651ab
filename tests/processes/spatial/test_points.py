import numpy as np
import pytest
from scipy import stats

import mcpoisson as mc
from tests.statistical import assert_law, assert_poisson, assert_uncorrelated


@pytest.mark.parametrize("dimensions", [1, 3, 7])
def test_points_are_uniform_in_a_box(dimensions):
    box = mc.Box([-1] * dimensions, [0.5] * dimensions)
    points = mc.spatial(mc.Stream(1), 2, box, 20_000)
    assert_poisson(points.counts, 2 * 1.5**dimensions)
    assert_poisson(points.select((points.coordinates < 0).all(axis=1)).counts, 2)
    assert_law(points.coordinates[:, -1], stats.uniform(-1, 1.5).cdf)
    assert np.array_equal(mc.spatial(mc.Stream(1), 2, box, 9)[8], points[8])


def test_points_are_uniform_in_a_disc():
    points = mc.spatial(mc.Stream(1), 0.5, mc.Disc(2, centre=(5, -1)), 50_000)
    x, y = (points.coordinates - (5, -1)).T
    assert_poisson(points.counts, 2 * np.pi)
    assert_law(points.distances() ** 2 / 4, stats.uniform.cdf)
    assert_law(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi).cdf)
    assert_uncorrelated(np.arctan2(y, x), points.distances())


def test_thinned_points_follow_their_intensity():
    points = mc.spatial(
        mc.Stream(1), lambda p: 6 * p[:, 0], mc.Box([0, 0], [1, 2]), 30_000, bound=6
    )
    assert_poisson(points.counts, 6)
    assert_law(points.coordinates[:, 0], stats.beta(2, 1).cdf)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda r: mc.spatial(r, lambda p: p[:, 0] + 9, mc.Disc(1), 9, bound=2),
            r"at \[.*above bound",
        ),
        (lambda r: mc.spatial(r, 1, (0, 1), 9), "region must be"),
        (lambda r: mc.spatial(r, 1e6, mc.Disc(1), 10**4), "chunk_size=64"),
        (lambda r: mc.Box([0, 1], [1, 1]), "low < high"),
        (lambda r: mc.Disc(0), "radius must be positive"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(mc.Stream(1))
