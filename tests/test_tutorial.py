"""The tutorial, followed word for word in an empty folder."""

import re

import mcpoisson as mc
from tests.conftest import ROOT
from tests.test_docs import blocks, run_python_examples

TUTORIAL = ROOT / "docs/tutorial.md"


def test_the_tutorial_goes_from_its_file_to_its_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (name,) = re.findall(r"Save this \w+ as `(.+?)`", TUTORIAL.read_text("utf-8"))
    (content,) = blocks(TUTORIAL, "text")
    (tmp_path / name).write_text(content, "utf-8")

    names = run_python_examples(TUTORIAL)

    assert "The helpline with 20 agents" in (tmp_path / "helpline.html").read_text("utf-8")
    assert mc.load("helpline.mcp") == names["final"]
    # What the text says beside the code.
    assert names["result"].plot("service_level_by_interval").has_data()
    target = {"at_least": 0.8, "replications": 10_000, "seed": 1}
    assert mc.solve(names["day"], "servers", (10, 40), "service_level", **target).value == 19
    assert names["final"]["service_level_by_interval"]["11:00–12:00"].ci()[1] < 0.8
