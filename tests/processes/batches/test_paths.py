import numpy as np
import pytest

import mcpoisson as mc


@pytest.mark.parametrize("rate", [0.0, 0.4, 30.0])
def test_reductions_match_a_loop_over_paths(rate):
    paths = mc.hpp(mc.Stream(1), rate, 5, 300, start=2)
    grid = [4.0, 2.0, 5.0, 4.0, *paths.times[:2]]
    values = np.cos(paths.times)

    def each(function):
        return np.array([function(path) for path in paths])

    def following(path, t):
        return np.r_[path[path > t], np.inf][0] - t

    for found, expected in (
        (paths.counts, each(len)),
        (paths.count_at(grid), each(lambda p: np.searchsorted(p, grid, "right"))),
        (paths.first(), each(lambda p: np.r_[p, np.nan][0])),
        (paths.last(-1), each(lambda p: np.r_[-1, p][-1])),
        (paths.longest_gap(), each(lambda p: np.diff(np.r_[2, p, 5]).max())),
        (paths.gaps(), np.concatenate([np.diff(p, prepend=2) for p in paths])),
        (paths.sum(values), each(lambda p: np.r_[0, np.cos(p)].cumsum()[-1])),
        (paths.min(values, 9), each(lambda p: np.cos(p).min(initial=9))),
        (paths.max(values, -9), each(lambda p: np.cos(p).max(initial=-9))),
        (paths.age(grid), each(lambda p: [t - np.r_[2, p[p <= t]][-1] for t in grid])),
        (paths.overshoot(grid, np.inf), each(lambda p: [following(p, t) for t in grid])),
        (paths.select(values > 0).counts, each(lambda p: (np.cos(p) > 0).sum())),
        (paths.owners, np.repeat(np.arange(300), paths.counts)),
        (paths[::-7].times, np.concatenate([paths[i] for i in range(-1, -301, -7)])),
    ):
        assert np.array_equal(found, expected, equal_nan=True)


def test_paths_of_your_own():
    paths = mc.Paths([1, 2, 2, 0.5], [0, 3, 3, 4], horizon=3)
    assert [path.tolist() for path in paths] == [[1, 2, 2], [], [0.5]]
    assert np.isnan(paths.max([1, np.nan, 2, 3])[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mc.Paths([2, 1], [0, 2], 3), "must not decrease"),
        (lambda: mc.Paths([1, 2], [0, 5], 3), "offsets must rise from 0 to 2"),
        (lambda: mc.Paths([1, 9], [0, 2], 3), r"times\[1\] must be between"),
        (lambda: mc.Paths([1], [0, 1], 3)[1], "out of range"),
        (lambda: mc.Paths([1], [0, 1], 3).count_at([4]), r"grid\[0\] must be between 0 and 3"),
        (lambda: mc.Paths([1], [0, 1], 3).sum([1, 2]), "one item for each"),
        (lambda: mc.Paths([1], [0, 1], 3).select([1]), "booleans"),
        (lambda: mc.superpose(mc.Paths([], [0], 3), mc.Paths([], [0], 4)), "cannot superpose"),
        (lambda: mc.split(mc.Stream(), mc.Paths([], [0], 3), [0.5, 0.6]), "sums to 1"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((TypeError, ValueError, IndexError), match=message):
        call()
