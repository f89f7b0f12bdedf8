"""The book of the committed results, and books of small projects made here."""

import base64
import re
import shutil
import xml.etree.ElementTree as ElementTree
from urllib.parse import unquote, urlsplit

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image
from typer.testing import CliRunner

from afluente import InputError
from afluente.book.build import build
from afluente.cli.main import app

pytestmark = pytest.mark.xdist_group("book")


def pages_of(book):
    return {
        path.relative_to(book).as_posix(): BeautifulSoup(path.read_text("utf-8"), "html.parser")
        for path in book.rglob("*.html")
    }


def broken_links(book, pages):
    """Also whatever would be loaded from outside the book."""
    anchors = {book / name: {tag["id"] for tag in p.select("[id]")} for name, p in pages.items()}
    broken = []
    for name, page in pages.items():
        for tag in page.select("[href], [src]"):
            link = urlsplit(tag.get("href") or tag["src"])
            if link.scheme == "data" or (link.scheme and tag.name == "a"):
                continue
            path = (book / name).parent / unquote(link.path) if link.path else book / name
            path = path.resolve()
            there = not link.netloc and path.is_file() and path.is_relative_to(book)
            if not there or (link.fragment and unquote(link.fragment) not in anchors[path]):
                broken.append((name, link.geturl()))
    return broken


@pytest.fixture(scope="module")
def book(root, tmp_path_factory):
    out = tmp_path_factory.mktemp("livro é").resolve()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(root)
        assert build(out=out) == out / "index.html"
    return out


@pytest.fixture(scope="module")
def pages(book):
    return pages_of(book)


@pytest.fixture(scope="module")
def chapters(root):
    return [path.stem for path in (root / "notebooks/executed/thesis").glob("*.ipynb")]


def test_every_link_stays_in_the_book_and_leads_somewhere(book, pages, chapters):
    assert broken_links(book, pages) == []
    listed = {link["href"] for link in pages["index.html"].select("main a")}
    assert listed == {f"{name}.html" for name in (*chapters, "claims", "gallery")}
    [font] = re.findall(r'url\("(.*?)"\)', (book / "static/book.css").read_text("utf-8"))
    assert (book / "static" / font).is_file()


def test_no_link_or_figure_of_a_notebook_is_lost(root, pages, chapters):
    for name in chapters:
        source = (root / f"notebooks/executed/thesis/{name}.ipynb").read_text("utf-8")
        page = pages[f"{name}.html"]
        linked = set(re.findall(r"\]\(\.\./\.\./\.\./((?:figures|tables)/[^)]+)\)", source))
        assert linked
        assert linked <= {unquote(link["href"]) for link in page.select("a")}
        assert len(page.select("figure img")) == len(re.findall(r'"image/png": ["\[]', source))


def test_the_gallery_has_every_figure_with_its_item_and_data(root, pages, chapters):
    captions = {
        unquote(figure.img["src"]): figure.figcaption.get_text()
        for figure in pages["gallery.html"].select("figure")
    }
    figures = (root / "figures/thesis").glob("*/*.png")
    assert set(captions) == {path.relative_to(root).as_posix() for path in figures}
    for name in chapters:
        index = pd.read_csv(root / f"tables/thesis/{name}/index.csv").drop_duplicates("file")
        for item, file, note in index[index["file"].isin(captions)].to_numpy():
            assert item in captions[file]
            assert note in captions[file]


def test_all_85_claims_have_their_verdicts(root, pages, chapters):
    page = pages["claims.html"]
    assert len(page.select("#theses tr[id]")) == 85
    labels = {"published": "As published", "leak_free": "Without leaks"}
    for name in chapters:
        claims = pd.read_csv(root / f"tables/thesis/{name}/claims.csv", na_filter=False, dtype=str)
        for shown in (page, pages[f"{name}.html"]):
            rows = {row["id"]: row for row in shown.select(f"tr[id^={name}-]")}
            assert sum(len(row.select(".verdict")) for row in rows.values()) == len(claims)
            for claim in claims.itertuples():
                row = rows[f"{name}-{claim.claim}"]
                cell = row.find("td", attrs={"data-protocol": labels[claim.protocol]})
                assert claim.statement in row.th.get_text()
                assert cell.summary.get_text() == claim.verdict
                assert claim.measured.lstrip("'") in cell.get_text()


