"""BBCE's lists of deals. They mix many products, so `read` refuses them for `read_trades`."""

import re

import pandas as pd

from afluente.data.io.cells import Hints
from afluente.data.io.text import NoSeriesError, Rows, key

_COLUMNS = {
    "product": "produto",
    "time": "data(?: e)?(?: ?hora)?",
    "hour": "hora",
    "price": r"pre\w{0,2}o(?: r)?(?: mwh)?",
    "cancelled": "cancelado|status",
}
_TITLE_ROWS = 20


def columns(labels: list[str]) -> dict[str, int]:
    """The first column that fits each pattern."""
    return {
        name: column
        for name, pattern in _COLUMNS.items()
        for column, label in reversed(list(enumerate(labels)))
        if re.fullmatch(pattern, label)
    }


def is_header(labels: list[str]) -> bool:
    return _COLUMNS.keys() - {"hour"} <= columns(labels).keys()


def locate(rows: Rows) -> int | None:
    head = rows.head()[:_TITLE_ROWS]
    wide = ((line, cells) for line, cells in head if len(cells) >= len(_COLUMNS) - 1)
    return next((line for line, cells in wide if is_header(list(map(key, cells)))), None)


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    raise NoSeriesError("this is a list of deals, not a series. Read it with read_trades.")
