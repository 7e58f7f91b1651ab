import pytest

import mcpoisson as mc
from mcpoisson.engine import driver


def model(rng, n):
    return {"x": rng.exponential(size=n), "rare": rng.uniform(size=n) < 2e-5}


def run(replications=1e9, **options):
    return mc.run(model, replications, seed=1, chunk_size=1000, **options)


def half_width(summary):
    return (summary.ci()[1] - summary.ci()[0]) / 2


def test_the_stopping_point_does_not_depend_on_workers_or_timing(client, monkeypatch):
    expected = run(rtol={"x": 0.007}, workers=1)
    assert (expected.stop_reason, expected.replications) == ("converged", 80_000)
    assert half_width(expected["x"]) <= 0.007 * expected["x"].mean
    assert half_width(run(64_000)["x"]) > 0.007 * expected["x"].mean
    assert run(rtol={"x": 0.007}, client=client) == run(80_000) == expected
    monkeypatch.setattr(driver, "TASK_SECONDS", 0.0)
    assert run(rtol={"x": 0.007}, workers=5) == expected


def test_an_event_with_few_hits_has_not_converged():
    result = run(atol=0.1)
    assert result.stop_reason == "converged"
    assert result["rare"].mean * result.replications >= 10


def test_replications_is_the_cap():
    with pytest.warns(RuntimeWarning, match="ran out before rtol"):
        assert run(5500, rtol=1e-9).stop_reason == "complete"


def test_a_tolerance_resumes_to_the_same_point_and_can_be_tightened(tmp_path):
    path = tmp_path / "run.mcp"
    run(11_500, checkpoint=path)
    for rtol in (0.01, 0.01, 0.005):
        assert run(rtol={"x": rtol}, checkpoint=path) == run(rtol={"x": rtol})


@pytest.mark.parametrize("limit", [1e-9, 0.3])
def test_a_time_limit_gives_a_prefix_of_the_run(limit):
    result = run(1e13, time_limit=limit)
    assert result.stop_reason == "time_limit"
    assert result == run(result.replications)