def test_every_equation_is_mathml_and_no_tex_is_left(root, pages, chapters):
    for name in chapters:
        cells = nbformat.read(root / f"notebooks/executed/thesis/{name}.ipynb", as_version=4).cells
        prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        written = re.findall(r"(?<!\\)(\$\$?).+?(?<!\\)\1", prose, re.S)
        equations = pages[f"{name}.html"].select("math:not(.output math)")
        assert len(equations) == len(written)
        assert sum(e.get("display") == "block" for e in equations) == written.count("$$")
        for equation in equations:
            ElementTree.fromstring(str(equation))
    for page in pages.values():
        assert not page.select(".tex")
        words = (text for text in page.main.strings if not text.find_parent(["code", "pre"]))
        assert re.findall(r"\\[a-zA-Z]+|(?<![RS])\$", " ".join(words)) == []


def write_chapter(project, name, profile="mine", text="", outputs=(), claim="It rains."):
    figures, tables = (project / kind / profile / name for kind in ("figures", "tables"))
    for folder in (figures, tables, project / "notebooks/executed" / profile):
        folder.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", (4, 3)).save(figures / "São João.png")
    (tables / "index.csv").write_text(
        f"item,file,note\nFigure 1,figures/{profile}/{name}/São João.png,Data: wells.\n"
        "Figure 2,,These wells have no coordinates.\n",
        "utf-8",
    )
    (tables / "claims.csv").write_text(
        "claim,statement,protocol,published,measured,verdict,note\n"
        f"1,{claim},leak_free,,2,holds,Holds if so. Data: wells.\n"
    )
    cells = [new_markdown_cell(f"# On {name}\n\n{text}"), new_code_cell("x", outputs=list(outputs))]
    path = project / "notebooks/executed" / profile / f"{name}.ipynb"
    nbformat.write(new_notebook(cells=cells), path)


@pytest.fixture
def project(tmp_path, monkeypatch):
    project = tmp_path.resolve() / "project"
    write_chapter(project, "prices")
    (project / "params.yaml").write_text("profile: mine\nchapters: [prices, bma, synthesis]\n")
    monkeypatch.chdir(project)
    return project


def test_the_committed_results_come_before_the_active_profile(project):
    assert build() == project / "book/mine/index.html"
    write_chapter(project, "bma", "thesis")
    assert build() == project / "book/thesis/index.html"
    run = CliRunner().invoke(app, ["report", "--profile", "mine", "--out", "site"])
    assert run.exit_code == 0
    pages = pages_of(project / "site")
    assert "Not run in this profile: bma, synthesis." in pages["index.html"].get_text()
    assert "These wells have no coordinates." in pages["gallery.html"].get_text()


def test_our_aims_are_kept_apart_and_chapters_follow_params(project):
    write_chapter(project, "synthesis", claim="Ours is <b>best</b>.")
    write_chapter(project, "bma")
    pages = pages_of(build().parent)
    claims = pages["claims.html"]
    assert [row["id"] for row in claims.select("#theses tr[id]")] == ["prices-1", "bma-1"]
    assert "2 claims of the theses" in claims.get_text()
    assert "Ours is <b>best</b>." in claims.select_one("#aims tr[id]").get_text()
    around = [link["href"] for link in pages["bma.html"].select("footer a")]
    assert around == ["prices.html", "synthesis.html"]


def test_links_bring_their_files_along_or_become_text(project, caplog):
    (project / "docs").mkdir()
    (project / "docs/a.md").write_text("# A\n\n## Why so?\n\n[on](<b c.md>) [folder](../tables)")
    (project / "docs/b c.md").write_text(
        "[back](a.md) [it](../notebooks/executed/mine/prices.ipynb)"
    )
    (project.parent / "outside.txt").write_text("not the project's")
    up = "../../.."
    text = f"[a]({up}/docs/a.md#why-so) [gone]({up}/gone.csv) [out]({up}/../outside.txt)"
    write_chapter(project, "prices", text=text)
    book = build().parent
    pages = pages_of(book)
    assert broken_links(book, pages) == []
    assert pages["prices.html"].find("a", string="a")["href"] == "docs/a.html#why-so"
    assert pages["docs/b c.html"].find("a", string="it")["href"] == "../prices.html"
    assert "gone out" in pages["prices.html"].get_text()
    assert not list((project / "book").rglob("outside.txt"))
    assert caplog.messages == [
        "notebooks/executed/mine/prices.ipynb links to gone.csv, which is missing."
    ]


