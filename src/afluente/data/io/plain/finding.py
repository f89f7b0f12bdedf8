"""Where a table stands among titles and notes: its header, its first row and its dates."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile

from afluente.data.io import limits
from afluente.data.io.cells import is_blank, is_number, whole
from afluente.data.io.clocks import looks_like_clock
from afluente.data.io.dates import MONTHS, looks_like_date, looks_like_serial, year_number
from afluente.data.io.formats.columns import (
    abbreviated,
    date_columns,
    is_secondary_date,
    roles,
    word,
)
from afluente.data.io.layout import filled
from afluente.data.io.plain import crosstab, headerless
from afluente.data.io.plain.headings import is_type_row, is_unit_row
from afluente.data.io.text import Rows

Lines = list[tuple[int, list[str]]]
Test = Callable[[str], bool]

SPLIT_YEAR = re.compile(r"(\d{4}) ?[-/] ?(\d\d|\d{4})")
_BELOW = 15  # rows of units, types and station details that may stand between header and values
_ABOVE = 4  # rows over a header that may be part of it
_SURE = 40  # so many dated rows are the table, and not the details of a station above it
_DETAILS = {"latitude", "lat", "longitude", "lon", "long", "altitude", "elevation", "area"}
_DATE_PATTERN = re.compile(r"[ymdaj]{4,}[hms]*")


@dataclass(frozen=True)
class Layout:
    """A table's place in a file, with positions counted among the rows that are not empty.

    Attributes:
        start, first: The positions of the header and of the first row of values.
        when: The column that dates a row. `is_time` recognises its cells.
        above, below: The rows that may add to the header, the nearest first.
    """

    start: int
    first: int
    when: int
    is_time: Test
    header: list[str]
    above: list[list[str]] = field(default_factory=list)
    below: list[list[str]] = field(default_factory=list)

    def dates(self, cells: list[str]) -> bool:
        return self.when < len(cells) and self.is_time(cells[self.when])


def is_year(cell: str) -> bool:
    return limits.FIRST_YEAR <= (year_number(cell) or 0) <= limits.LAST_YEAR


def is_year_or_two(cell: str) -> bool:
    """A year, or a water year such as 2019/20."""
    both = SPLIT_YEAR.fullmatch(cell)
    return is_year(cell) or bool(both and str(int(both[1]) + 1).endswith(both[2]))


def is_short_year(cell: str) -> bool:
    return len(cell) <= 2 and cell.isdigit()


def is_month(cell: str) -> bool:
    return 1 <= (whole(cell) or MONTHS.get(word(cell), 0)) <= 12


def is_day(cell: str) -> bool:
    return 1 <= (whole(cell) or 0) <= 31


def find(rows: Rows) -> tuple[Layout, list[tuple[Layout, int]]] | None:
    """The longest table that starts in the first rows, and those above it with their lengths."""
    lines = rows.head()
    found: list[tuple[Layout, int]] = []
    place = 0
    while place < len(lines) and not (found and found[-1][1] >= _SURE):
        layout = named(lines, place, rows.delimiter)
        if not layout and not (found and found[-1][0].dates(lines[place][1])):
            layout = _unnamed(lines, place, rows.delimiter)
        if layout:
            found.append((layout, 0))
            place = max(place, layout.first)
        if found and found[-1][0].dates(lines[place][1]):
            found[-1] = (found[-1][0], found[-1][1] + 1)
        place += 1
    if not found:
        return None
    longest = max(found, key=lambda pair: pair[1])[0]
    # A table may come in several parts, of which the first is short.
    first = next(i for i, (layout, _) in enumerate(found) if same_kind(layout, longest))
    return found[first][0], found[:first]


def same_kind(one: Layout, other: Layout) -> bool:
    """Whether two tables date their rows alike, and so may be parts of one."""
    up_to_dates = [[*map(word, layout.header[: layout.when + 1])] for layout in (one, other)]
    return one.is_time is other.is_time and up_to_dates[0] == up_to_dates[1]


def named(lines: Lines, place: int, delimiter: str) -> Layout | None:
    """The table whose header is at `place` and names its time, if the rows below bear that out."""
    cells = lines[place][1]
    header = _uncommented(cells, delimiter)
    if not (options := _time_options(header)):
        return None
    rest = ((i, lines[i][1]) for i in range(place + 1, len(lines)))
    rows = islice(((i, row) for i, row in rest if not _is_comment(row, options[0])), _BELOW)
    for first, row in rows:
        fitted = _fitted(header, row, options, delimiter)
        if dating := _dating(fitted, [row for _, row in lines[first : first + _SURE]]):
            loose = delimiter == " " or _is_comment(cells)
            if loose and not len(filled(row)) - 1 <= len(fitted) <= len(row) + (len(row) > 2):
                return None  # these are the words of a title
            return _layout(lines, place, first, *dating, fitted)
        is_wider = len(filled(row)) > len(cells) and not any(map(is_number, row))
        if is_wider or (_time_options(row) and not _spells_out_dates(row, options)):
            return None
    return None


def _is_comment(cells: list[str], when: int = 0) -> bool:
    """A row of units may start with # too, and so may the name of a site."""
    if not cells[0].startswith("#") or (0 < when < len(cells) and looks_like_date(cells[when])):
        return False
    return not is_unit_row(cells)


