import json
import shutil
import subprocess

import pandas as pd
import pytest

from afluente.report import Claim, forms
from afluente.report.claims import significant
from afluente.report.results import Results

AWKWARD = pd.DataFrame({"São_José %": ["[1] a&b #$ {x} ~^\\", "R² ≥ γ 水"], "n": [1.23456, None]})


@pytest.fixture
def results(tmp_path):
    items = ["Figure 1", "Table 1", "Table 2"]
    return Results(tmp_path, "p/c", items, data="Wells", substitute=True, formats=["pdf", "tex"])


def test_every_output_is_indexed_and_names_substitute_data(results, tmp_path):
    results.figure("a/b", forms.panels()[0], "Figure 1")
    results.table("t", AWKWARD, "Table 1")
    scores = pd.DataFrame({"site": "s", "model": "m", "rmse": [2.0]}).set_index(["site", "model"])
    results.scores(
        "case", "published", scores, scores.assign(lead=1).set_index("lead", append=True)
    )
    results.claims([Claim(1, "It works.", "1").judge("published", "2", {"a rule": True})])
    with pytest.raises(RuntimeError, match="Table 2"):
        results.finish({})
    results.skip("Table 2", "No coordinates.")
    results.finish({"rmse": 2.0})

    folder = tmp_path / "tables/p/c"
    index = pd.read_csv(folder / "index.csv").fillna("")
    assert list(index["file"]) == ["figures/p/c/a_b.png", "tables/p/c/t.csv", ""]
    assert (tmp_path / "figures/p/c/a_b.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "scores.csv").read_text().splitlines()[1:] == [
        "case (substitute data),s,published,m,,rmse,2",
        "case (substitute data),s,published,m,1,rmse,2",
    ]
    assert all("substitute" in path.read_text("utf-8") for path in folder.iterdir())
    assert json.loads((tmp_path / "metrics/p/c.json").read_text()) == {"rmse": 2.0}


def test_a_link_names_only_the_items_that_its_file_holds(tmp_path):
    items = [f"Table 4.{number}" for number in range(8, 14)]
    results = Results(tmp_path, "p/c", items, data="Wells", substitute=False)
    results.table("t", AWKWARD, ["Table 4.8", "Table 4.9", "Table 4.10", "Table 4.13"])
    results.table("other", AWKWARD, "Table 4.11")
    assert results.links("Table 4.9").data == (
        "Saved: [Table 4.8 to Table 4.10, Table 4.13](./tables/p/c/t.csv)."
    )


def test_an_item_that_the_thesis_lacks_is_refused(results):
    with pytest.raises(ValueError, match="Table 9"):
        results.skip("Table 9", "")


def test_latex_escapes_text(results, tmp_path):
    results.table("t", AWKWARD)
    source = (tmp_path / "tables/p/c/t.tex").read_text("utf-8")
    assert r"São\_José \% & n \\" in source
    assert r"R$^2$ $\ge$ $\gamma$ ? &  \\" in source


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(results, tmp_path):
    results.table("t", AWKWARD, note="100% of a_b.")
    document = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "main.tex").write_text(document + r"\input{tables/p/c/t}\end{document}")
    run = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "main"], cwd=tmp_path, capture_output=True
    )
    assert run.returncode == 0, run.stdout


@pytest.mark.parametrize(
    ("outcomes", "verdict"),
    [([True, True], "holds"), ([True, None], "inconclusive"), ([None, False], "fails")],
)
def test_a_verdict_follows_from_rules_that_its_note_states(outcomes, verdict):
    finding = Claim(1, "", "").judge(
        "leak_free", "", dict(zip(["one", "two"], outcomes, strict=True))
    )
    assert finding.verdict == verdict
    assert "one (" in finding.note
    assert "two (" in finding.note


def test_an_effect_is_settled_only_by_a_significant_test():
    assert [significant(1, 0.01), significant(-1, 0.01), significant(1, 0.2)] == [True, False, None]
