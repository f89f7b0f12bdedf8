import re


def test_the_examples_of_the_library_page_run(root, monkeypatch):
    monkeypatch.chdir(root)
    examples = re.findall(
        r"```python\n(.*?)```", (root / "docs/library.md").read_text("utf-8"), re.S
    )
    namespace = {"__name__": "__main__"}
    for example in examples:
        exec(example, namespace)
    assert namespace["averaged"]["q0.9"].notna().any()


def test_relative_links_lead_somewhere(root):
    pages = [root / "README.md", *(root / "docs").rglob("*.md")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    ]
    assert len(links) > 10
    assert not [link for link in links if not link.exists()]