def _uncommented(cells: list[str], delimiter: str) -> list[str]:
    return cells[1:] if delimiter == " " and cells[0] == "#" else cells


def _time_options(header: list[str]) -> list[int]:
    """The columns that may date the rows. There are none in a row that is no header."""
    if len(header) < 2 or _holds_date(header):
        return []
    named = roles(header)
    options = date_columns(header) + [
        c for r in ("year", "water year", "month", "day") for c in named.get(r, [])
    ]
    options += abbreviated(header, "year") if abbreviated(header, "month") else []
    return options or ([0] if crosstab.candidates(header).keys() - {"hour"} else [])


def _holds_date(cells: list[str]) -> bool:
    """Eight digits in a header are more likely a station's number."""
    return any(looks_like_date(cell) and not cell.isdigit() for cell in cells[:20])


def _spells_out_dates(row: list[str], options: list[int]) -> bool:
    """Whether a row only describes the columns, as `yyyy-mm-dd` and `date, float` do."""
    cells = (word(row[column]) for column in options if column < len(row))
    return is_type_row(row) or any(map(_DATE_PATTERN.fullmatch, cells))


def _fitted(header: list[str], row: list[str], options: list[int], delimiter: str) -> list[str]:
    """The header with the cell that it lacks: over R's row names, or over a time of day."""
    when = options[0]
    if len(row) == len(header) + 1 and not looks_like_date(row[when]):
        return ["", *header] if looks_like_date(row[when + 1]) else header
    if delimiter == " " and len(row) > len(header) and looks_like_clock(row[when + 1]):
        extra = 1 + (len(row) > len(header) + 1 and row[when + 2].lower() in ("am", "pm"))
        return [*header[: when + 1], *["hour", ""][:extra], *header[when + 1 :]]
    return header


def _dating(header: list[str], rows: list[list[str]]) -> tuple[int, Test] | None:
    """The column that dates the first of `rows`, and the test for its cells."""
    row, named, across = rows[0], roles(header), crosstab.candidates(header)

    def first(columns: list[int], test: Test) -> tuple[int, Test] | None:
        return next(((c, test) for c in columns if c < len(row) and test(row[c])), None)

    years, months, days = (named.get(role, []) for role in ("year", "month", "day"))
    years = years or named.get("water year", [])
    all_years, all_months = (
        years + abbreviated(header, "year"),
        months + abbreviated(header, "month"),
    )
    labelled = list(range(min(across["month"].columns))) if "month" in across else []
    if "month" in across and not months and (by_year := first(years + labelled, is_year_or_two)):
        return by_year
    by_name = first(date_columns(header) + years + months + days, looks_like_date)
    if by_name and not is_secondary_date(header[by_name[0]]):
        return by_name
    anywhere = [c for c, cell in enumerate(row[:50]) if not cell.isdigit()]
    by_cell = by_name or first(anywhere, looks_like_date)
    finer = all_months + named.get("day of year", []) + abbreviated(header, "day of year")
    if finer and (by_year := first(all_years, is_year) or first(all_years, is_short_year)):
        parts = [by_year[0], *finer, *days, *abbreviated(header, "day")]
        distinct = {tuple(cells[c] for c in parts if c < len(cells)) for cells in rows}
        return by_cell if by_cell and len(distinct) * 2 <= len(rows) else by_year
    if found := by_cell or first(date_columns(header) + years + months + days, looks_like_serial):
        return found
    if "month" in across:
        return first(days + abbreviated(header, "day"), is_day)
    if "year" in across:
        return first(all_months or list(range(min(across["year"].columns)))[:1], is_month)
    return None


