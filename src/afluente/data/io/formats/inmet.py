"""Weather stations of INMET: the yearly files of automatic stations, and BDMEP exports."""

import re

import pandas as pd

from afluente.data.io.cells import Hints, holds_numbers, numbers
from afluente.data.io.clocks import clock_times
from afluente.data.io.dates import dates
from afluente.data.io.layout import Variable, filled, find_header, label, labelled_body, stacked
from afluente.data.io.text import Rows, key

_WHEN = "data(yyyymmdd|medicao)?"
_HOUR = "hora(utc|medicao)?"
_MARKS = {"datamedicao", "horautc", "datayyyymmdd"}
_MISSING = -9999
_CODE = re.compile(r"\b(?:codigo wmo|codigo estacao|omm) (\w+)")
# The first pattern that fits a header decides. The wording differs from one export to the next.
_VARIABLES = {
    "numerodedias": ("rain_days", "d"),
    "precipita": ("rain", "mm"),
    "pressao.*mar": ("sea_level_pressure", "hPa"),
    "press.*max": ("pressure_max", "hPa"),
    "press.*min": ("pressure_min", "hPa"),
    "press": ("pressure", "hPa"),
    "radiacao": ("radiation", "kJ/m²"),
    "temp.*orvalhomax": ("dew_point_max", "°C"),
    "temp.*orvalhomin": ("dew_point_min", "°C"),
    "temp.*orvalho": ("dew_point", "°C"),
    "temp.*bulboumido": ("wet_bulb_temperature", "°C"),
    "temp(eratura)?ma?x": ("temperature_max", "°C"),
    "temp(eratura)?mi?n": ("temperature_min", "°C"),
    "temp(eratura)?(doar|media|compmedia|bulboseco)": ("temperature", "°C"),
    "umidade.*max": ("humidity_max", "%"),
    "umidade.*min": ("humidity_min", "%"),
    "umidade": ("humidity", "%"),
    "ventodire|direcao": ("wind_direction", "°"),
    "ventorajada": ("wind_gust", "m/s"),
    "(ventovelocidade|velocidade(do)?vento)max": ("wind_speed_max", "m/s"),
    "ventovelocidade|velocidade(do)?vento": ("wind_speed", "m/s"),
    "evapora.*piche": ("evaporation", "mm"),
    "insolacao": ("sunshine", "h"),
}
_SUMMED = {"rain", "rain_days", "radiation", "evaporation", "sunshine"}
_EXTREMES = {"max": "maximum", "gust": "maximum", "min": "minimum"}


def locate(rows: Rows) -> int | None:
    header = find_header(rows, lambda labels: any(re.fullmatch(_WHEN, c) for c in labels))
    if header is None:
        return None
    labels = {label(cell) for cell in rows[header]}
    marked = _station(rows, header) or (labels & _MARKS and any(map(_known, rows[header])))
    return header if marked else None


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """Hours are in UTC, as published."""
    table = labelled_body(rows, header, _WHEN)
    old = "estacao" in table
    site = table.pop("estacao") if old else _station(rows, header) or name
    time = dates(table.pop("when"), hints.dayfirst, usual=old or None)
    hour = next((table.pop(c) for c in list(table) if re.fullmatch(_HOUR, c)), None)
    table = table[[column for column in table if _known(column) or holds_numbers(table[column])]]
    values = numbers(table, hints, usual=".")
    values = values.mask(values == _MISSING)
    # The old BDMEP spreads a day over two rows, 0000 and 1200, with each variable on one of them.
    by_day = old and not values.groupby([site, time]).count().gt(1).any(axis=None)
    if hour is not None and not by_day:
        time += clock_times(hour)
    headers = [cell for cell in filled(rows[header]) if label(cell) in table]
    return stacked(site, time, values, _names(headers))


def _station(rows: Rows, header: int) -> str | None:
    above = (key(" ".join(cells)) for line, cells in rows.head() if line < header)
    return next((code[1].upper() for text in above if (code := _CODE.search(text))), None)


def _known(cell: str) -> tuple[str, str] | None:
    fitting = (name for pattern, name in _VARIABLES.items() if re.match(pattern, label(cell)))
    return next(fitting, None)


def _names(headers: list[str]) -> list[Variable]:
    """A column that is not known, or whose name is taken, keeps its own words."""
    found: dict[str, Variable] = {}
    for cell in headers:
        name, unit = _known(cell) or ("", "")
        if name and name not in found:
            found[name] = Variable(name, unit, _kind(name, cell))
        else:
            found[cell] = Variable(key(cell).replace(" ", "_"))
    return list(found.values())


def _kind(name: str, header: str) -> str:
    if name in _SUMMED:
        return "sum"
    if "media" in key(header).split():  # such as a month's mean of the daily maxima
        return "mean"
    return _EXTREMES.get(name.rpartition("_")[2], "mean")
