"""The comparisons' results, as a CSV file and as a table in the manual."""

import csv
import re
from pathlib import Path

HERE = Path(__file__).parent
RESULTS, PAGE = HERE / "results.csv", HERE.parent / "docs" / "performance.md"
COLUMNS = ["benchmark", "peer", "ours_s", "peer_s", "ratio"]


def report(benchmark: str, peer: str, ours_s: float, peer_s: float) -> None:
    """Print one line of results.csv."""
    print(f'"{benchmark}",{peer},{ours_s:.3g},{peer_s:.3g},{peer_s / ours_s:.1f}', flush=True)


def table(path: Path) -> str:
    """A CSV file as a Markdown table."""
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def with_table(page: str, path: Path) -> str:
    """`page` with the table under the comment `<!-- name.csv -->` rewritten from that file."""
    mark = f"<!-- {path.name} -->\n\n"
    changed, count = re.subn(rf"{re.escape(mark)}(\|.*\n)*", lambda _: mark + table(path), page)
    if count != 1:
        raise ValueError(f"The page must hold {mark.strip()} once.")
    return changed


def save(path: Path, rows: list[list[str]], page: Path = PAGE) -> None:
    """Write a CSV file, header first, and its table in the manual."""
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)
    page.write_text(with_table(page.read_text("utf-8"), path), "utf-8", newline="\n")