def _layout(
    lines: Lines, start: int, first: int, when: int, is_time: Test, header: list[str]
) -> Layout:
    while first > start + 1 and _is_damaged_row(lines[first - 1][1], when):
        first -= 1
    below = [cells for _, cells in lines[start + 1 : first] if not _is_comment(cells)]
    layout = Layout(start, first, when, is_time, header, below=below)
    if start == first:
        return layout  # without a header, what stands above is a title
    above = (cells for _, cells in reversed(lines[max(start - _ABOVE, 0) : start]))
    return replace(layout, above=list(takewhile(lambda row: not layout.dates(row), above)))


def _is_damaged_row(cells: list[str], when: int) -> bool:
    """A first row whose date cannot be read must not pass for a header or a title."""
    return len(cells) > max(when, 1) and cells[when][:1].isdigit() and not is_type_row(cells)


def _unnamed(lines: Lines, place: int, delimiter: str) -> Layout | None:
    """The table whose first row is at `place`, known by its cells alone."""
    cells = lines[place][1]
    if len(cells) < 2 or cells[0].endswith(":") or cells[0].startswith("#"):
        return None
    dated = [i for i, cell in enumerate(cells[:50]) if looks_like_date(cell)]
    when = min(dated, key=lambda i: cells[i].isdigit(), default=None)
    parts = _time_parts(lines, place) if when is None or cells[when].isdigit() else None
    if parts:
        when = parts.index("year")
    elif when is None or not _opens_table(when, [row for _, row in lines[place : place + 2]]):
        return None
    while not parts and place and _is_damaged_row(lines[place - 1][1], when):
        place -= 1
    start, header = _header_above(lines, place, when, delimiter)
    if parts:
        header = [
            part or name for part, name in zip(parts, header + [""] * len(parts), strict=False)
        ]
    is_time = looks_like_date if not parts else is_year_or_two if "m12" in parts else is_year
    return _layout(lines, start, place, when, is_time, header)


def _time_parts(lines: Lines, place: int) -> list[str] | None:
    def fits(cells: list[str]) -> bool:
        return headerless.starts_with_year(cells) and sum(map(is_number, cells[:4])) >= 2

    def alike(one: list[str], other: list[str]) -> bool:
        return fits(one) and abs(len(one) - len(other)) <= len(other) // 8

    cells = lines[place][1]
    if not fits(cells) or (place and alike(lines[place - 1][1], cells)):
        return None  # a run of rows is tried once, from its start
    if not all(fits(row) for _, row in lines[place : place + 3]):
        return None
    if not any(alike(row, cells) for _, row in lines[place + 1 : place + 4]):
        return None
    return headerless.time_names([row for _, row in lines[place:] if fits(row)])


def _opens_table(when: int, rows: list[list[str]]) -> bool:
    """A title may hold a date too, but a header or another title follows it."""
    follows = all(any(looks_like_date(c) or is_number(c) for c in row) for row in rows[1:])
    others = [cell for i, cell in enumerate(rows[0]) if i != when]
    return follows and any(is_number(cell) or is_blank(cell) for cell in others)


def _describes_columns(cells: list[str]) -> bool:
    return is_type_row(cells) or is_unit_row(cells) or word(cells[0]) in _DETAILS


def _header_above(lines: Lines, first: int, when: int, delimiter: str) -> tuple[int, list[str]]:
    """The position and cells of a header that names no time. No cells if there is no header."""
    row, start = lines[first][1], first - 1
    while start > 0 and _describes_columns(lines[start][1]):
        if len(filled(lines[start - 1][1])) < max(len(filled(lines[start][1])) - 1, 2):
            break
        start -= 1
    cells = lines[start][1] if start >= 0 else [""]
    header = _uncommented(cells, delimiter)
    if len(header) == len(row) - 1 and when == 0 and not any(map(is_number, header)):
        # R writes no name over its dates. With commas, the rows may hold a decimal comma instead.
        if delimiter == " " and looks_like_clock(row[1]):
            return start, [header[0], "hour", *header[1:]]
        if len(header) > 1 and (delimiter != "," or "." in "".join(row[1:])):
            return start, ["", *header]
    is_detail = cells[0].endswith(":") or (len(header) < len(filled(row)) and is_number(cells[-1]))
    is_prose = (delimiter == " " or _is_comment(cells)) and (
        len(header) != len(row)
        or any(cell.endswith((",", ":")) or is_year(cell) for cell in header)
    )
    if len(filled(header)) < 2 or is_detail or is_prose or _holds_date(header):
        return first, []
    return start, header
