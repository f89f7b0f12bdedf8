"""Groundwater depths from RIMAS, the monitoring network of the Geological Survey of Brazil."""

from itertools import islice

import pandas as pd

from afluente.data.cells import Hints, body, dates, numbers, series_table
from afluente.data.errors import InputError
from afluente.data.text import Rows, key


def recognises(rows: Rows) -> bool:
    return _header(rows) is not None


def parse(rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """Depth to water, one value a day: the hour varies, so readings of one date are averaged."""
    header = _header(rows)
    assert header is not None
    labels = [key(cell) for cell in rows[header]]
    level = next((i for i, label in enumerate(labels) if _is_level(label)), None)
    if level is None:
        raise InputError(f"line {header}: the RIMAS header has no column 'Nível da água'.")
    site = next((cells[1] for cells in rows.values() if _names_site(cells)), name)
    table = body(rows, header)
    day = next(i for i, label in enumerate(labels) if label.startswith("data da medi"))
    time = dates(table[day], hints.dayfirst, usual=True).dt.normalize()
    depth = numbers(table[level], hints.decimal, usual=",").groupby(time).mean()
    return series_table(site, "depth", depth.index.to_series(), depth, "m")


def _header(rows: Rows) -> int | None:
    for line, cells in islice(rows.items(), 20):
        if any(key(cell).startswith("data da medi") for cell in cells):
            return line
    return None


def _is_level(label: str) -> bool:
    return label.startswith("n") and "vel da " in label


def _names_site(cells: list[str]) -> bool:
    return len(cells) > 1 and cells[0][:2].lower() == "id" and key(cells[0]) == "id ponto"
