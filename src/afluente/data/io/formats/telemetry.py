"""Replies of the telemetry service of Brazil's water agency (ANA): an item for each reading."""

import pandas as pd

from afluente.data.io.cells import Hints, numbers, station_codes
from afluente.data.io.dates import dates
from afluente.data.io.layout import Variable, find_header, labelled_body, stacked
from afluente.data.io.text import Rows

_VARIABLES = {
    "chuva": Variable("rain", "mm", "sum"),
    "vazao": Variable("flow", "m³/s", "mean"),
    "nivel": Variable("stage", "cm", "mean"),
}
# The service's fuller reply has each sensor's value too, and calls the adopted one final.
_FIELDS = _VARIABLES | {f"{name}final": variable for name, variable in _VARIABLES.items()}


def locate(rows: Rows) -> int | None:
    """Only a reply has a row 0. A user's own table with these names keeps them."""
    return find_header(rows.like(rows.head()[:1]), _is_header) if 0 in rows else None


def _is_header(labels: list[str]) -> bool:
    return {"codestacao", "datahora"} <= set(labels) and not _FIELDS.keys().isdisjoint(labels)


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    table = labelled_body(rows, header, "datahora")
    site = station_codes(table["codestacao"])
    fields = [field for field in _FIELDS if field in table]
    values = numbers(table[fields], hints, usual=".")
    time = dates(table["when"], hints.dayfirst, usual=True)
    return stacked(site, time, values, (_FIELDS[field] for field in fields))
