"""`claims.csv` read back, and its verdicts counted by whose data they rest on."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import pandas as pd

from afluente.data.io.writing import unguarded
from afluente.report.claims import Finding

COLUMNS = [field.name for field in fields(Finding)]
SUBSTITUTE_MARK = " (substitute data)"
NOT_CARRIED = "does not carry over"
"""How a summary words a failure on substitute data, which says nothing of the thesis's own."""
WORDINGS = ["holds", "inconclusive", "fails", "not testable", NOT_CARRIED]
DATA_TITLES = {
    "own": "the thesis's own data",
    "partly": "data that is partly the thesis's",
    "substitute": "substitute data",
}
VERSION_1_COLUMNS = COLUMNS[: COLUMNS.index("data")]


def read_claims(path: Path) -> pd.DataFrame:
    """A chapter's `claims.csv` of any version, with its data's `label` taken out of the note.

    Version 1 ends at `note`. Its verdicts each came from one run, and its label marks a substitute.

    Raises:
        ValueError: If the file lacks a column that every version has.
    """
    table = pd.read_csv(path, dtype=str, na_filter=False).map(unguarded)
    if missing := [name for name in VERSION_1_COLUMNS if name not in table]:
        raise ValueError(f"{path} has no column {missing[0]}.")
    parts = table["note"].str.extract(
        r"(?s)^(?P<note>.*?)(?: Data: (?P<label>(?:(?! Data: ).)*))?$"
    )
    label = parts["label"].fillna("").str.removesuffix(".")
    if "data" not in table:
        runs = table["verdict"].ne("not testable").astype(int)
        kind = label.str.endswith(SUBSTITUTE_MARK).map({True: "substitute", False: "own"})
        table = table.assign(data=kind, runs=runs, agreeing=runs)
    whole = dict.fromkeys(["claim", "runs", "agreeing"], int)
    return table[COLUMNS].astype(whole).assign(note=parts["note"], label=label)


def verdict_counts(claims: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """How many rows have each of the `WORDINGS`, in the groups that the columns `by` make."""
    failed_elsewhere = claims["verdict"].eq("fails") & claims["data"].eq("substitute")
    worded = claims.assign(verdict=claims["verdict"].mask(failed_elsewhere, NOT_CARRIED))
    flags = pd.get_dummies(worded["verdict"], dtype=int).reindex(columns=WORDINGS, fill_value=0)
    return flags.groupby([worded[name] for name in by], sort=False).sum()
