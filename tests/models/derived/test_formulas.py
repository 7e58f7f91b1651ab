"""Formulas over outputs give what NumPy gives, in the right type and with the right labels."""

import numpy as np
import pytest

import mcpoisson as mc

X = np.array([0.5, -2.0, 3.0, 0.0, 7.25])
K = np.array([3, 0, 1, 4, 2], np.int8)
FLAG = K > 1
TABLE = np.arange(15.0).reshape(5, 3) - 4
WIDE = np.sin(np.arange(200.0)).reshape(5, 40)
CUBE = np.arange(30).reshape(5, 2, 3)


def fixed(rng, n):
    def rows(array):
        return np.resize(array, (n, *array.shape[1:]))

    return {
        "x": rows(X),
        "k": rows(K),
        "flag": rows(FLAG),
        "table": mc.Labelled(rows(TABLE), line=["motor", "home", "pet"]),
        "other": mc.Labelled(rows(TABLE), time=[0, 30, 60]),
        "wide": rows(WIDE),
        "cube": rows(CUBE),
        "net loss": rows(X),
        "share": mc.Ratio(rows(X), rows(K)),
        "shares": mc.Ratio(rows(TABLE), rows(K)),
        "weighted": mc.Weighted(rows(X), rows(X)),
        "huge": np.full(n, 2**62),
    }


def of(formula):
    return mc.models.Derived(fixed, {"new": formula}, keep=False)(mc.Stream(1), 5)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("x * 2 + k", X * 2 + K),
        ("100 * k - 1", 100 * K.astype(np.int64) - 1),
        ("flag + flag", 2 * FLAG.astype(np.int64)),
        ("-flag", -FLAG.astype(np.int64)),
        ("k / 2", K / 2),
        ("k ^ 2", K.astype(float) ** 2),
        ("x > 0 and not k == 1 or x < -1", (X > 0) & (K != 1) | (X < -1)),
        ("k and 1", K != 0),
        ("where(flag, x, 0)", np.where(FLAG, X, 0)),
        ("where(1 < 2, k, 9)", K.astype(np.int64)),
        ("max(0, x, k)", np.maximum(np.maximum(X, 0), K)),
        ("min(300, k)", K.astype(np.int64)),
        ("floor(x) + ceil(x) + abs(x)", np.floor(X) + np.ceil(X) + abs(X)),
        ("2 * (3 + 4)", np.full(5, 14)),
        ("`net loss` - x", np.zeros(5)),
        ("table * x", TABLE * X[:, None]),
        ("cube - k", CUBE - K[:, None, None]),
        ("sum(table)", TABLE.sum(axis=1)),
        ("sum(table > 0)", (TABLE > 0).sum(axis=1)),
        ("max(table > 9)", (TABLE > 9).any(axis=1)),
        ("sum(wide)", WIDE.sum(axis=1)),
        ("min(wide)", WIDE.min(axis=1)),
        ("max(cube)", CUBE.max(axis=(1, 2))),
        ("sum(x)", X),
        ("table['home'] - table[-1]", TABLE[:, 1] - TABLE[:, 2]),
        ('other["time=30"]', TABLE[:, 1]),
        ("cube[1]", CUBE[:, 1]),
        ("cube[1, 2]", CUBE[:, 1, 2]),
        ("share.numerator / (1 + share.denominator)", X / (1 + K)),
        ("shares[0].numerator", TABLE[:, 0]),
    ],
)
def test_a_formula_gives_these_values_and_their_type(formula, expected):
    np.testing.assert_array_equal(of(formula)["new"], expected, strict=True)


EDGES = np.array([0, -0.0, 1, -1, 0.3, -7.5, 25, 1e-9, 5e-324, 710, -800, np.inf, -np.inf, np.nan])


