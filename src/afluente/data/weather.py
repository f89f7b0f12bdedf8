"""Archives of past weather forecasts."""

import re
from pathlib import Path

import pandas as pd

from afluente.data.errors import InputError

_LONG = ["issued", "time", "site", "value"]
_ALIASES = {"date_ref": "issued", "date_forecast": "time", "ana_code": "site"}
_ALIASES |= {"mean_precipitation": "value"}
_BY_LEAD = re.compile(r"\w+_d-(\d+)")


def read_forecasts(*paths: Path) -> pd.Series:
    """Daily forecasts, indexed by (site, issued, lead), where lead 1 is the day after the issue.

    A file is a CSV with ISO dates and the columns `issued, time, site, value`. The Casa dos
    Ventos files of GEFS and CFS rain are read as they are.
    """
    table = pd.concat(_read(path) for path in paths)
    forecasts = table.set_index(["site", "issued", "lead"])["value"].dropna().sort_index()
    if forecasts.index.has_duplicates:
        site, issued, lead = forecasts.index[forecasts.index.duplicated()][0]
        raise InputError(f"{site} has two forecasts issued on {issued:%Y-%m-%d} for lead {lead}.")
    return forecasts


def _read(path: Path) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, dtype=str, skipinitialspace=True)
        table = table.rename(columns=lambda name: name.strip().lower()).rename(columns=_ALIASES)
        leads = {name: int(found[1]) for name in table if (found := _BY_LEAD.fullmatch(name))}
        if missing := {"time"} - set(table) if leads else set(_LONG) - set(table):
            raise ValueError(f"it needs the columns {', '.join(_LONG)}, and lacks {min(missing)}")
        table["time"] = pd.to_datetime(table["time"], format="ISO8601")
        if leads:
            site = path.stem.removeprefix("ts-").partition("-")[0]
            return _from_leads(table.rename(columns=leads), list(leads.values())).assign(site=site)
        table["issued"] = pd.to_datetime(table["issued"], format="ISO8601").dt.normalize()
        lead = (table["time"] - table["issued"]).dt.days
        return table.assign(lead=lead, value=table["value"].astype(float))
    except ValueError as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}") from error


def _from_leads(wide: pd.DataFrame, leads: list[int]) -> pd.DataFrame:
    """These files hold 0 for a missing forecast, so a run that is 0 at every lead is dropped."""
    table = wide.melt("time", leads, "lead").astype({"lead": int, "value": float})
    table["issued"] = table["time"] - pd.to_timedelta(table["lead"], unit="D")
    return table[table.groupby("issued")["value"].transform("max") > 0]
