import pytest

import mcpoisson as mc
from tests.cli.test_run import EXPECTED, SPEC, outputs


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("count", ["2_000", '"2,000"', "2000.0"])
def test_a_spec_reads_the_same_however_it_was_saved(run, encoding, count):
    text = f"# Zürich\n{SPEC}".replace("2e3", count).replace("\n", "\r\n")
    assert (
        outputs(run(text, "--json", encoding=encoding))
        == mc.run(EXPECTED, 2000, seed=42).to_dict()["outputs"]
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed", "sead", "spec.toml: unknown key 'sead' (did you mean 'seed'?)"),
        ("rate", "rte", "spec.toml: [model]: unknown key 'rte' (did you mean 'rate'?)"),
        ("rate = 3.0", "", "the key rate is missing"),
        ("3.0", "-3", "[model]: rate must be finite and at least 0, got -3"),
        ("3.0", '"fast"', "rate must be a number"),
        ("3.0", "3,5", "use a decimal point"),
        ('"hpp"', '"hp"', "did you mean 'hpp'"),
        ('"hpp"', "hpp", "put text in quotes"),
        ('"hpp"', '"absent.py:f"', "cannot load absent.py"),
        ('"hpp"', '"math:nothing"', "math has no 'nothing'"),
        ("2e3", "2,000", "as 1000000 or 1_000_000"),
        ("3.0", "{ limit = 250,000, share = 1 }", "as 1000000 or 1_000_000"),
        ("2e3", "0.5", "replications must be a whole number"),
        ("replications = 2e3", "", "replications is missing"),
        ("[model]", "[modle]", "did you mean 'model'"),
        ("2.0", "2.0\nseed = 1", "seed is a top-level key"),
        ("seed = 42", 'device = "tpu"', "spec.toml: device must be one of"),
        ("seed = 42", "rtol = -1", "spec.toml: rtol must be positive"),
        ("seed = 42", 'out = "absent/r.mcp"', "there is no folder"),
        ("seed = 42", 'out = "spec.toml"', "must be different files"),
        ("seed = 42", "sweep = { rate = [1, -1] }", "rate must be"),
        ("seed = 42", 'cluster = { type = "local", wrkers = 1 }', "did you mean 'workers'"),
    ],
)
def test_bad_input_is_one_line_that_names_the_cause(run, old, new, message):
    done = run(SPEC.replace(old, new), status=2)
    assert message in done.stderr
    assert (done.stderr.count("\n"), done.stdout) == (1, "")


def test_a_missing_or_huge_spec_is_refused(cli):
    assert "absent.toml: No such file" in cli("run", "absent.toml", status=2).stderr
    with open("huge.toml", "wb") as file:
        file.truncate(2**33)
    assert "larger than the limit of 16 MiB" in cli("run", "huge.toml", status=2).stderr


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a b"', "'.' "])
def test_a_key_of_thousands_of_parts_is_refused(run, form, part):
    key = ".".join([part] * 20_000)
    assert "more than 64 dotted parts" in run(f"{form.format(key)}\n{SPEC}", status=2).stderr
    assert "more than 64 dotted parts" in run(SPEC, "--set", f"{key}=1", status=2).stderr


def test_a_long_list_of_numbers_is_no_key(run):
    assert "count_at" in run(f"{SPEC}grid = {[i / 100 for i in range(200)]}\n").stdout


def test_a_network_s_parameter_may_be_a_table_of_time_and_be_swept(run):
    def births(rates):
        table = mc.PiecewiseConstant([0, 1, 2], rates)
        return mc.models.Reactions([" -> X; k"], {"X": 0}, 2, parameters={"k": table})

    text = """replications = 99
seed = 1
out = "a.mcp"
[model]
type = "reactions"
reactions = [" -> X; k"]
initial = { X = 0 }
horizon = 2
parameters.k = { edges = [0, 1, 2], rates = [3, 1] }
[[sweep]]
[[sweep]]
k = { edges = [0, 1, 2], rates = [3, 9] }
"""
    run(text)
    assert list(mc.load("a.mcp")) == [mc.run(births(x), 99, seed=1) for x in ([3, 1], [3, 9])]


def test_a_mixture_and_a_law_for_the_user_s_own_function(run, tmp_path):
    (tmp_path / "own.py").write_text(
        "import mcpoisson as mc\n"
        "def life(rng, n, law=mc.laws.Exponential()):\n    return law(rng, n)\n"
    )
    text = """replications = 99
seed = 1
out = "a.mcp"
[model]
type = "own.py:life"
law = { type = "mixture", weights = [3, 1], laws = [{ type = "uniform", low = 1, high = 2 }, 7] }
"""
    run(text)
    law = mc.laws.Mixture([mc.laws.Uniform(1, 2), 7], [3, 1])
    assert mc.load("a.mcp") == mc.run(lambda rng, n: law(rng, n), 99, seed=1)
