"""The site, name, unit and kind of each column, from a header of one row or several."""

import re
from collections import Counter
from dataclasses import dataclass, replace

from afluente.data.io.cells import is_blank, is_number
from afluente.data.io.formats.columns import ROLES, name_and_unit, names_site, word
from afluente.data.io.layout import filled, is_units
from afluente.data.io.messages import assumed, counted, dropped, quoted

_UNIT = re.compile(
    r"[(\[].+[)\]]|(?:[cmk]?m|hm|ft|in|[mk]?l|[mk]?g|[kmg]?w|[km]?j|r\$|us\$)"
    r"\^?[23²³]?(?:[/ .].{1,8})?"
    r"|%|[°º] ?[cf]?|deg ?[cf]?|[hk]?pa|mbar|cfs|cumecs?|volts?|[kmg]w(?:h|med)|feet|inches|meters",
    re.I,
)
_TYPE = re.compile(
    r"\d+[sdn]|<\w{3,4}>|(?:u?int|float|datetime|real)\d*(?:\[ns\])?|integer|double|numeric|number"
    r"|string|str|text|char|character|object|date|timestamp|bool(?:ean)?",
    re.I,
)
_KINDS = {"avg": "mean", "mean": "mean", "min": "minimum", "max": "maximum"}
_KINDS |= {"tot": "sum", "sum": "sum", "etsz": "sum"}
_OTHER_STATISTICS = {"smp", "std", "tmx", "tmn", "smm", "wvc", "rso", "med"}  # Campbell's


@dataclass(frozen=True)
class Heading:
    name: str
    unit: str = ""
    kind: str = ""
    site: str = ""


def _mostly(cells: list[str], fits: re.Pattern[str]) -> bool:
    written = [cell for cell in cells if not is_blank(cell) and cell != "#"]
    return sum(fits.fullmatch(cell) is not None for cell in written) * 2 > len(written)


def is_unit_row(cells: list[str]) -> bool:
    return _mostly(cells[1:], _UNIT) and not any(map(is_number, cells))


def is_type_row(cells: list[str]) -> bool:
    """Whether a row gives each column's type, as `5s 20d 14n` and `date, float` do."""
    return len(filled(cells)) > 1 and all(_TYPE.fullmatch(cell) for cell in filled(cells))


def _is_statistic_row(cells: list[str]) -> bool:
    written = [cell.lower() for cell in cells if cell]
    return sum(cell in _KINDS or cell in _OTHER_STATISTICS for cell in written) * 2 > len(written)


def headings(
    header: list[str], above: list[list[str]], below: list[list[str]], columns: list[int]
) -> dict[int, Heading]:
    """The headings of the columns of values.

    The rows `above` and `below` the header, the nearest first, add to the names only while some
    are empty or alike. Those below also give units and kinds.
    """
    below = [row for row in below if not is_type_row(row)]
    names = [_cell(header, column) for column in columns]
    if above and _mostly(names, _UNIT) and all(_cell(above[0], column) for column in columns):
        header, above, below = above[0], above[1:], [header, *below]
    labelled = [row for row in below + above if ROLES.get(word(row[0])) == "unit"]
    units = next(iter(labelled or filter(is_unit_row, below)), [])
    above = [row for row in above if row is not units]
    statistics = next(filter(_is_statistic_row, below), [])
    found = {column: Heading(_cell(header, column)) for column in columns}
    spare = []
    for row in below:
        spanned = {c: replace(h, name=h.name or _spanning(header, c)) for c, h in found.items()}
        joined = {c: _joined(heading, row, _cell(row, c), False) for c, heading in spanned.items()}
        if row is not units and _distinct(joined) > _distinct(found):
            found = joined
        elif row is not units and row is not statistics:
            spare.append(row)
    for row in above:
        joined = {c: _joined(heading, row, _spanning(row, c), True) for c, heading in found.items()}
        found = joined if _distinct(joined) > _distinct(found) else found
    if not units and spare and is_units(spare[0]):
        units = spare.pop(0)
    if details := [row for row in spare if not is_units(row)]:
        first = quoted(" ".join(filter(None, details[0])))
        tell = assumed if all(row[0] for row in details) else dropped  # a label marks a detail
        tell(f"skipped {counted(len(details), 'undated row')} below the header: {first}.")
    for column, heading in found.items():
        name, unit = name_and_unit(heading.name)
        if not unit and not is_blank(stated := _cell(units, column)):
            unit = stated.strip("()[]")
        kind = _KINDS.get(_cell(statistics, column).lower(), "")
        found[column] = Heading(name, unit, kind, heading.site)
    return _with_neighbours(_with_brackets(found))


def _with_neighbours(found: dict[int, Heading]) -> dict[int, Heading]:
    """In `Niño 3, anomaly, Niño 4, anomaly`, each anomaly is that of the column before it."""
    counts = Counter(found.values())
    named = dict(found)
    for heading in (heading for heading in counts if counts[heading] > 1 and heading.name):
        before = {c: found.get(c - 1) for c in found if found[c] == heading}
        names = {c: other.name for c, other in before.items() if other and counts[other] == 1}
        if len(names) == len(before):
            named |= {
                c: replace(heading, name=f"{name} {heading.name}") for c, name in names.items()
            }
    return named


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _spanning(row: list[str], column: int) -> str:
    """A merged cell is saved in the first of its columns. A lone cell at the start is a title."""
    if len(filled(row)) < 2:
        return ""
    return next(filter(None, reversed(row[: column + 1])), "")


def _joined(heading: Heading, row: list[str], cell: str, is_above: bool) -> Heading:
    if names_site(row[0]):
        return replace(heading, site=cell)
    if is_above:
        return replace(heading, name=f"{cell} {heading.name}".strip())
    name, unit = name_and_unit(heading.name)
    return replace(heading, name=f"{name} {cell}".strip() + f" ({unit})" * bool(unit))


def _distinct(found: dict[int, Heading]) -> int:
    return len({heading for heading in found.values() if heading.name})


def _with_brackets(found: dict[int, Heading]) -> dict[int, Heading]:
    """Columns that differ only by their brackets keep them."""
    units: dict[tuple[str, str], set[str]] = {}
    for heading in found.values():
        units.setdefault((heading.site, heading.name), set()).add(heading.unit)
    return {
        column: replace(heading, name=f"{heading.name} ({heading.unit})")
        if heading.unit and len(units[heading.site, heading.name]) > 1
        else heading
        for column, heading in found.items()
    }
