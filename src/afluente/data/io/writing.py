"""The long table as CSV that is safe in a spreadsheet and reads back the same."""

import re
from typing import Literal

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"'*[-=+@]")


def guarded(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{text}" if _FORMULA.match(text.lstrip()) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def to_csv(table: pd.DataFrame) -> str:
    """Text columns guarded; ISO times, with a clock if any time has one; numbers in full."""
    written = table.copy()
    for name, column in table.items():
        if column.dtype.kind == "M":
            unit: Literal["D", "s"] = "D" if (column == column.dt.normalize()).all() else "s"
            written[name] = np.datetime_as_string(column.to_numpy(), unit)
        elif column.dtype.kind == "O":
            written[name] = column.map(
                {text: guarded(str(text)) for text in column.dropna().unique()}
            )
    return str(written.to_csv(index=False, lineterminator="\n"))
