import numpy as np
import pytest

import mcpoisson as mc
from tests.statistical import assert_estimates

GRID = {"rate": [1, 2.5], "horizon": np.array([2.0, 4.0])}


def shifted(rng, n, shift):
    return rng.normal(shift, 1, n)


def test_each_point_is_the_run_that_it_would_be_alone(client):
    found = mc.sweep(mc.models.HPP, GRID, 5000, seed=1, client=client)
    assert found.points[1] == {"rate": 1, "horizon": 4.0}
    for point, result in zip(found.points, found, strict=True):
        assert result == mc.run(
            mc.models.HPP(**point), 5000, seed=1, chunk_size=found[0].chunk_size
        )
        assert_estimates(result["count"], point["rate"] * point["horizon"])
    assert found == mc.sweep(mc.models.HPP(9, 9), found.points, 5000, seed=1)
    assert found == mc.sweep(lambda rate, horizon: mc.models.HPP(rate, horizon), GRID, 5000, seed=1)
    frame = found.to_pandas()
    assert (list(frame.columns[:3]), len(frame)) == (["rate", "horizon", "output"], 12)


def test_random_numbers_are_common_or_independent():
    def differences(**options):
        return np.diff(
            [
                r["value"].mean
                for r in mc.sweep(shifted, {"shift": [0, 1, 2]}, 1000, seed=1, **options)
            ]
        )

    assert np.allclose(differences(), 1, rtol=1e-12)
    assert not np.isclose(differences(common=False), 1, rtol=1e-6).any()


@pytest.mark.parametrize("common", [True, False])
def test_a_sweep_resumes_grows_and_is_saved(tmp_path, common):
    options = {"checkpoint": tmp_path / "sweep", "common": common}
    early = mc.sweep(shifted, {"shift": [0, 1]}, 1e9, chunk_size=100, time_limit=1e-9, **options)
    assert (early.stop_reason, len(early)) == ("time_limit", 1)
    grown = mc.sweep(shifted, {"shift": [2, 1, 0]}, 5050, **options)
    assert grown == mc.sweep(
        shifted, {"shift": [2, 1, 0]}, 5050, seed=early.seed, chunk_size=100, common=common
    )
    assert mc.load(tmp_path / "sweep") == grown
    grown.save(tmp_path / "sweep.mcp")
    assert mc.load(tmp_path / "sweep.mcp").to_dict() == grown.to_dict()
    with pytest.raises(ValueError, match=r"another sweep: sweep\.seed was"):
        mc.sweep(shifted, {"shift": [0]}, 5050, seed=1, **options)


def test_each_point_stops_by_itself():
    found = mc.sweep(shifted, {"shift": [1, 10]}, 1e9, seed=1, chunk_size=100, rtol=0.02)
    assert found.stop_reason == "complete"
    assert found[0].replications > 20 * found[1].replications


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"shift": 3}, "must be a list of values"),
        ({"shift": []}, "must have 1 to"),
        ({}, "must have 1 to"),
        ({"shift": [1, 1]}, "twice"),
        ({"shfit": [1]}, "the model takes"),
        ([{"shift": 1}, {"other": 2}], "different parameters"),
        ({"a": range(10**9), "b": range(10**9)}, "more than the limit"),
    ],
)
def test_a_bad_grid_is_named(grid, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.sweep(shifted, grid, 10)
