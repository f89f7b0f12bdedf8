"""Weather stations of INMET: the yearly files of automatic stations, and BDMEP exports."""

import re

import pandas as pd

from afluente.data.cells import Hints, numbers
from afluente.data.dates import clock_times, dates
from afluente.data.layout import filled, find_header, label, labelled_body, stacked
from afluente.data.text import Rows, key

_WHEN = "data(yyyymmdd|medicao)?"
_HOUR = "hora(utc|medicao)?"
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


def locate(rows: Rows) -> int | None:
    header = find_header(rows, lambda labels: any(re.fullmatch(_WHEN, c) for c in labels[:2]))
    if header is None:
        return None
    labels = [label(cell) for cell in rows[header][:2]]
    marked = labels[0] == "datamedicao" or labels[1] == "horautc" or _station(rows, header)
    return header if marked else None


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """Hours are in UTC, as published."""
    table = labelled_body(rows, header, _WHEN)
    site = table.pop("estacao") if "estacao" in table else _station(rows, header) or name
    time = dates(table.pop("when"), hints.dayfirst, usual=True)
    hour = next((table.pop(c) for c in list(table) if re.fullmatch(_HOUR, c)), None)
    values = numbers(table, hints.decimal, usual=".")
    # The old BDMEP spreads a day over two rows, 0000 and 1200, with each variable on one of them.
    by_day = isinstance(site, pd.Series) and not values.groupby([site, time]).count().gt(1).any(
        axis=None
    )
    if hour is not None and not by_day:
        time += clock_times(hour)
    headers = [cell for cell in filled(rows[header]) if label(cell) in table]
    return stacked(site, time, values, _names(headers))


def _station(rows: Rows, header: int) -> str | None:
    above = (key(" ".join(cells)) for line, cells in rows.head() if line < header)
    return next((code[1].upper() for text in above if (code := _CODE.search(text))), None)


def _names(headers: list[str]) -> list[tuple[str, str]]:
    """A column that is not known, or whose name is taken, keeps its own words."""
    names: list[tuple[str, str]] = []
    for cell in headers:
        known = (name for pattern, name in _VARIABLES.items() if re.match(pattern, label(cell)))
        name = next(known, None)
        names.append(name if name and name not in names else (key(cell).replace(" ", "_"), ""))
    return names
