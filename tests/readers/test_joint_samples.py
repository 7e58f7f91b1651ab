from pathlib import Path

import pandas as pd
import pytest

import mcpoisson as mc

EXPECTED = {"lam": [1.5, 2.25], "severity.sigma": [0.5, 0.75]}
BOOK = mc.models.CompoundPoisson(1, mc.laws.Lognormal())
LAYOUTS = {
    "plain": "lam,severity.sigma\n1.5,0.5\n2.25,0.75\n",
    "semicolons": "lam;severity.sigma\n1,5;0,5\n2,25;0,75\n",
    "R": '"","lam","severity.sigma",".chain"\n"1",1.5,0.5,1\n"2",2.25,0.75,1\n',
    "ArviZ": "chain,draw,lam,severity.sigma\n0,0,1.5,0.5\n0,1,2.25,0.75\n",
    "capitals": "Chain,Iteration,lam,severity.sigma\n1,1,1.5,0.5\n1,2,2.25,0.75\n",
    "pandas, twice": ",Unnamed: 0,lam,severity.sigma\n0,0,1.5,0.5\n1,1,2.25,0.75\n",
    "title": "Posterior,\n,\nlam,severity.sigma\n1.5,0.5\n2.25,0.75\n",
    "Stan": "# stan_version_major = 2\nlp__,lam,severity.sigma\n# Adaptation terminated\n"
    "-7.1,1.5,0.5\n-7.3,2.25,0.75\n# \n#  Elapsed Time: 0.005 seconds (Warm-up)\n",
}


def inputs_of(source):
    return {name: x.tolist() for name, x in mc.models.Uncertain(BOOK, source).inputs.items()}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_posterior_is_read_without_its_bookkeeping(layout, tmp_path):
    (tmp_path / "posterior.csv").write_text(LAYOUTS[layout])
    assert inputs_of(tmp_path / "posterior.csv") == EXPECTED


def test_a_column_of_text_is_left_out_with_a_warning(tmp_path):
    (tmp_path / "posterior.csv").write_text("IFR1,remarks\n1.5,checked\n2.25,\n")
    with pytest.warns(UserWarning, match="'remarks' holds text"):
        assert inputs_of(tmp_path / "posterior.csv") == {"IFR1": EXPECTED["lam"]}


def test_parquet_and_one_column(tmp_path):
    pd.DataFrame(EXPECTED).to_parquet(tmp_path / "posterior.parquet")
    assert inputs_of(tmp_path / "posterior.parquet") == EXPECTED
    (tmp_path / "one.csv").write_text("sep=,\nlam\n1.5\n2.25\n")
    assert inputs_of(tmp_path / "one.csv") == {"lam": EXPECTED["lam"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5,0.5\n2.25,0.75\n", "heading"),
        ("lam,limit\n1.5,\n2.25,3\n", "line 2"),
        ("draw,lam\n1,1.5\n2,2.25\nTotal,3.75\n", "line 4: the row 'Total' is not a draw"),
        ("lam,lam\n1,2\n3,4\n", "lam"),
    ],
)
def test_a_faulty_table_is_named(text, message, tmp_path):
    (tmp_path / "posterior.csv").write_text(text)
    with pytest.raises(ValueError, match=f"posterior.csv.*{message}"):
        inputs_of(tmp_path / "posterior.csv")


@pytest.mark.filterwarnings("ignore:.*which is slow")
@pytest.mark.parametrize(
    ("top", "table"),
    [
        ('uncertain = "named.csv"', ""),
        (
            "",
            '[uncertain]\nlam = { values = "other.csv", column = "rate" }\n'
            'severity.sigma = { values = "other.csv", column = "s" }',
        ),
    ],
)
def test_a_spec_takes_a_whole_file_or_some_columns(top, table, run):
    Path("named.csv").write_text(LAYOUTS["plain"])
    Path("other.csv").write_text("s,unused,rate\n0.5,9,1.5\n0.75,9,2.25\n")
    model = '[model]\ntype = "compound_poisson"\nlam = 1\nseverity = { type = "lognormal" }'
    done = run(f'replications = 99\nseed = 1\nout = "a.mcp"\n{top}\n{model}\n{table}\n')
    assert "2 joint samples of lam, severity.sigma" in done.stderr
    assert mc.load("a.mcp") == mc.run(mc.models.Uncertain(BOOK, EXPECTED), 99, seed=1)