def test_unsaved_figures_printed_text_and_bad_equations_are_shown(project, caplog):
    Image.new("RGB", (2, 2)).save(project / "unsaved.png")
    picture = base64.b64encode((project / "unsaved.png").read_bytes()).decode()
    outputs = [
        new_output("display_data", {"image/png": picture}),
        new_output("stream", text="1 <i> 2"),
    ]
    write_chapter(project, "prices", text=r"$\nonsense$ and $\frac12$", outputs=outputs)
    page = pages_of(build().parent)["prices.html"]
    assert page.img["src"].endswith(picture)
    assert page.select_one("pre.output").get_text() == "1 <i> 2"
    assert page.select_one(".tex").get_text() == r"\nonsense"
    assert page.select_one("math mfrac")
    assert "nonsense" in caplog.text


def test_a_new_book_replaces_the_old_and_spares_all_else(project):
    out = project / "site"
    write_chapter(project, "bma")
    write_chapter(project, "synthesis")
    build(out=out)
    (out / "notes.txt").write_text("mine")
    (out / "synthesis.html").write_text("edited")
    for name in ("bma", "synthesis"):
        (project / f"notebooks/executed/mine/{name}.ipynb").unlink()
    write_chapter(project, "prices", text="Second edition")
    build(out=out)
    assert "Second edition" in (out / "prices.html").read_text("utf-8")
    assert not (out / "bma.html").exists()
    assert [(out / name).read_text() for name in ("notes.txt", "synthesis.html")] == [
        "mine",
        "edited",
    ]


def test_a_file_in_the_way_stops_the_book_before_anything_is_written(project):
    out = project / "site"
    out.mkdir()
    (out / "gallery.html").write_text("mine")
    with pytest.raises(InputError, match=r"gallery\.html is not from an earlier book"):
        build(out=out)
    assert [path.read_text() for path in out.iterdir()] == ["mine"]


def test_a_book_written_over_the_project_never_claims_its_figures(project):
    write_chapter(project, "bma")
    build(out=project)
    (project / "notebooks/executed/mine/bma.ipynb").unlink()
    build(out=project)
    assert (project / "figures/mine/bma/São João.png").is_file()


def test_a_book_cut_short_can_be_written_again(project):
    out = project / "site"
    build(out=out)
    shutil.rmtree(out / "static")
    (out / "static").write_text("stops the writing after the pages")
    write_chapter(project, "prices", text="Second edition")
    with pytest.raises(FileExistsError):
        build(out=out)
    (out / "static").unlink()
    write_chapter(project, "prices", text="Third edition")
    build(out=out)
    assert "Third edition" in (out / "prices.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        (
            "notebooks/executed/mine/prices.ipynb",
            None,
            "no executed notebook of the profile 'mine'",
        ),
        ("notebooks/executed/mine/prices.ipynb", '{"cells', r"prices\.ipynb is not a notebook"),
        ("tables/mine/prices/claims.csv", None, "is missing. `afluente run prices --profile mine`"),
        ("tables/mine/prices/index.csv", "a,b\n", "is not a table of item, file, note"),
        ("figures/mine/prices/São João.png", None, r"João\.png is missing"),
        ("figures/mine/prices/São João.png", "", "is not an image"),
        ("params.yaml", "chapters: [", "not valid YAML"),
        ("params.yaml", "profile: mine", "must have a list of `chapters`"),
        ("params.yaml", None, "Run this inside the project"),
    ],
)
def test_what_is_missing_or_damaged_is_named(project, file, content, message):
    (project / file).unlink()
    if content is not None:
        (project / file).write_text(content)
    with pytest.raises(InputError, match=message):
        build()
    assert not (project / "book").exists()


def test_verdicts_are_counted_by_whose_data_they_rest_on(project):
    write_chapter(project, "bma")
    (project / "tables/mine/bma/claims.csv").write_text(
        "claim,statement,protocol,published,measured,verdict,note,data,runs,agreeing\n"
        "1,A.,leak_free,,,fails,No. Data: gas.,substitute,5,5\n"
        "2,B.,leak_free,,,fails,No. Data: gas.,own,10,9\n"
    )
    page = pages_of(build().parent)["claims.html"]
    assert [" ".join(row.get_text().split()) for row in page.select("#by-data tbody tr")] == [
        "The thesis's own data holds 1 fails 1",
        "Substitute data does not carry over 1",
    ]
    assert "9 of 10 runs agree" in page.select_one("#bma-2").get_text()
