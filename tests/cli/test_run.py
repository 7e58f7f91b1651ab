import json
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

import mcpoisson as mc
from tests.conftest import COMMAND

SPEC = 'replications = 2e3\nseed = 42\n\n[model]\ntype = "hpp"\nrate = 3.0\nhorizon = 2.0\n'
EXPECTED = mc.models.HPP(3, 2)


def outputs(done):
    return json.loads(done.stdout, parse_constant=pytest.fail)["outputs"]


def test_the_table_and_histogram_show_the_library_s_result(run):
    count, shown = mc.run(EXPECTED, 2000, seed=42)["count"], run(SPEC).stdout
    assert f"{count.mean:.3f} ± {count.stderr:.3f}" in shown
    assert f" 6 {count.histogram.counts[6] / 2000:9.4%} " in shown
    assert "seed 42" in shown


def test_options_and_settings_win(run):
    seed = 2**127 + 1
    run(
        SPEC,
        "--set",
        "model.rate=5",
        "--set",
        "model.method=interarrival",
        "--seed",
        seed,
        "--replications",
        "1e3",
        "--out",
        "r.mcp",
    )
    assert mc.load("r.mcp") == mc.run(mc.models.HPP(5, 2, method="interarrival"), 1000, seed=seed)


def test_reducers_and_a_model_file_beside_the_spec(cli, tmp_path, client):
    (folder := tmp_path / "my project").mkdir()
    (folder / "scale.txt").write_text("2")
    (folder / "queue.py").write_text(
        "from pathlib import Path\nprint('loading')\n"
        "def build(file: Path):\n    scale = float(file.read_text())\n"
        "    return lambda rng, n: rng.exponential(scale, n)\n"
    )
    (folder / "spec.toml").write_text(
        'replications = 900\nseed = 1\nout = "r.mcp"\n'
        '[model]\ntype = "queue.py:build"\nfile = "scale.txt"\n'
        '[reducers.bins]\ntype = "histogram"\noutput = "value"\n'
        "edges = { start = 0, stop = 4, bins = 2 }\n"
    )
    done = cli("run", folder / "spec.toml", "--json", "--scheduler", client.scheduler.address)
    assert outputs(done)["value"]["count"] == 900
    reducers = {"bins": mc.Histogram("value", [0.0, 2, 4])}
    assert mc.load(folder / "r.mcp") == mc.run(
        lambda r, n: r.exponential(2, n), 900, seed=1, reducers=reducers
    )


def test_a_sweep_table_reaches_into_nested_keys(cli):
    cli("init", "compound_poisson", "--out", "spec.toml")
    sweep = "--set", "sweep.severity.sigma=[0.5, 1]", "--set", "sweep.lam=[1, 2]"
    shown = cli(
        "run", "spec.toml", "--replications", 500, *sweep, "--out", "s.mcp", "--csv", "s.csv"
    ).stdout
    found = mc.load("s.mcp")
    model = mc.models.CompoundPoisson(2, mc.laws.Lognormal(0, 0.5))
    assert found[1] == mc.run(model, 500, seed=42, chunk_size=found[1].chunk_size)
    assert "severity.sigma" in shown
    assert len(Path("s.csv").read_text().splitlines()) == 1 + 4 * 2


def test_an_early_stop_exits_with_75_and_resumes(run):
    options = "--checkpoint", "run.mcp", "--chunk-size", 100, "--json"
    stopped = run(f"time_limit = 1e-9\n{SPEC}", *options, status=75)
    assert json.loads(stopped.stdout)["stop_reason"] == "time_limit"
    assert "same command to resume" in stopped.stderr
    assert outputs(run(SPEC, *options)) == outputs(run(SPEC, "--chunk-size", 100, "--json"))


def test_neither_an_input_nor_a_finished_result_is_overwritten(run, cli):
    Path("rates.csv").write_text(table := "start,end,rate\n0,2,3\n")
    text = SPEC.replace("hpp", "nhpp").replace("rate = 3.0", 'rates = "rates.csv"')
    assert "is an input" in run(text, "--csv", "rates.csv", status=2).stderr
    assert "is an input" in cli("sample", "spec.toml", "--out", "rates.csv", status=2).stderr
    assert Path("rates.csv").read_text() == table
    run(text, "--out", "r.mcp")
    run(text, "--out", "r.mcp", "--chunk-size", 10, "--set", "time_limit=1e-9", status=75)
    assert [mc.load(name).stop_reason for name in ("r.mcp", "r.partial.mcp")] == [
        "complete",
        "time_limit",
    ]


