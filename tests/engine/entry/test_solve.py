import json
import math
import warnings
from pathlib import Path

import pytest
from scipy import special, stats

import mcpoisson as mc
from tests.statistical import ALPHA

QUIET = {"seed": 1, "progress": False}


def erlang(servers, load, abandoning):
    """The share of callers who are delayed, from the birth-and-death chain of an M/M/n+M queue."""
    weights = [1.0]
    for present in range(1, 600):
        leaving = min(present, servers) + abandoning * max(0, present - servers)
        weights.append(weights[-1] * load / leaving)
    return sum(weights[servers:]) / sum(weights)


@pytest.mark.parametrize(("abandoning", "least"), [(0, 15), (0.5, 14)], ids=["C", "A"])
def test_the_least_staff_is_erlang_s(abandoning, least):
    assert erlang(least, 10, abandoning) < 0.16 < erlang(least - 1, 10, abandoning)
    patience = mc.laws.Exponential(1 / abandoning) if abandoning else None
    centre = mc.models.ServiceCentre(
        10, 300, mc.laws.Exponential(), 1, patience=patience, warmup=50
    )
    staff = mc.solve(
        centre, "servers", (11, 40), "share_delayed", at_most=0.16, replications=2000, **QUIET
    )
    assert (staff.value, staff.interval, staff.cautions) == (least, (least, least), ())
    assert staff.result["share_delayed"].mean < 0.16
    assert sum(run["replications"] for run in staff.to_dict()["runs"]) < 5 * 2000


def loss(rng, n, scale):
    return rng.exponential(scale, n)


def ruin(rng, n, capital):
    return rng.exponential(5.0, n) > capital


QUESTIONS = {
    "a quantile": (
        (loss, "scale", (0.1, 50.0), "value"),
        {"at_most": 30, "quantile": 0.99},
        30 / math.log(100),
    ),
    "a chance": ((ruin, "capital", (0.0, 300.0), "value"), {"at_most": 0.01}, 5 * math.log(100)),
    "loosely paired counts": (
        (mc.models.Derived(mc.models.Poisson(1), {"few": "count < 20"}), "lam", (1.0, 90.0), "few"),
        {"at_least": 0.7},
        special.gammainccinv(20, 0.7),
    ),
}


@pytest.mark.parametrize("searches", [12, pytest.param(400, marks=pytest.mark.soak)])
@pytest.mark.parametrize("question", QUESTIONS)
def test_the_interval_covers_the_exact_answer(question, searches):
    arguments, target, exact = QUESTIONS[question]
    covered = 0
    for seed in range(searches):
        low, high = mc.solve(*arguments, **target, replications=40_000, seed=seed).interval
        assert high - low < 0.1 * exact
        covered += low <= exact <= high
    assert stats.binom.cdf(covered, searches, 0.94) > ALPHA


def spares(**options):
    arguments, target, _ = QUESTIONS["a chance"]
    return mc.solve(*arguments, **target, replications=20_000, chunk_size=1024, **options)


def test_the_answer_is_the_same_anywhere_and_after_a_time_limit(client, tmp_path):
    reports = []
    expected = spares(seed=1, workers=1, progress=reports.append)
    assert [x.replications for x in reports] == sorted(x.replications for x in reports)
    assert reports[-1].replications == sum(x["replications"] for x in expected.to_dict()["runs"])
    assert spares(seed=1, client=client) == expected
    with pytest.raises(TimeoutError, match="the same call resumes it"):
        spares(seed=1, checkpoint=tmp_path / "search", time_limit=1e-6)
    assert spares(checkpoint=tmp_path / "search") == expected
    with pytest.raises(ValueError, match="another"):
        spares(checkpoint=tmp_path / "search", seed=2)
    at_value = mc.sweep(ruin, {"capital": [expected.value]}, 20_000, seed=1, chunk_size=1024)
    assert expected.result == at_value[0]


def test_a_solution_is_saved_shown_and_drawn(tmp_path):
    solution = spares(seed=1)
    solution.save(tmp_path / "solution.mcp")
    assert mc.load(tmp_path / "solution.mcp") == solution
    assert "just makes the mean of value at most 0.01" in repr(solution)
    assert "capital = " in solution._repr_html_()
    assert solution.plot().get_xlabel() == "capital"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"at_most": None}, "give one of at_least and at_most"),
        ({"bounds": (3, 3)}, "low < high"),
        ({"bounds": 3}, r"must be \(low, high\)"),
        ({"bounds": (-1.0, 3.0)}, "lam must be"),
        ({"name": "lamb"}, "lamb"),
        ({"output": "cuont"}, "did you mean 'count'"),
        ({"output": "pair"}, "has columns"),
        ({"output": "share", "quantile": 0.5}, "no quantile"),
        ({"quantile": 99.5}, "between 0 and 1"),
        (
            {"at_most": -1},
            "no lam from 0.5 to 9 makes the mean of count at most -1: it reaches only",
        ),
        ({"output": "four", "at_most": 0.1}, "both rises and falls"),
    ],
)
def test_a_question_with_no_answer_is_named(change, message):
    outputs = {
        "pair": lambda o: o["count"][:, None] * [1, 2],
        "share": "ratio(count, 2)",
        "four": "count == 4",
    }
    model = mc.models.Derived(mc.models.Poisson(1), outputs)
    question = {"name": "lam", "bounds": (0.5, 9.0), "output": "count", "at_most": 4} | change
    with pytest.raises((TypeError, ValueError), match=message):
        mc.solve(model, **question, replications=200_000, **QUIET)


SPEC = """replications = 2e4
seed = 1
[model]
type = "compound_poisson"
lam = 1
severity = { type = "exponential", scale = 1 }
[solve]
name = "severity.scale"
bounds = [0.5, 20.0]
output = "total"
at_least = 6
"""


def test_a_spec_solves_and_its_solution_is_shown_and_reported(run, cli):
    stopped = run(SPEC, "--checkpoint", "search", "--time-limit", "0.000001", status=75)
    assert "run the same command to resume" in stopped.stderr
    shown = run(SPEC, "--checkpoint", "search", "--out", "a.mcp", "--csv", "a.csv").stdout
    assert shown.startswith("severity.scale = ")
    assert cli("show", "a.mcp").stdout == shown
    low, high = json.loads(cli("show", "a.mcp", "--json").stdout)["ci95"]
    assert 5.7 < low < high < 6.3
    cli("report", "a.mcp")
    assert "just makes the mean of total at least 6" in Path("a.html").read_text("utf-8")
    assert "the key output is missing" in run(SPEC.replace("output", "#"), status=2).stderr


def test_small_runs_need_not_meet_the_tolerance_and_a_search_s_folder_is_not_a_result(tmp_path):
    def scaled(rng, n, scale):
        return rng.exponential(scale, n)

    settings = {"replications": 20_000, "rtol": 0.03, "seed": 1, "checkpoint": tmp_path}
    with warnings.catch_warnings(action="error"):
        solution = mc.solve(scaled, "scale", (1.0, 4.0), "value", at_least=2, **settings)
    assert solution.result.stop_reason == "converged"
    with pytest.raises(IsADirectoryError, match="repeat the call of solve"):
        mc.load(tmp_path)


def test_whole_bounds_for_an_amount_get_one_caution_that_says_what_to_write():
    question = (mc.models.Poisson, "lam", (1, 10**10), "count")
    (caution,) = mc.solve(*question, at_least=5e9, replications=200, seed=1).cautions
    assert "write the bounds with a decimal point" in caution
