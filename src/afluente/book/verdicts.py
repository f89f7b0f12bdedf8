"""A chapter's `claims.csv`, with each claim's two protocols side by side."""

from collections import Counter
from dataclasses import dataclass, fields

from afluente.book.shelf import Shelf
from afluente.report.claims import Finding

COLUMNS = [field.name for field in fields(Finding)]


@dataclass(frozen=True)
class Verdicts:
    """One chapter's.

    Attributes:
        claims: For each claim, its findings by protocol.
        counts: For each protocol in use, how many claims got each verdict.
        data: What they were judged on.
    """

    claims: list[dict[str, Finding]]
    counts: dict[str, Counter[str]]
    data: list[str]


def verdicts(shelf: Shelf, chapter: str) -> Verdicts:
    table = shelf.table(chapter, "claims", COLUMNS)
    claims: dict[str, dict[str, Finding]] = {}
    counts: dict[str, Counter[str]] = {}
    data: dict[str, None] = {}
    for row in table.to_dict("records"):
        rule, found, label = row["note"].rpartition(" Data: ")
        if found:
            row["note"], data[label] = rule, None
        claims.setdefault(row["claim"], {})[row["protocol"]] = Finding(**row)
        counts.setdefault(row["protocol"], Counter())[row["verdict"]] += 1
    return Verdicts(list(claims.values()), counts, list(data))
