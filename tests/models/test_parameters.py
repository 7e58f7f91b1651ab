"""A varied copy of a model has what the model was built with, or says what it cannot do."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import mcpoisson as mc
from mcpoisson.models import NHPP, CompoundPoisson, MarkovChain, Reactions, ServiceCentre
from mcpoisson.models.parameters import configured

PUMP = [[-0.1, 0.1], [0.9, -0.9]]
DECAY = ["X -> ; k * X"]


def availability(model):
    return model(mc.Stream(1), 20)["availability"].tolist()


@pytest.mark.parametrize("states", [iter, lambda x: dict.fromkeys(x).keys(), set])
def test_a_chain_keeps_states_that_came_in_any_collection(states):
    model = MarkovChain(PUMP, 10, up=states([0]))
    wanted = availability(MarkovChain(PUMP, 20, up=[0]))
    assert availability(configured(model, {"horizon": 20})) == wanted


@pytest.mark.parametrize("matrix", [np.array, sparse.csr_array])
def test_a_chain_is_not_changed_through_what_it_was_given(matrix):
    generator = matrix(PUMP)
    up = [0]
    model = MarkovChain(generator, 10, up=up)
    generator *= 5
    up.append(1)
    assert availability(configured(model, {"horizon": 10})) == availability(model)


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(TypeError, match=r"no parameter 'lamb' \(did you mean 'lam'\?\); it has"):
        configured(CompoundPoisson(2, 3), {"lamb": 3})


def test_a_dataclass_may_take_more_than_its_fields():
    @dataclasses.dataclass
    class Orders:
        rate: float
        factor: dataclasses.InitVar[float] = 1.0

        def __post_init__(self, factor):
            self.rate *= factor

        def __call__(self, rng, n):
            return rng.poisson(self.rate, n)

    assert configured(Orders(2.0), {"factor": 3.0}).rate == 6


@pytest.mark.parametrize("build", [NHPP, lambda x, end=None: ServiceCentre(x, end, 1, 2)])
def test_a_longer_table_is_not_cut_short_in_silence(build):
    morning = mc.PiecewiseConstant([9, 12], [2])
    day = mc.PiecewiseConstant([9, 17], [2])
    with pytest.warns(
        UserWarning, match="from 9 to 17, but the model keeps start=9 and horizon=12"
    ):
        configured(build(morning), {"intensity": day})
    # Any other warning is an error.
    configured(build(morning), {"intensity": day, "horizon": 17})
    configured(build(morning), {"intensity": mc.PiecewiseConstant([9, 12], [3])})
    configured(build(morning, 11), {"intensity": day})


def test_a_set_of_reactions_has_one_order_in_every_process():
    lines = [f"X -> ; {k} * X" for k in range(1, 10)]
    assert Reactions(set(lines), {"X": 1}, 1).reactions == lines


@pytest.mark.parametrize(
    ("value", "message"),
    [(mc.laws.Gamma(2, 3), "wrap the model in Uncertain"), (np.exp, "formula of t")],
)
def test_a_parameter_of_the_wrong_kind_is_told_the_way_out(value, message):
    with pytest.raises(TypeError, match=message):
        Reactions(DECAY, {"X": 1}, 1, parameters={"k": value})


def test_parameters_in_a_series_are_told_the_way_out():
    with pytest.raises(TypeError, match="to_dict"):
        Reactions(DECAY, {"X": 1}, 1, parameters=pd.Series({"k": 1.0, "other": 2.0}))


def test_a_builder_that_lacks_an_argument_names_it():
    def plant(lam, mu):
        return mc.models.MarkovChain([[-lam, lam], [mu, -mu]], 1)

    with pytest.raises(TypeError, match="missing a required argument: 'mu'"):
        mc.sweep(plant, {"lam": [1]}, 10)


def test_a_sweep_over_a_model_s_size_is_not_blamed_on_its_stream():
    with pytest.raises(TypeError, match="multiple values for argument 'n'"):
        mc.sweep(lambda stream, n: stream.poisson(1, n), {"n": [1]}, 10)


def test_states_that_look_like_a_mask_get_a_warning():
    ring = [[-1, 1, 0], [0, -1, 1], [1, 0, -1]]
    with pytest.warns(UserWarning, match=r"stands for the states \[0, 1\]"):
        mc.models.MarkovChain(ring, 1, up=[1, 1, 0])


def test_a_transposed_generator_is_called_that():
    with pytest.raises(ValueError, match="pass its transpose"):
        mc.models.MarkovChain([[-1, 9], [1, -9]], 1)


@pytest.mark.parametrize(("formula", "meant"), [("max(X)", "peak"), ("1 + min(2 * X)", "-peak")])
def test_the_extreme_of_one_species_is_not_taken_at_the_horizon(formula, meant):
    with pytest.raises(ValueError, match=f"write {meant}"):
        mc.models.Reactions(["X -> ; X"], {"X": 9}, 1, observe={"extreme": formula})
