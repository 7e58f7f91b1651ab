"""`--set` reaches any key, and is refused where it would change nothing."""

import json
import re

import pytest

BOOK = """
replications = 1000
seed = 1

[model]
type = "portfolio"
lam = 5
severity = 10
layers = [{ deductible = 4 }]
"""
UNCERTAIN = BOOK + '[uncertain]\nlam = { type = "uniform", low = 1, high = 2 }\n'
SOLVE = '[solve]\nname = "lam"\nbounds = [1.0, 9.0]\noutput = "count"\nat_least = 3\n'


@pytest.mark.parametrize("key", ["model.layers.0.deductible", "model.layers[0].deductible"])
def test_a_setting_reaches_into_a_list(run, key):
    outputs = json.loads(run(BOOK, "--set", f"{key}=7", "--json").stdout)["outputs"]
    assert outputs["net"]["mean"] == pytest.approx(7 * outputs["count"]["mean"])


@pytest.mark.parametrize(
    ("spec", "setting", "message"),
    [
        (BOOK, "layers.0.deductible=7", "use --set model.layers.0.deductible=7"),
        (BOOK, "model.layers.1.deductible=7", "a place in the list"),
        (BOOK, "model.lam.scale=7", "5 is not a table"),
        (UNCERTAIN, "model.lam=7", "lam is drawn in each replication, so --set"),
        (UNCERTAIN, "sweep.lam=[1, 2]", "lam is drawn in each replication, so sweeping"),
        (UNCERTAIN + SOLVE, "seed=2", "lam is drawn in each replication, so sweeping"),
        (BOOK + SOLVE, "model.lam=7", "lam is solved for"),
    ],
)
def test_a_setting_that_cannot_act_is_refused(run, spec, setting, message):
    assert message in run(spec, "--set", setting, status=2).stderr


def test_the_law_of_an_uncertain_input_can_be_set(run):
    printed = run(UNCERTAIN, "--set", "uncertain.lam.high=99", "--json").stdout
    assert json.loads(printed)["outputs"]["lam"]["max"] > 90


def test_the_tables_in_the_portfolio_starter_s_comments_run(cli, run):
    text, heading, tables = cli("init", "portfolio").stdout.partition("# [uncertain]")
    spec = text + re.sub(r"^# ", "", heading + tables, flags=re.M)
    answer = json.loads(run(spec, "--replications", 20_000, "--json").stdout)
    assert 3000 < answer["value"] < 9000


def test_a_file_whose_name_promises_another_format_gets_a_note(cli, run):
    assert "use --excel" in run(BOOK, "--out", "book.xlsx").stderr
    assert "is an HTML page" in cli("report", "book.xlsx", "--out", "book.pdf").stderr
