import dataclasses
import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import mcpoisson as mc
from mcpoisson import Layer, laws
from mcpoisson.models import Portfolio
from mcpoisson.models.parameters import configured
from mcpoisson.sampling.stream import source_of
from tests.statistical import Z, assert_estimates


def notes_of(model, n=200):
    rng = mc.Stream(1)
    model(rng, n)
    return source_of(rng).notes


def test_a_claim_that_just_fills_a_layer_exhausts_it():
    result = mc.run(Portfolio(3, 1.2, [Layer(0.1, 1.1)]), 2e4, seed=1)
    assert_estimates(result["exhausted"], 1 - math.exp(-3))


def test_claims_that_just_fill_an_aggregate_deductible_do_not_reach_the_layer():
    result = mc.run(Portfolio(3, 0.1, [Layer(aggregate_deductible=0.3)]), 2e4, seed=1)
    assert_estimates(result["reached"], stats.poisson.sf(3, 3))


def test_layers_that_just_meet_do_not_overlap():
    assert not notes_of(Portfolio(3, 1, [Layer(0.1, 0.2), Layer(0.3, 1)]))
    assert not notes_of(Portfolio(3, 1, [Layer(share=x) for x in (0.1, 0.2, 0.3, 0.4)]))
    assert "just above 0.3," in notes_of(Portfolio(3, 1, [Layer(0.1, 0.201), Layer(0.3, 1)]))[0]


def test_reinstatements_are_paid_pro_rata_at_their_own_prices():
    """Each claim uses 0.4 of the limit, so the fifth claim ends the second reinstatement."""
    layers = [Layer(6, 10, reinstatements=[1.0, 0.5], share=0.3), Layer(20)]
    result = mc.run(Portfolio(3, 10, layers), 4e4, seed=1)
    claims = np.arange(40)
    chances = stats.poisson.pmf(claims, 3)
    premiums = np.r_[0, 0.4, 0.8, 1.1, 1.3, np.full(35, 1.5)]
    assert_estimates(result["reinstatement_premium"][0], chances @ premiums)
    assert_estimates(result["ceded"][0], 0.3 * chances @ np.minimum(4 * claims, 30))
    assert result["reinstatement_premium"][1].max == 0
    assert not result["reinstatement_premium"].cautions
    assert "reinstatement_premium" not in Portfolio(3, 10, layers[1:])(mc.Stream(1), 1)


def test_once_a_layer_is_spent_the_next_sees_whole_claims():
    """The first takes 8 of two claims and 4 of a third, which leaves 2, 2, 6, 10, 10 and so on."""
    layers = [Layer(2, 8, aggregate_limit=20), Layer(5, on_net=True)]
    ceded = mc.run(Portfolio(3, 10, layers), 1e5, seed=1)["ceded"][1]
    claims = np.arange(40)
    assert_estimates(ceded, stats.poisson.pmf(claims, 3) @ np.maximum(5 * claims - 14, 0))
    assert ceded.mean > Z * ceded.stderr  # it would be 0 if the first layer paid for ever


def test_a_stop_loss_on_the_net_caps_the_net_of_an_event_loss_table(tmp_path):
    (tmp_path / "events.csv").write_text("rate,mean,sd,exposure\n2,10,5,50\n1,40,20,200\n")
    table = mc.read_event_losses(tmp_path / "events.csv")
    cover = Layer(15, 20, reinstatements=[1], share=0.8)
    stop_loss = Layer(aggregate_deductible=50, on_net=True)
    without, capped = (
        Portfolio(table.rate, table.severity, layers, dispersion=0.1)(mc.Stream(1), 2000)
        for layers in ([cover], [cover, stop_loss])
    )
    assert 0.2 < capped["reached"][:, 1].mean() < 0.8
    assert np.allclose(capped["net"], np.minimum(without["net"], 50))


def test_names_label_the_columns():
    layers = [Layer(1, 2, name="low", reinstatements=[1]), Layer(3), Layer(3, share=0)]
    result = mc.run(Portfolio(3, 5, [*layers, layers[-1]]), 99, seed=1)
    unnamed = ["unlimited xs 3", "0% of unlimited xs 3 (3)", "0% of unlimited xs 3 (4)"]
    for name in ("ceded", "reached", "exhausted", "reinstatement_premium"):
        assert result[name].coords["layer"].tolist() == ["low", *unnamed]