@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("exp(x)", np.exp),
        ("log(x)", np.log),
        ("log10(x)", np.log10),
        ("sqrt(x)", np.sqrt),
        ("sin(x)", np.sin),
        ("cos(x)", np.cos),
        ("tanh(x)", np.tanh),
        ("x ^ -2", lambda x: x**-2.0),
        ("abs(x) ^ 1.7", lambda x: abs(x) ** 1.7),
        ("2 ^ x", lambda x: 2.0**x),
    ],
)
def test_elementary_functions_are_right_at_the_edges(formula, function):
    values = np.tile(EDGES, 5)
    model = mc.models.Derived(lambda rng, n: {"x": values}, {"new": formula})
    with np.errstate(all="ignore"):
        expected = function(values)
    absolute = 1e-13 if formula in ("sin(x)", "cos(x)") else 0
    np.testing.assert_allclose(model(mc.Stream(1), len(values))["new"], expected, 1e-12, absolute)


def test_labels_follow_the_columns():
    assert of("table * x > 1").labels["new"].coords[0][1].tolist() == ["motor", "home", "pet"]
    assert of("given(table, flag)").labels["new"].coords[0][0] == "line"
    assert not of("sum(table)").labels


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("share", X.sum() / K.sum()),
        ("100 * share", 100 * X.sum() / K.sum()),
        ("1 - share / 2", 1 - X.sum() / K.sum() / 2),
        ("-shares + 1", 1 - TABLE.sum(axis=0) / K.sum()),
        ("ratio(flag, 2)", FLAG.mean() / 2),
        ("ratio(table, k)", TABLE.sum(axis=0) / K.sum()),
        ("given(share, flag)", X[FLAG].sum() / K[FLAG].sum()),
        ("ratio(given(x, flag), k)", X[FLAG].sum() / K[FLAG].sum()),
        ("given(x, flag)", X[FLAG].mean()),
        ("2 * given(x, flag) + given(k, x > 0)", (2 * X + K)[FLAG & (X > 0)].mean()),
        ("given(log(x), x > 0)", np.log(X[X > 0]).mean()),
        ("sum(given(table, flag))", TABLE[FLAG].sum(axis=1).mean()),
        ("given(x, table > 2)", [X[column > 2].mean() for column in TABLE.T]),
    ],
)
def test_ratios_and_conditions_give_these_means(formula, expected):
    model = mc.models.Derived(fixed, {"new": formula}, keep=False)
    np.testing.assert_allclose(mc.run(model, 5, seed=1)["new"].mean, expected, 1e-12)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("X + 1", r"no output 'X' \(did you mean 'x'\?\); the outputs are x, k, .*`net loss`"),
        ("mean(x)", "a function must be one of"),
        ("given(x)", "given takes 2 arguments, not 1"),
        ("given(x > 1, k)", "given takes the values first and then a test"),
        ("__import__('os')", "where a number or a name"),
        ("x.real", "not a ratio"),
        ("share.top", "no .top"),
        ("share > 1", "NAME.numerator"),
        ("share * x", "NAME.numerator"),
        ("1 / share", "NAME.numerator"),
        ("share + share", "NAME.numerator"),
        ("sum(shares)", "NAME.numerator"),
        ("weighted + 1", "write a function"),
        ("table + wide", r"shapes \(3,\) and \(40,\)"),
        ("table + other", "different labels"),
        ("table['moter']", "did you mean 'motor'"),
        ("table[3]", "column 3 of 3"),
        ("x[0]", "picks"),
        ("sum(given(table, table > 0))", "a condition of their own"),
        ("huge + huge", "work in floats"),
        ("huge * k", "work in floats"),
    ],
)
def test_a_mistake_is_named_with_its_formula(formula, message):
    with pytest.raises(ValueError, match=rf"outputs\['new'\] = .*{message}"):
        of(formula)


def test_an_estimator_takes_only_what_its_mean_survives():
    tail = mc.models.LossTail(3, mc.laws.Exponential(), [9, 12])
    scaled = mc.run(
        mc.models.Derived(tail, {"gap": "100 * (exceeds[0] - exceeds[1])"}), 999, seed=1
    )
    assert scaled["gap"].mean == pytest.approx(100 * -np.diff(scaled["exceeds"].mean)[0])
    for formula in ("1 / exceeds", "exceeds > 0", "max(exceeds)", "given(1, exceeds)"):
        with pytest.raises(ValueError, match="only the mean has a meaning"):
            mc.run(mc.models.Derived(tail, {"new": formula}), 9)
