"""What the header of a plain table says about each column."""

import re

from afluente.data.io.layout import label
from afluente.data.io.writing import unguarded

# Within a role the earlier word wins: a table may have both a station's code and its name.
_WORDS = {
    "time": "time date data datetime datahora timestamp ds index periodo period mesano anomes",
    "year": "ano year yr yyyy",
    "month": "mes month",
    "day": "dia day",
    "hour": "hora hour horario horautc",
    "minute": "minuto minute",
    "site": (
        "site siteid siteno uniqueid codigo code codigoestacao codestacao estacaocodigo stationid "
        "stationcode station estacao posto gauge well poco reservatorio reservoir usina plant "
        "submercado subsistema local location"
    ),
    "variable": "variable variavel parameter parametro",
    "value": "value valor",
    "unit": "unit units unidade",
}
ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_WITH_UNIT = re.compile(r"(?P<name>.*?\S)\s*[(\[](?P<unit>[^()\[\]]+)[)\]]", re.S)


def name_and_unit(cell: str) -> tuple[str, str]:
    """A header such as "flow (m³/s)" carries its unit."""
    cell = unguarded(" ".join(cell.split()))
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 300 else None
    return (match["name"], match["unit"]) if match else (cell, "")


def roles(header: list[str]) -> dict[str, list[int]]:
    """The columns that play each role, the likeliest first."""
    words = [label(name_and_unit(cell)[0]) for cell in header]
    found: dict[str, list[int]] = {}
    for word, role in ROLES.items():
        if columns := [column for column, cell in enumerate(words) if cell == word]:
            found.setdefault(role, []).extend(columns)
    return found
