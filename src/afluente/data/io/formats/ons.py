"""Open data of Brazil's grid operator (ONS): reservoirs, load, stored and inflow energy, costs."""

import re

import pandas as pd

from afluente.data.io.cells import Hints, numbers
from afluente.data.io.clocks import with_days_ended
from afluente.data.io.dates import dates
from afluente.data.io.formats.ccee import submarkets
from afluente.data.io.layout import Variable, filled, find_header, label, labelled_body, stacked
from afluente.data.io.text import Rows, key

_WHEN = "dininstante|eardata|enadata"
_MEASURED = re.compile("val(?!or$|ue$)|(ear|ena)(?!data)")
_PLACES = ("nomreservatorio", "nomusina", "nomposto", "nomree", "nombacia", "nomecurto")
_SUBSYSTEM = ("idsubsistema", "nomsubsistema")
_VARIABLES = {
    "valcargaenergiamwmed": ("load", "MWmed"),
    "valcargaenergiahomwmed": ("load", "MWmed"),
    "valcmomediasemanal": ("cmo", "R$/MWh"),
    "valcmo": ("cmo", "R$/MWh"),
    "earmax[a-z]+": ("ear_max", "MWmonth"),
    "earverif[a-z]+mwmes": ("ear", "MWmonth"),
    "earverif[a-z]+percentual": ("ear_percent", "%"),
    "enabruta[a-z]+mwmed": ("ena", "MWmed"),
    "enabruta[a-z]+percentualmlt": ("ena_percent", "%"),
    "enaarmazenavel[a-z]+mwmed": ("ena_storable", "MWmed"),
    "enaarmazenavel[a-z]+percentualmlt": ("ena_storable_percent", "%"),
    "valnivelmontante": ("upstream_level", "m"),
    "valniveljusante": ("downstream_level", "m"),
    "valvolumeutil(con)?": ("useful_volume", "%"),
    "valvazaonatural": ("natural_flow", "m³/s"),
    "valvazaoincremental": ("incremental_flow", "m³/s"),
    "valvazaoincrementalbruta": ("gross_incremental_flow", "m³/s"),
    "valvazaoartificial": ("artificial_flow", "m³/s"),
    "valvazaoafluente": ("inflow", "m³/s"),
    "valvazaodefluente": ("outflow", "m³/s"),
    "valvazaoturbinada": ("turbined_flow", "m³/s"),
    "valvazaovertida": ("spilled_flow", "m³/s"),
    "valvazaotransferida": ("transferred_flow", "m³/s"),
    "valvazaooutrasestruturas": ("other_outflow", "m³/s"),
    "valvazaoevaporacaoliquida": ("net_evaporation", "m³/s"),
    "valvazaousoconsuntivo": ("consumptive_use", "m³/s"),
}


def locate(rows: Rows) -> int | None:
    return find_header(rows, _is_header)


def _is_header(labels: list[str]) -> bool:
    dated = [name for name in labels if re.fullmatch(_WHEN, name)]
    return len(dated) == 1 and any(_MEASURED.match(name) for name in labels)


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """The site is the finest place that the table names: reservoir, basin or subsystem.

    The reservoirs' hourly files stamp the end of each hour, and write a day's last one as 23:59.
    """
    table = labelled_body(rows, header, _WHEN)
    site: str | pd.Series = name
    if place := next((column for column in _PLACES + _SUBSYSTEM if column in table), None):
        site = submarkets(table[place]) if place in _SUBSYSTEM else table[place]
    names = {
        label(cell): _variable(cell)
        for cell in filled(rows[header])
        if _MEASURED.match(label(cell))
    }
    values = numbers(table[list(names)], hints, usual=".")
    time = with_days_ended(dates(table["when"], hints.dayfirst), site)
    return stacked(site, time, values, names.values())


def _variable(cell: str) -> Variable:
    known = (
        Variable(*name, "mean")
        for pattern, name in _VARIABLES.items()
        if re.fullmatch(pattern, label(cell))
    )
    return next(known, Variable(key(cell).removeprefix("val ").replace(" ", "_")))
