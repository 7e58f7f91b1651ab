import errno
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

import mcpoisson as mc
from mcpoisson.results.result import record_of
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
        ([{"shift": 1}, {"other": 2}], "the model takes"),
        ([{}], "must have 1 to"),
        ({"a": range(10**9), "b": range(10**9)}, "more than the limit"),
    ],
)
def test_a_bad_grid_is_named(grid, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.sweep(shifted, grid, 10)


def scaled(rng, n, shift):
    return rng.normal(shift, 2, n)


@pytest.mark.parametrize("grid", [[1], [1, 9], [9]], ids=["old point", "old and new", "new point"])
def test_a_refused_call_leaves_the_folder_as_it_was(tmp_path, grid):
    first = mc.sweep(shifted, {"shift": [0, 1, 2, 3]}, 100, checkpoint=tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(ValueError, match="is from another"):
        mc.sweep(scaled, {"shift": grid}, 200, checkpoint=tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    assert mc.load(tmp_path) == first


def test_a_new_point_is_checked_by_replaying_an_old_one(tmp_path):
    def model(rng, n, shift):
        return rng.normal(shift, len((tmp_path / "scale").read_text()), n)

    (tmp_path / "scale").write_text("x")
    for shift in (0, 1):
        mc.sweep(model, {"shift": [shift]}, 100, checkpoint=tmp_path / "sweep")
    assert mc.load(tmp_path / "sweep").points == [{"shift": 1}, {"shift": 0}]
    (tmp_path / "scale").write_text("xx")
    with pytest.raises(ValueError, match=r"another sweep.*gives other values"):
        mc.sweep(model, {"shift": [2]}, 100, checkpoint=tmp_path / "sweep")


def test_a_new_point_of_objects_needs_the_same_maker(tmp_path):
    def sweep(lam, scale):
        grid = {"severity": [mc.laws.Exponential(scale)]}
        return mc.sweep(
            mc.models.CompoundPoisson(lam, grid["severity"][0]), grid, 100, checkpoint=tmp_path
        )

    sweep(1, 1), sweep(1, 2)
    with pytest.raises(ValueError, match=r"another sweep: model.lam was 1"):
        sweep(2, 3)


def test_the_spec_is_stored_once(cli):
    rates = list(range(1, 41))
    Path("s.toml").write_text(
        f'# {"x" * 50_000}\nreplications = 9\nmodel.type = "poisson"\nsweep.lam = {rates}'
    )
    cli("run", "s.toml", "--out", "out.mcp", "--checkpoint", "points")
    for files in ([Path("out.mcp")], Path("points").glob("*.mcp")):
        assert (
            sum(zipfile.ZipFile(f).read("manifest.json").count(b"x" * 50_000) for f in files) == 1
        )
    for place in ("out.mcp", "points"):
        assert record_of(mc.load(place)[-1]).spec["name"] == "s.toml"


def test_a_finished_sweep_is_returned_from_a_full_disk(cli, monkeypatch):
    Path("s.toml").write_text('replications = 99\nmodel.type = "poisson"\nsweep.lam = [1, 2]')
    cli("run", "s.toml", "--checkpoint", "points")

    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert (
        "mean" in cli("run", "s.toml", "--checkpoint", "points", "--out", "o.mcp", status=1).stdout
    )
    assert "No space left" in cli("run", "s.toml", "--checkpoint", "fresh", status=1).stderr
    monkeypatch.setattr(Path, "touch", full)
    assert "mean" in cli("run", "s.toml", "--checkpoint", "points").stdout


@pytest.mark.filterwarnings("ignore:.*loosely paired")
def test_points_may_each_name_other_parameters(tmp_path):
    layers = [mc.Layer(5, 10)]
    book = mc.models.Portfolio(2, mc.laws.Lognormal(0, 1), layers)
    points = [{}, {"lam": 3}, {"severity.sigma": 2, "lam": 3}, {"layers.0.limit": 4}]
    changed = [
        book,
        mc.models.Portfolio(3, mc.laws.Lognormal(0, 1), layers),
        mc.models.Portfolio(3, mc.laws.Lognormal(0, 2), layers),
        mc.models.Portfolio(2, mc.laws.Lognormal(0, 1), [mc.Layer(5, 4)]),
    ]
    options = {"seed": 1, "chunk_size": 64}
    mc.sweep(book, points[:2], 100, baseline=0, checkpoint=tmp_path, **options)
    swept = mc.sweep(book, points, 300, baseline=0, checkpoint=tmp_path, **options)
    assert list(swept) == [mc.run(model, 300, **options) for model in changed]
    assert swept.points == points
    assert swept.differences[3]["gross"].mean == 0
    assert swept == mc.load(tmp_path)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("severty.sigma", "did you mean 'severity'"),
        ("severity.sgma", "severity: .*sgma"),
        ("lam.low", "has no part 'low'"),
        ("layers.1.limit", "must be one of 0"),
    ],
)
def test_a_bad_dotted_name_is_named(name, message):
    book = mc.models.Portfolio(2, mc.laws.Lognormal(0, 1), [mc.Layer(5, 10)])
    with pytest.raises((TypeError, ValueError), match=message):
        mc.sweep(book, {name: [1]}, 10)


def test_a_difference_is_doubted_if_the_replications_are_not_independent(tmp_path):
    def careless(rng, n, scale):
        return {
            "shared": scale * rng.poisson(rng.gamma(25, 4), n),
            "repeated": scale * np.random.default_rng(0).random(n),
            "sound": scale * rng.random(n),
        }

    with pytest.warns(RuntimeWarning, match="the same whatever the seed") as warned:
        swept = mc.sweep(careless, {"scale": [1, 2]}, 16_384, seed=1, baseline=0)
    assert len(warned) == len(swept)
    swept.save(tmp_path / "swept.mcp")
    for difference in (swept.differences[1], mc.load(tmp_path / "swept.mcp").differences[1]):
        assert "differs between chunks" in difference["shared"].cautions[0]
        assert "the same whatever the seed" in difference["repeated"].cautions[0]
        assert not difference["sound"].cautions


def test_a_warning_says_whether_it_is_about_a_point_or_its_difference():
    def capped(rng, n, cap):
        x = rng.random(n)
        return np.where(x < cap, x, np.nan)

    with pytest.warns(RuntimeWarning) as warned:
        mc.sweep(capped, {"cap": [0.5, 1.0]}, 100, seed=1, baseline=0)
    of_baseline, of_difference = (str(warning.message) for warning in warned)
    assert "difference" not in of_baseline
    assert of_difference.endswith("(in the difference from the baseline)")


def test_an_output_cannot_pass_for_a_difference():
    with pytest.raises(ValueError, match="must not begin with a NUL"):
        mc.sweep(lambda rng, n, a: {"\0x": rng.random(n)}, {"a": [1, 2]}, 10, baseline=0)
