"""What a variable's name and unit say about it, in the languages that users write in."""

import re
import unicodedata
from typing import Literal

from afluente.data.io.text import key

Quantity = Literal["rain", "maybe rain", "amount", "flow", "stock", "state", "unknown"]
"""An amount is summed as rain is. A stock is averaged and cannot be negative; a state can be.
"Maybe rain" is a name that other quantities use too, so the values must settle it."""


def _words(*patterns: str) -> re.Pattern[str]:
    """Matches whole words only, though digits may touch them, as in `rain24`."""
    return re.compile(rf"(?<![a-z])(?:{'|'.join(patterns)})(?![a-z])")


_RAIN = _words(
    r"(?:hourly|daily|weekly|monthly|yearly|event|total|cum|acc)?rain(?!y|ier|bow)[a-z]*",
    r"precip(?!itable)[a-z]*|prcp|prectot[a-z]*|pluv[a-z]*|chuvas?|lluvias?|pluies?|pioggia",
    r"[a-z]*niederschlag[a-z]*|neerslag[a-z]*|snowfall|tips?|basculad[a-z]*",
)
_MAYBE_RAIN = _words(r"p|pp|ppt|pptn|pr|pre|prec|preci|prp|pcp|pcpn|plu|rd|rr|rf|tp|regen")
_AMOUNT = _words(
    r"evap[a-z]*|[a-z]*verdunstung|verdamping|pet|aet|et[opcr]|^et(?=$|\d| mm| tot)|^ev(?=\d)",
    r"sunshine|insola[a-z]*|ensoleillement|irriga(?:tion|cao)|riego",
)
_USE = _words(r"pump[a-z]*|bombe[a-z]*|pomp[a-z]*|consum[a-z]*|abstract[a-z]*|withdraw[a-z]*")
_STORED = _words(r"stor[a-z]*|armazen[a-z]*|almacen[a-z]*|stock[a-z]*|ear|earm|reserv[a-z]*")
_FLOW = _words(
    r"[a-z]*flow[a-z]*|[a-z]*vaz(?:ao|oes)[a-z]*|vaz|discharge|descarga|runoff|[a-z]*fluencias?",
    r"caudal(?:es)?|debits?|ecoulement|escoamento|portata|[a-z]*(?:ab|durch|zu)fluss|afvoer",
    r"^q(?:obs|sim|nat|inc|med|max|min|jus|mon|afl|def)?",
)
_STOCK = _words(
    r"vol|volum[a-z]*|storage|armazen[a-z]*|almacen[a-z]*|remplissage|ear|earm|ena|swe|snow ?depth",
    r"humi[a-z]*|umid[a-z]*|humedad|moisture|conc|concentra[a-z]*|turbid[a-z]*|salini[a-z]*",
    r"speed|veloc[a-z]*|vitesse|gusts?|rajadas?",
)
_STATE = _words(
    r"^depth(?=$| to| m$)|dtw|profundi[a-z]*|profondeur",
    r"level|stage|head|nivel|niveau|cota|piezo[a-z]*|prices?|precos?|precios?|prix|preis|pld|cmo",
    r"temp[a-z]*|pres(?:s[a-z]*|ion)|anom[a-z]*|index|indice|batt?er[a-z]*|load|carga",
)
_PROBABILITY = _words(r"prob[a-z]*|chance")
_RATE = re.compile(r"rate(?![a-z])|intensi|(?<![a-z])(?:taxa|tasa|taux)(?![a-z])")
_MAXIMUM = _words(
    r"(?:t|temp|q|h|rh|ur)?(?:max|maxi|maxim[a-z]*)(?:t|temp)?|^tx|peak|pico|highest",
    r"[a-z]*gusts?|rajadas?|rachas?|rafagas?|rafales?",
)
_MINIMUM = _words(r"(?:t|temp|q|h|rh|ur)?(?:min|mini|minim[a-z]*)(?:t|temp)?|^tn|lowest")
_MINUTES = re.compile(r"(?<![a-z])(?:1|2|3|5|6|10|12|15|20|30|60) ?min(?![a-z])|\b(?:l|mm) min\b")
_CUMULATIVE = _words(r"ac?cum[a-z]*|cum|cumul[a-z]*|totali[sz][a-z]*|counter|contador|compteur")
_DIRECTION = _words(r"(?:w|wind)?dir|direction|direcao|direccion|wd")
_WINDOW = re.compile(r"(\d+) ?(?:(h|hs|hrs?|hours?|horas?|heures?)|d|days?|dias?|jours?)(?![a-z])")