def test_a_setting_that_would_be_ignored_is_refused(run):
    assert "use --set model.rate=5" in run(SPEC, "--set", "rate=5", status=2).stderr
    assert (
        "rate is swept"
        in run(f"{SPEC}[sweep]\nrate = [1, 2]", "--set", "model.rate=5", status=2).stderr
    )


def test_a_reader_that_leaves_does_not_change_the_exit_status(tmp_path):
    (tmp_path / "spec.toml").write_text(f"time_limit = 1e-9\nchunk_size = 10\n{SPEC}")
    with subprocess.Popen(
        [*COMMAND, "run", tmp_path / "spec.toml"], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as run:
        run.stdout.close()
    assert run.returncode == 75


@pytest.mark.parametrize(
    "body", ["raise BrokenPipeError", "return {f'x{rng.chunk}': rng.normal(size=n)}"]
)
def test_a_failure_in_mid_run_is_neither_success_nor_bad_input(run, body):
    Path("failing.py").write_text(f"def model(rng, n):\n    {body}\n")
    said = run(
        'replications = 9\nchunk_size = 3\n[model]\ntype = "failing.py:model"', status=1
    ).stderr
    assert "This happened" in said


def test_a_model_that_raises_exits_with_1_and_its_traceback(run):
    Path("broken.py").write_text("def model(rng, n):\n    return int('x')\n")
    said = run('replications = 9\n[model]\ntype = "broken.py:model"', status=1).stderr
    assert 'broken.py", line 2' in said
    assert "chunk 0 with seed" in said
    assert "driver.py" not in said


def test_the_report_gives_a_command_that_repeats_the_run(run, cli):
    run(
        SPEC.replace("seed = 42", 'title = "A & B"'), "--set", "model.grid=[1, 2]", "--out", "r.mcp"
    )
    cli("report", "r.mcp")
    page = Path("r.html").read_text("utf-8")
    assert "<h1>A &amp; B</h1>" in page
    assert page.count("<img") == 3 + 2 + 3 * 2  # outputs, times of the grid, diagnostics
    assert "http" not in page.replace("http-equiv", "")
    command = page.partition("<pre>")[2].partition("</pre>")[0].replace("&#x27;", "'")
    cli(*shlex.split(command)[1:], "--out", "again.mcp")
    assert mc.load("again.mcp") == mc.load("r.mcp")


def test_sample_writes_the_first_replications_of_the_run(cli):
    Path("spec.toml").write_text(f"chunk_size = 64\n{SPEC}")
    expected = mc.samples(EXPECTED, 2000, seed=42, chunk_size=64)
    for name in ("draws.npy", "draws.csv"):
        cli("sample", "spec.toml", "-n", 150, "--out", name)
        table = (
            np.load(name)
            if name.endswith("npy")
            else np.genfromtxt(name, delimiter=",", names=True)
        )
        assert all(
            np.array_equal(table[key], array[:150].compute()) for key, array in expected.items()
        )
    cli("sample", "spec.toml", "-n", 150, "--paths", "--out", "paths.npy")
    assert np.array_equal(
        np.bincount(np.load("paths.npy")["replication"], minlength=150), table["count"]
    )
    Path("spec.toml").write_text('seed = 1\n[model]\ntype = "poisson"\nlam = [1, 2]')
    cli("sample", "spec.toml", "--out", "plain.npy")
    assert np.array_equal(np.load("plain.npy"), mc.Stream(1).poisson([1, 2], (1000, 2)))
    assert cli("sample", "spec.toml", "-n", 2).stdout.splitlines()[0] == "count[0],count[1]"


def test_init_never_overwrites_and_the_version_is_shown(cli):
    cli("init", "hpp", "--out", "spec.toml")
    assert "File exists" in cli("init", "poisson", "--out", "spec.toml", status=2).stderr
    assert cli("--version").stdout == f"mcpoisson {mc.__version__}\n"
