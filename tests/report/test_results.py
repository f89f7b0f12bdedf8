import json
import shutil
import subprocess

import pandas as pd
import pytest

from afluente.report import Claim, compared, forms
from afluente.report.claims import significant
from afluente.report.results import Results
from afluente.report.verdicts import read_claims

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


def test_the_findings_count_verdicts_by_data_and_quote_fidelity_and_audit(results, tmp_path):
    one, two = Claim(1, "", ""), Claim(2, "", "")
    results.claims(
        [
            one.judge("published", "", {"rule": True}, data="own"),
            one.judge("leak_free", "", {"rule": False}, data="own"),
            two.judge("leak_free", "", {"rule": False}),
        ]
    )
    printed = pd.DataFrame({"rmse": [1.01, 2.01]})
    results.fidelity(compared("Table 1", printed.clip(upper=1.5), printed, "deterministic", "own"))
    results.leak_audit(
        pd.DataFrame({"passed": [False, True], "note": ""}, ["published", "leak_free"])
    )
    assert results.findings("It rains.").data == (
        "It rains. On the thesis's own data, we match 1 of the 2 printed deterministic results. "
        "Of the one claim judged as published on the thesis's own data, 1 holds. "
        "Of the one claim judged without leaks on the thesis's own data, 1 fails. "
        "Of the one claim judged without leaks on substitute data, 1 does not carry over. "
        "The two protocols differ on claim 1. The leak audit finds a leak in `published`. "
        "The leak audit finds no leak in `leak_free`. Data: Wells (substitute data)."
    )
    folder = tmp_path / "tables/p/c"
    assert list(read_claims(folder / "claims.csv")["data"]) == ["own", "own", "substitute"]
    assert list(pd.read_csv(folder / "fidelity_shares.csv")["data"]) == ["own"]
    assert (tmp_path / "figures/p/c/fidelity.png").is_file()


def test_claims_of_version_1_are_read_with_the_newer_columns(tmp_path):
    (tmp_path / "claims.csv").write_text(
        "claim,statement,protocol,published,measured,verdict,note\n"
        "1,A.,published,1,'-2 m,holds,Holds if so. Data: wells.\n"
        "2,B.,leak_free,,,not testable,Needs rain. Data: gas (substitute data).\n"
    )
    table = read_claims(tmp_path / "claims.csv")
    assert table[["measured", "note", "data", "runs", "agreeing", "label"]].to_numpy().tolist() == [
        ["-2 m", "Holds if so.", "own", 1, 1, "wells"],
        ["", "Needs rain.", "substitute", 0, 0, "gas (substitute data)"],
    ]
