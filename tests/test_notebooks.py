import papermill
import pytest

import mcpoisson as mc
from tests.conftest import WORKFLOWS


@pytest.fixture
def execute(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")

    def outputs(name, **parameters):
        book = papermill.execute_notebook(
            WORKFLOWS / f"{name}.ipynb",
            tmp_path / "out.ipynb",
            parameters,
            progress_bar=False,
            cwd=tmp_path,
        )
        shown = [
            output.get("data", {}) for cell in book.cells for output in cell.get("outputs", [])
        ]
        return "".join(data.get("text/html", "") for data in shown), sum(
            "image/png" in data for data in shown
        )

    return outputs


def test_a_first_experiment(execute):
    html, pictures = execute("first_experiment")
    assert '<progress value="1.0000"></progress> 10,000,000 replications' in html
    assert "mean ± stderr" in html
    assert pictures == 2


def test_a_custom_model_on_a_cluster(execute):
    html, pictures = execute("custom_model_on_a_cluster")
    assert "converged" in html
    assert pictures == 1


def test_an_epidemic(execute):
    html, pictures = execute("epidemic")
    assert "time 0 to 150" in html
    assert pictures == 3


def test_parameters_from_papermill(execute, tmp_path):
    execute("parameterised_losses", lam=5, replications=20_000, out="losses.mcp")
    model = mc.models.CompoundPoisson(5, mc.laws.Lognormal(0, 2))
    assert mc.load(tmp_path / "losses.mcp") == mc.run(model, 20_000, seed=1)
