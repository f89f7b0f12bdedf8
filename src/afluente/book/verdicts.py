"""A chapter's `claims.csv`, with each claim's two protocols side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from afluente.book.outputs import Outputs
from afluente.report.claims import Finding
from afluente.report.verdicts import COLUMNS, DATA_TITLES, read_claims, verdict_counts

Counts = dict[str, dict[str, int]]
"""For each protocol in use, how many claims got each verdict."""


@dataclass(frozen=True)
class Verdicts:
    """One chapter's, as `read_claims` gives them."""

    table: pd.DataFrame

    @property
    def claims(self) -> list[dict[str, Finding]]:
        """For each claim, its findings by protocol."""
        return [
            {row["protocol"]: Finding(**row) for row in rows[COLUMNS].to_dict("records")}
            for _, rows in self.table.groupby("claim", sort=False)
        ]

    @property
    def counts(self) -> Counts:
        return _counts(self.table)

    @property
    def data(self) -> list[str]:
        """What they were judged on."""
        return [f"{label}." for label in self.table["label"].unique() if label]


def verdicts(outputs: Outputs, chapter: str) -> Verdicts:
    return Verdicts(outputs.read(chapter, "claims", COLUMNS, read_claims))


def counts_by_data(chapters: Sequence[Verdicts]) -> dict[str, Counts]:
    """The chapters' verdicts together, from the theses' own data to substitutes."""
    if not chapters:
        return {}
    table = pd.concat([chapter.table for chapter in chapters], ignore_index=True)
    groups = {title: table[table["data"] == kind] for kind, title in DATA_TITLES.items()}
    return {title: _counts(rows) for title, rows in groups.items() if len(rows)}


def _counts(table: pd.DataFrame) -> Counts:
    counts = verdict_counts(table, ["protocol"])
    return {str(protocol): row[row > 0].to_dict() for protocol, row in counts.iterrows()}
