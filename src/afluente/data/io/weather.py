"""Archives of past weather forecasts."""

import re
import unicodedata
from collections import Counter
from pathlib import Path

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io.archives import File, files
from afluente.data.io.cells import Hints, numbers
from afluente.data.io.codes import without_codes
from afluente.data.io.dates import dates
from afluente.data.io.headed import headed_tables
from afluente.data.io.layout import body, filled
from afluente.data.io.messages import located
from afluente.data.io.text import Rows, key

_LONG = ["issued", "time", "site", "value"]
_ALIASES = {"date ref": "issued", "date forecast": "time", "ana code": "site"}
_ALIASES |= {"mean precipitation": "value"}
_BY_LEAD = re.compile(r".+ d (\d+)")


def read_forecasts(*paths: Path) -> pd.Series:
    """Daily forecasts, indexed by (site, issued, lead), where lead 1 is the day after the issue.

    A file is a CSV, a workbook or a zip of them, with the columns `issued, time, site, value`.
    The Casa dos Ventos files of GEFS and CFS rain are read as they are.
    """
    table = pd.concat(_read(file) for path in paths for file in files(path))
    spellings: dict[str, str] = {}
    for site in table["site"].unique():
        plain = unicodedata.normalize("NFKC", site).casefold().rstrip(".")
        if spellings.setdefault(plain, site) != site:
            raise InputError(f"One site is spelled both {spellings[plain]!r} and {site!r}.")
    forecasts = table.set_index(["site", "issued", "lead"])["value"].sort_index()
    if forecasts.index.has_duplicates:
        site, issued, lead = forecasts.index[forecasts.index.duplicated()][0]
        raise InputError(f"{site} has two forecasts issued on {issued:%Y-%m-%d} for lead {lead}.")
    return forecasts


def _read(file: File) -> pd.DataFrame:
    with located(file.place):
        found = headed_tables(file.data, lambda labels: "time" in map(_name, labels))
        tables = [_forecasts(_cells(rows, header), file.name) for rows, header in found]
        if not tables:
            raise InputError(f"no header has the columns {', '.join(_LONG)}.")
        if (table := pd.concat(tables)).empty:
            raise InputError("it holds no forecast.")
        return table


def _name(label: str) -> str:
    return _ALIASES.get(label, label)


def _cells(rows: Rows, header: int) -> pd.DataFrame:
    names = [_name(key(cell)) for cell in filled(rows[header])]
    for name, count in Counter(names).items():
        if count > 1 and (name in _LONG or _BY_LEAD.fullmatch(name)):
            raise InputError(f"line {header}: {count} columns stand for {name!r}.")
    return body(rows, header, when=names.index("time")).set_axis(names, axis=1)


def _forecasts(cells: pd.DataFrame, file_name: str) -> pd.DataFrame:
    time = dates(cells["time"]).dt.normalize()
    if leads := {name: int(found[1]) for name in cells if (found := _BY_LEAD.fullmatch(name))}:
        wide = numbers(cells[list(leads)], Hints(), usual=".").rename(columns=leads)
        site = file_name.removeprefix("ts-").partition("-")[0]
        return _from_leads(wide.assign(time=time), site)
    if missing := set(_LONG) - set(cells):
        raise InputError(f"it needs the columns {', '.join(_LONG)}, and lacks {min(missing)}.")
    if (nameless := cells["site"] == "").any():
        raise InputError(f"line {nameless.idxmax()}: the forecast has no site.")
    issued = dates(cells["issued"]).dt.normalize()
    if (late := time < issued).any():
        raise InputError(f"line {late.idxmax()}: the forecast was issued after the day it is for.")
    table = numbers(cells[["value"]], Hints(), usual=".").assign(
        site=cells["site"].map(str), issued=issued, lead=(time - issued).dt.days
    )
    return _measured(table).astype({"lead": "int64"})


def _measured(table: pd.DataFrame) -> pd.DataFrame:
    return without_codes(table.dropna().assign(variable="forecast"), Hints())


def _from_leads(wide: pd.DataFrame, site: str) -> pd.DataFrame:
    """These files hold 0 for a missing forecast, so a run that is 0 at every lead is dropped."""
    table = wide.melt("time", var_name="lead").astype({"lead": "int64"})
    table = _measured(table.assign(site=site))
    table["issued"] = table["time"] - pd.to_timedelta(table["lead"], unit="D")
    return table[table.groupby("issued")["value"].transform("max") > 0]