def test_the_aggregate_limit_follows_the_reinstatements_in_a_copy():
    layer = pickle.loads(pickle.dumps(Layer(5, 0.1, reinstatements=np.array([1, 0.5]))))
    assert layer == Layer(5, 0.1, reinstatements=(1, 0.5), aggregate_limit=0.3)
    assert dataclasses.replace(layer, limit=20).aggregate_limit == 60
    assert dataclasses.replace(layer, reinstatements=[]).aggregate_limit == 0.1


def test_a_limit_that_reinstatements_set_is_never_dropped_in_silence():
    layer = Layer(5, 10, reinstatements=[1])
    with pytest.raises(ValueError, match="write aggregate_limit=20 to keep it, or None"):
        Layer(5, 10, aggregate_limit=layer.aggregate_limit)
    assert Layer(aggregate_deductible=layer.aggregate_limit).aggregate_deductible == 20
    for prices, limit in [(None, None), ([], 10), ([1, 1], 30)]:
        varied = configured(Portfolio(1, 1, layer), {"layers.0.reinstatements": prices})
        assert varied.layers[0].aggregate_limit == limit
    stated = {"layers.0.reinstatements": None, "layers.0.aggregate_limit": 15}
    assert configured(Portfolio(1, 1, layer), stated).layers[0].aggregate_limit == 15


def test_layers_whose_order_matters_cannot_be_a_set():
    with pytest.raises(TypeError, match="order matters"):
        Portfolio(1, 1, {Layer(1), Layer(2, on_net=True)})


def test_a_spec_takes_all_the_terms(run):
    run(
        'replications = 999\nseed = 1\n[model]\ntype = "portfolio"\nlam = 3\nseverity = 10\n'
        'layers = [{ name = "xl", deductible = 6, limit = 10, reinstatements = [1, 0.5] },\n'
        '{ name = "stop loss", aggregate_deductible = 20, on_net = true }]',
        "--out",
        "a.mcp",
    )
    result = mc.load("a.mcp")
    assert result["reinstatement_premium"]["xl"].max == 1.5
    assert result["net"].max == 20


@pytest.mark.parametrize("severity", [laws.Normal(3, 1), stats.norm(3, 1)])
def test_negative_claims_under_layers_are_pointed_out_in_any_chunk(severity):
    model = Portfolio(1, severity, [Layer(share=0.5)])
    assert not notes_of(model, 4)
    with pytest.warns(RuntimeWarning, match="some claims are negative"):
        mc.run(model, 8000, seed=1, chunk_size=4 if isinstance(severity, laws.Law) else 999)
    assert not notes_of(Portfolio(9, severity), 2000)


def test_a_gross_layer_after_one_on_the_net_is_watched():
    assert "net is negative" in notes_of(Portfolio(2, 5, [Layer(on_net=True), Layer(1)]))[0]
    assert not notes_of(Portfolio(2, 5, [Layer(1), Layer(on_net=True)]))


def test_many_layers_take_little_time_and_too_many_are_refused():
    tower = Portfolio(2, 5e3, [Layer(k, 1) for k in range(20_000)])
    outputs = tower(mc.Stream(1), 3)
    assert (outputs["reached"].sum(axis=1) == 5000 * (outputs["count"] > 0)).all()
    assert len(tower._labels["ceded"].coords[0][1]) == 20_000
    with pytest.raises(ValueError, match="more than the 100,000"):
        Portfolio(1, 1, itertools.repeat(Layer()))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"reinstatements": 2}, r"such as \[1.0, 0.5\]"),
        ({"reinstatements": [1, -1]}, r"reinstatements\[1\] must be"),
        ({"reinstatements": [1], "limit": None}, "need a limit"),
        ({"reinstatements": [1], "aggregate_limit": 30}, "aggregate limit to 20, but"),
        ({"reinstatements": {1: 1.0, 2: 0.5}}, "must list the price"),
        ({"reinstatements": {1.0, 0.5}}, "must list the price"),
        ({"limit": np.array([1, 2])}, "limit must be a number"),
        ({"name": 3}, "name must be text"),
        ({"name": " "}, "blank"),
        ({"on_net": "yes"}, "on_net must be True or False"),
        ({"name": "a"}, "two layers have the name 'a'"),
    ],
)
def test_bad_terms_are_refused(terms, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Portfolio(1, 1, [Layer(name="a"), Layer(**{"limit": 10} | terms)])