_FLOW_UNIT = re.compile(r"(?:m3|l|ft3|ml)(?:/|\.| )?(?:s|sec|seg)(?:-1)?|(?:m3|l)/.+|cfs|cumecs?")
_STATE_UNIT = re.compile(r".*(?:[$€£%°]|eur|usd|brl).*|[hk]?pa|mb(?:ar)?|[cfkv]|w/m2|m/s|km/h")
_DEPTH_UNIT = re.compile(r"(?:0[.,]1 ?)?mm|in|inch(?:es)?|(?:l|kg)/m2|mm ?[/.].+")
_ENERGY_UNIT = re.compile(r"(?:[km]?j|k?wh)/c?m2|[kmg]wh")
_VOLUME_UNIT = re.compile(r"h?m3|l|ml|gal")
_PER = re.compile(r"(?:mm|in|cm) ?/ ?([a-z]+)")
_PERIOD_HOURS = {
    **dict.fromkeys(("s", "sec"), 1 / 3600),
    **dict.fromkeys(("h", "hr", "hour", "hora", "heure"), 1),
    **dict.fromkeys(("d", "j", "day", "dia", "jour"), 24),
    **dict.fromkeys(("month", "mes", "mois"), 730),
}


def _text(name: str) -> str:
    """Lower-case words without accents. `RainToday` is two words."""
    return key(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))


def _unit(unit: str) -> str:
    letters = unicodedata.normalize("NFKD", unit.replace("º", "°").replace("^", ""))
    return "".join(c for c in letters if not unicodedata.combining(c)).strip().lower()


def quantity(name: str, unit: str) -> Quantity:
    """A unit outranks a name: evaporation in m³/s is a flow."""
    text, unit = _text(name), _unit(unit)
    if _FLOW_UNIT.fullmatch(unit):
        return "flow"
    averaged: Quantity = "unknown"
    if _FLOW.search(text):
        averaged = "flow"
    elif _STOCK.search(text) or unit == "%":
        averaged = "stock"
    elif _STATE.search(text):
        averaged = "state"
    if _STATE_UNIT.fullmatch(unit) or _PROBABILITY.search(text):
        return "state" if averaged == "unknown" else averaged
    if _RAIN.search(text):
        return "rain" if averaged == "unknown" else "unknown"
    if _USE.search(text) and _VOLUME_UNIT.fullmatch(unit):
        return "amount"
    if averaged != "unknown":
        return averaged
    if _AMOUNT.search(text) or (_ENERGY_UNIT.fullmatch(unit) and not _STORED.search(text)):
        return "amount"
    return "maybe rain" if _MAYBE_RAIN.search(text) else "unknown"


def extreme(name: str) -> Literal["minimum", "maximum"] | None:
    """The `min` of `rain 15 min` stands for minutes."""
    text = _MINUTES.sub(" ", _text(name))
    if _MINIMUM.search(text):
        return "minimum"
    return "maximum" if _MAXIMUM.search(text) else None


def is_cumulative(name: str) -> bool:
    return bool(_CUMULATIVE.search(_text(name)))


def is_direction(name: str) -> bool:
    """Whether it is a bearing in degrees, such as the wind's."""
    return bool(_DIRECTION.search(_text(name)))


def is_depth(name: str, unit: str) -> bool:
    """Whether it is measured as rain is, in millimetres or inches."""
    return bool(_DEPTH_UNIT.fullmatch(_unit(unit))) or _text(name).endswith(" mm")


def is_rate(name: str, unit: str, hours: float) -> bool:
    """Whether readings that are `hours` apart refer to another length of time, so do not add up.

    Daily values in mm/day add up. Hourly ones do not, nor do hourly values of `rain 24h`.
    """
    text, per = _text(name), _PER.fullmatch(_unit(unit))
    if per and per[1] in _PERIOD_HOURS:
        return not 0.5 < _PERIOD_HOURS[per[1]] / hours < 2
    if window := _WINDOW.search(text):
        return int(window[1]) * (1 if window[2] else 24) >= 2 * hours
    return bool(_RATE.search(text))


def summed_unit(unit: str) -> str:
    """Daily values in mm/day add up to mm."""
    return unit.partition("/")[0].strip() if _PER.fullmatch(_unit(unit)) else unit
