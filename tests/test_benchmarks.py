"""The benchmarks' files of results, and their tables in the manual."""

import compare
import pytest
import report


@pytest.mark.parametrize("path", sorted(report.HERE.glob("*.csv")), ids=lambda path: path.name)
def test_the_manual_gives_the_saved_figures(path):
    name = "default.md" if path.name == "development.csv" else report.PAGE.name
    page = report.PAGE.with_name(name).read_text("utf-8")
    assert report.with_table(page, path) == page


def test_saving_rewrites_one_table_and_nothing_else(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Before\n\n<!-- a.csv -->\n\n| old |\n| --- |\n\n| other |\n")
    report.save(tmp_path / "a.csv", [["x", "y"], ["1, 2", "3"]], page)
    assert (tmp_path / "a.csv").read_text() == 'x,y\n"1, 2",3\n'
    table = "| x | y |\n| --- | --- |\n| 1, 2 | 3 |\n"
    assert page.read_text() == f"Before\n\n<!-- a.csv -->\n\n{table}\n| other |\n"


@pytest.mark.parametrize("code", ["print('a,b,1,2,2'); assert False", "print('chatter')", ""])
def test_a_comparison_that_fails_gives_no_figures(tmp_path, code):
    (tmp_path / "script.py").write_text(code)
    with pytest.raises(SystemExit, match="failed"):
        compare.rows_of(tmp_path / "script.py")
