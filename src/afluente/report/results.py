"""Everything that a chapter writes: figures, tables, scores, verdicts and their index."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
from IPython.display import Image, Markdown
from matplotlib.figure import Figure

from afluente.report import files
from afluente.report.claims import Finding, ProtocolName

Items = str | Iterable[str]
_SCORES = ["case", "site", "protocol", "model", "lead", "metric", "value"]


class Results:
    """Writes below `output`, and keeps track of which of the thesis's items each file stands for.

    Args:
        place: The folder below figures/ and tables/, such as "sample/ensembles".
        items: Every figure and table of the thesis that must be accounted for.
        data: What the results were computed from; printed under every figure.
        substitute: The data is not the thesis's, so tables and verdicts must name it too.
        link_base: The way from the notebook to `output`, for links.
    """

    def __init__(
        self,
        output: Path,
        place: str,
        items: Sequence[str],
        *,
        data: str,
        substitute: bool,
        formats: Sequence[str] = (),
        link_base: str = ".",
    ) -> None:
        self.output, self.place, self.formats, self.link_base = output, place, formats, link_base
        self.substitute = substitute
        self.data = f"{data} (substitute data)" if substitute else data
        self._index: dict[str, tuple[str, str] | None] = dict.fromkeys(items)
        self._scores: dict[tuple[str, str], pd.DataFrame] = {}

    def figure(
        self, name: str, figure: Figure, items: Items = (), note: str = "", data: str = ""
    ) -> Image:
        """Save a figure and return it for display. `data` overrides the chapter's label."""
        file = f"figures/{self.place}/{files.slug(name)}.png"
        caption = f"{note} Data: {data or self.data}.".strip()
        files.write_figure(figure, self.output / file, caption, pdf="pdf" in self.formats)
        self._enter(items, file, caption)
        return Image((self.output / file).read_bytes(), alt=name.replace("_", " "))

    def table(
        self, name: str, table: pd.DataFrame, items: Items = (), note: str = "", data: str = ""
    ) -> pd.DataFrame:
        """Save a table, with its index if that is named, and return it for display."""
        flat = table.reset_index() if any(table.index.names) else table
        label = data or self.data
        file = self._write(name, flat, note, label, labelled=self.substitute or bool(data))
        self._enter(items, file, f"{note} Data: {label}.".strip())
        return table

    def skip(self, items: Items, reason: str) -> Markdown:
        """Account for items that this profile's data cannot give."""
        names = self._enter(items, "", reason)
        return Markdown(f"*Left out: {', '.join(names)}. {reason}*")

    def links(self, *prefixes: str) -> Markdown:
        """Links to the saved items whose names start with any of `prefixes`, one per file."""
        named: dict[str, list[str]] = {}
        for item, entry in self._index.items():
            if entry and entry[0]:
                named.setdefault(entry[0], []).append(item)
        links = [
            f"[{_in_runs(items)}]({self.link_base}/{file})"
            for file, items in named.items()
            if any(item.startswith(prefixes) for item in items)
        ]
        return Markdown("Saved: " + "; ".join(links) + "." if links else "")

    def scores(self, case: str, protocol: ProtocolName, *tables: pd.DataFrame) -> None:
        """Add what `score` returned to `scores.csv`. A table not grouped by lead pools them."""
        long = pd.concat(
            table.rename_axis(columns="metric").stack(future_stack=True).reset_index(name="value")
            for table in tables
        )
        case = f"{case} (substitute data)" if self.substitute else case
        long = long.assign(case=case, protocol=protocol).reindex(columns=_SCORES)
        self._scores[case, protocol] = long.astype({"lead": "Int64"})

    def claims(self, findings: Iterable[Finding]) -> pd.DataFrame:
        """Write `claims.csv`, and return the verdicts for display."""
        rows = [asdict(replace(f, note=f"{f.note} Data: {self.data}.")) for f in findings]
        table = pd.DataFrame(rows).sort_values("claim", kind="stable")
        self._write("claims", table, "Verdicts.", self.data)
        shown = table.assign(note=table["note"].str.removesuffix(f" Data: {self.data}."))
        return shown.set_index(["claim", "statement", "published", "protocol"])

    def finish(self, headline: Mapping[str, float]) -> Markdown:
        """Write the index, the scores, and the `headline` numbers that DVC shows as metrics."""
        entries = {item: entry for item, entry in self._index.items() if entry}
        if missing := [item for item in self._index if item not in entries]:
            raise RuntimeError(f"Neither saved nor skipped: {', '.join(missing)}.")
        index = [(item, *entry) for item, entry in entries.items()]
        folder = self.output / "tables" / self.place
        files.write_csv(pd.DataFrame(index, columns=["item", "file", "note"]), folder / "index.csv")
        files.write_csv(pd.concat(self._scores.values()), folder / "scores.csv")
        path = self.output / "metrics" / f"{self.place}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        numbers = {k: round(float(v), 4) if math.isfinite(v) else None for k, v in headline.items()}
        path.write_text(json.dumps(numbers, indent=2) + "\n", encoding="utf-8", newline="\n")
        base = f"{self.link_base}/tables/{self.place}"
        return Markdown(
            f"{sum(bool(file) for _, file, _ in index)} of the thesis's {len(index)} figures and "
            f"tables are saved: see the [index]({base}/index.csv), the [scores]({base}/scores.csv) "
            f"and the [claims]({base}/claims.csv)."
        )

    def _write(
        self, name: str, table: pd.DataFrame, note: str, data: str, labelled: bool = False
    ) -> str:
        file = f"tables/{self.place}/{files.slug(name)}.csv"
        files.write_csv(table.assign(data=data) if labelled else table, self.output / file)
        if "tex" in self.formats:
            source = files.latex(table, f"{note or name.replace('_', ' ') + '.'} Data: {data}.")
            (self.output / file).with_suffix(".tex").write_text(source, "utf-8", newline="\n")
        return file

    def _enter(self, items: Items, file: str, note: str) -> list[str]:
        names = [items] if isinstance(items, str) else list(items)
        if unknown := [item for item in names if item not in self._index]:
            raise ValueError(f"{unknown[0]!r} is not among the items of {self.place}.")
        self._index.update(dict.fromkeys(names, (file, note)))
        return names


def numbered(prefix: str, first: int, last: int) -> list[str]:
    """Item names in a run, such as `numbered("Table C.", 1, 21)`."""
    return [f"{prefix}{number}" for number in range(first, last + 1)]


def _in_runs(items: Sequence[str]) -> str:
    """Such as "Table 3 to Table 5, Table 9"."""
    runs: list[list[str]] = []
    for item in items:
        before = re.sub(r"\d+$", lambda number: str(int(number[0]) - 1), item)
        if runs and runs[-1][-1] == before:
            runs[-1].append(item)
        else:
            runs.append([item])
    return ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in runs)


def with_printed(ours: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    """`ours` with the thesis's value after each column that has one, matched on the index."""
    joined = ours.join(printed.add_suffix("_thesis").dropna(axis=1, how="all"))
    return joined[[c for name in ours for c in (name, f"{name}_thesis") if c in joined]]
