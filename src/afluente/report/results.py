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

from afluente.report import fidelity, files
from afluente.report import findings as paragraph
from afluente.report.claims import DataKind, Finding, ProtocolName
from afluente.report.printed import printed_against_ours
from afluente.report.verdicts import SUBSTITUTE_MARK

Items = str | Iterable[str]
_SCORES = ["case", "site", "protocol", "model", "lead", "metric", "value"]
_AUDIT = "leak_audit"


class Results:
    """Writes below `output`, and keeps track of which of the thesis's items each file stands for.

    Args:
        place: The folder below figures/ and tables/, such as "sample/ensembles".
        items: Every figure and table of the thesis that must be accounted for.
        data: What the results were computed from; printed under every figure.
        substitute: The data is not the thesis's, so tables and verdicts must name it too.
        partly: The data has the thesis's target, with other inputs or over another period.
        caveat: Said with every verdict, and in the findings.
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
        partly: bool = False,
        caveat: str = "",
    ) -> None:
        self.output, self.place, self.formats, self.link_base = output, place, formats, link_base
        self.substitute, self.caveat = substitute, caveat
        self.data_kind: DataKind = "partly" if partly else "substitute" if substitute else "own"
        self.data = data + SUBSTITUTE_MARK * substitute
        self._index: dict[str, tuple[str, str] | None] = dict.fromkeys(items)
        self._scores: dict[tuple[str, str], pd.DataFrame] = {}
        self.summaries: dict[str, list[str]] = {}  # what each standard table written so far says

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
        if name == _AUDIT and {"passed", "note"} <= set(table):  # as released notebooks save it
            return self.leak_audit(table)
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
        case += SUBSTITUTE_MARK * self.substitute
        long = long.assign(case=case, protocol=protocol).reindex(columns=_SCORES)
        self._scores[case, protocol] = long.astype({"lead": "Int64"})

    def claims(self, findings: Iterable[Finding]) -> pd.DataFrame:
        """Write `claims.csv`, and return the verdicts for display."""
        rows = [asdict(replace(f, data=f.data or self.data_kind)) for f in findings]
        table = pd.DataFrame(rows).sort_values("claim", kind="stable")
        ending = f" {self.caveat}".rstrip() + f" Data: {self.data}."
        self._write("claims", table.assign(note=table["note"] + ending), "Verdicts.", self.data)
        self.summaries["claims"] = list(paragraph.about_claims(table))
        return table.set_index(["claim", "statement", "published", "protocol"])

    def fidelity(self, *parts: pd.DataFrame) -> list[Image | Markdown | pd.DataFrame]:
        """Write `fidelity.csv` and its figure from the rows that `compared` gave.

        Returns what to display: the figure, the shares matched and the random models' ratios.
        """
        parts = tuple(part for part in parts if len(part))
        rows = pd.concat(parts) if parts else pd.DataFrame(columns=fidelity.COLUMNS)
        self._write("fidelity", rows[fidelity.COLUMNS], "Printed numbers and ours.", self.data)
        self.summaries["fidelity"] = list(paragraph.about_fidelity(rows))
        if rows["ours"].isna().all():
            return [Markdown("*This data gives none of the numbers that the thesis prints.*")]
        tables = {"shares": fidelity.shares(rows), "ratios": fidelity.median_ratios(rows)}
        return [
            self.figure("fidelity", printed_against_ours(rows)),
            *(
                self.table(f"fidelity_{name}", table)
                for name, table in tables.items()
                if len(table)
            ),
        ]

    def leak_audit(self, audits: pd.DataFrame) -> pd.DataFrame:
        """Write `leak_audit.csv` from `passed` and `note` by protocol, and return the table."""
        flat = audits.assign(note=audits["note"] + f" Data: {self.data}.").rename_axis("protocol")
        self._write(_AUDIT, flat[["passed", "note"]].reset_index(), "Leak audit.", self.data)
        self.summaries[_AUDIT] = list(paragraph.about_audit(audits))
        return audits

    def findings(self, *answers: str) -> Markdown:
        """Write `findings.md`: the chapter's `answers`, then what its standard tables say."""
        said = [s for name in ("fidelity", "claims", _AUDIT) for s in self.summaries.get(name, ())]
        text = " ".join(filter(None, [self.caveat, *answers, *said, f"Data: {self.data}."]))
        path = self.output / "tables" / self.place / "findings.md"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n", encoding="utf-8", newline="\n")
        return Markdown(text)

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
        label = {"data_label" if "data" in table else "data": data} if labelled else {}
        files.write_csv(table.assign(**label), self.output / file)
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
