"""The thesis profile's results, as they stand in git."""

import re

import nbformat
import pandas as pd
import pytest

from afluente.studies.params import known_chapters

pytestmark = pytest.mark.parametrize("chapter", known_chapters())


def test_every_item_has_a_file_or_a_reason(root, chapter):
    index = pd.read_csv(root / "tables/thesis" / chapter / "index.csv")
    assert list(index["item"]) == list(
        pd.read_csv(root / "data/published" / chapter / "items.csv")["item"]
    )
    assert all((root / file).is_file() for file in index["file"].dropna())
    assert index["note"].notna().all()


def test_scores_and_claims_have_the_standard_form(root, chapter):
    scores = pd.read_csv(root / "tables/thesis" / chapter / "scores.csv")
    assert list(scores) == ["case", "site", "protocol", "model", "lead", "metric", "value"]
    published = set() if chapter == "synthesis" else {"published"}  # it belongs to no thesis
    assert set(scores["protocol"]) == {"leak_free", *published}
    assert not scores.duplicated(list(scores)[:-1]).any()
    claims = pd.read_csv(root / "tables/thesis" / chapter / "claims.csv")
    first = "claim,statement,protocol,published,measured,verdict,note"
    assert ",".join(claims) in (first, f"{first},data,runs,agreeing")
    assert set(claims["claim"]) == set(range(1, claims["claim"].max() + 1))
    assert set(claims["verdict"]) <= {"holds", "fails", "inconclusive", "not testable"}


def test_the_executed_notebook_is_clean_and_its_links_work(root, chapter):
    path = root / "notebooks/executed/thesis" / f"{chapter}.ipynb"
    for cell in nbformat.read(path, as_version=4).cells:
        for output in cell.get("outputs", ()):
            assert output.output_type != "error"
            assert output.get("name") != "stderr"
            data = {k: v for k, v in output.get("data", {}).items() if k.startswith("text")}
            assert not re.search(r"""(^|[\s"'(])/(home|tmp|usr|Users)/|site-packages""", str(data))
            for link in re.findall(r"\]\((\.\./[^)]+)\)", data.get("text/markdown", "")):
                assert (path.parent / link).is_file()
