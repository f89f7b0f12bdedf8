"""What the name of a column says about its role."""

import re
from functools import lru_cache

from afluente.data.io.layout import label
from afluente.data.io.text import key
from afluente.data.io.writing import unguarded

# Within a role the earlier word wins: a table may have both a station's code and its name.
_WORDS = {
    "time": (
        "time date data datetime datahora timestamp ds index periodo period mesano anomes fecha "
        "fechahora datum yyyymmdd yyyymmddhh yyyymm aaaammdd aaaammjj yearmonth epoch unixtime"
    ),
    "year": "ano year yr yyyy aaaa anio annee jahr jaar anno yearnu",
    "month": "mes month mnth mth mois monat maand mese monthnu",
    "day": "dia day jour tag dag giorno daynu",
    "day of year": "doy dayofyear yearday yday jday julianday julian diajuliano diadoano",
    "hour": "hora hour horario horautc hhmm hhmmss heure uhrzeit stunde uur",
    "minute": "minuto minute",
    "second": "segundo second",
    "calendar": "week semana weekday diadasemana quarter trimestre",
    "water year": "wateryear wy anohidrologico",
    "site": (
        "site siteid siteno uniqueid codigo code codigoestacao codestacao estacaocodigo stationid "
        "stationcode station estacao posto gauge well poco reservatorio reservoir usina plant "
        "submercado subsistema local location"
    ),
    "variable": "variable variavel parameter parametro param parametercd",
    "value": "value valor meanva",
    "unit": "unit units unidade",
    "latitude": "latitude lat latitud",
    "longitude": "longitude lon lng longitud",
}
ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_RANK = {word: rank for rank, word in enumerate(ROLES)}

ABBREVIATIONS = {
    "year": "y yy aa an anos years",
    "month": "m mm mo mon meses months",
    "day": "d dd dy da jj dias days date data",
    "day of year": "jd dj day dia",
    "hour": "hr hh h hrs hours horas time",
    "minute": "min mn mi mm minutes minutos",
    "second": "sec ss seg s",
}
"""These name measurements too (`mm`, `min`, `h`), so their cells must bear the role out."""

_PLACES = (
    "sites?|stations?|stn|sta|estac(?:ao|oes|ion)|est|postos?|gauges?|gage|wells?|poco|pozo|"
    "reservatorio|reservoir|acude|usina|plant|basin|bacia|catchment|location|ponto|point|"
    "piezometer|piezometro|borehole|logger|sensor|messstelle|pegel|grdc|usgs|ana|bss"
)
_REGIONS = "rio|river|municipio|cidade|city"
_IDENTIFIERS = "id|cod|code|codigo|cd|no|nr|num|number|numero|prefixo"
_NAMES = "name|nome|nom|nombre"
_IDENTIFIER = re.compile(
    rf"(?:{_PLACES})(?:{_IDENTIFIERS})|(?:{_IDENTIFIERS})(?:d[aeo])?(?:{_PLACES})|"
    r"id|cod|stn|prefixo|staid|wmo|codhidro"
)
_PLACE_NAME = re.compile(rf"(?:{_NAMES})?(?:d[aeo])?(?:{_PLACES}|{_REGIONS})(?:{_NAMES})?|{_NAMES}")
_STATION_LINE = re.compile(r"([^:=]{2,30}?)\s*[:=]\s*(\S.*)")
_SECONDARY_DATE = re.compile(
    r"atualiz|updat|modif|creat|issu|emiss|insert|\bprod|\bfim|final|\bend"
)
_WITH_UNIT = re.compile(r"(?P<name>.*?\S)\s*[(\[](?P<unit>[^()\[\]]+)[)\]]", re.S)
_ARRAY_ELEMENT = re.compile(r"\w+\([\d,]{1,5}\)")


def name_and_unit(cell: str) -> tuple[str, str]:
    """A header such as "flow (m³/s)" carries its unit."""
    cell = unguarded(" ".join(cell.split()))
    has_unit = len(cell) < 300 and not _ARRAY_ELEMENT.fullmatch(cell)
    match = _WITH_UNIT.fullmatch(cell) if has_unit else None
    return (match["name"], match["unit"]) if match else (cell, "")


@lru_cache(maxsize=4096)
def word(cell: str) -> str:
    """A header's name as one word in lower case, without its unit."""
    return label(name_and_unit(cell)[0])


def roles(header: list[str]) -> dict[str, list[int]]:
    """The columns that play each role, the likeliest first."""
    known = [(_RANK[name], i, name) for i, name in enumerate(map(word, header)) if name in ROLES]
    found: dict[str, list[int]] = {}
    for _, column, name in sorted(known):
        found.setdefault(ROLES[name], []).append(column)
    return found


def abbreviated(header: list[str], role: str) -> list[int]:
    words = ABBREVIATIONS[role].split()
    return [column for column, cell in enumerate(header) if word(cell) in words]


def date_columns(header: list[str]) -> list[int]:
    """The columns that are named as dates. A time of update comes after a time of measurement."""
    loose = [i for i, cell in enumerate(header) if word(cell).startswith(("data", "date", "dt"))]
    loose.sort(key=lambda column: is_secondary_date(header[column]))
    return list(dict.fromkeys(roles(header).get("time", []) + loose))


def is_secondary_date(cell: str) -> bool:
    return _SECONDARY_DATE.search(key(cell)) is not None


def is_identifier(cell: str) -> bool:
    """Whether a header such as `gauge_id` announces a station's number."""
    return _IDENTIFIER.fullmatch(word(cell)) is not None


def names_site(cell: str) -> bool:
    name = word(cell)
    return ROLES.get(name) == "site" or is_identifier(cell) or bool(_PLACE_NAME.fullmatch(name))


def station_in(cells: list[str]) -> str | None:
    """The station that a title such as "Station: Alder Fork" names."""
    cells = [cell for cell in cells if cell]
    if len(cells) > 1 and names_site(cells[0]):
        return " ".join(cells[1:]).lstrip(":= ")
    match = _STATION_LINE.fullmatch(" ".join(cells))
    return match[2] if match and names_site(match[1]) else None
