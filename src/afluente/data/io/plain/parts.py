"""The tables of one file or sheet: those below one another, and those side by side."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise, zip_longest

import pandas as pd

from afluente.data.io.cells import holds_numbers, is_number
from afluente.data.io.dates import looks_like_date
from afluente.data.io.formats.columns import is_secondary_date, station_in, word
from afluente.data.io.layout import body, filled, is_summary
from afluente.data.io.messages import counted, dropped, quoted
from afluente.data.io.plain.crosstab import candidates
from afluente.data.io.plain.finding import Layout, Lines, named, same_kind
from afluente.data.io.text import Rows

_TITLE_ROWS = 12
_SUMMARY_RATIO = 3  # a table beside another that is this many times longer sums it up


@dataclass
class Section:
    """The rows under one header, which a file may repeat for each page, year or station.

    Attributes:
        line: The header's line.
        titles: The lines of text above each repeat, by the line of its first row.
    """

    layout: Layout
    line: int
    rows: Lines = field(default_factory=list)
    titles: dict[int, list[list[str]]] = field(default_factory=dict)

    def cells(self, source: Rows) -> pd.DataFrame:
        layout = self.layout
        if header := layout.header:
            # A column that has no name may still have values, or a name in another row.
            widths = sorted(len(filled(cells)) for _, cells in self.rows[:100])
            usual = max([widths[len(widths) // 2], *(len(filled(row)) for row in layout.below)])
            width = max(len(filled(header)), min(usual, len(header)), layout.when + 1)
        else:
            width = max(len(filled(cells)) for _, cells in self.rows[:300] if layout.dates(cells))
        return body(source.like(self.rows), -1, layout.when, width, ragged=bool(candidates(header)))

    def by_title(self, labels: Mapping[int, str | None], lines: pd.Index) -> pd.Series:
        """For each line, the label of the last title above it."""
        return pd.Series(labels, dtype=object).reindex(lines, method="ffill")

    def stations(self) -> dict[int, str]:
        found = {line: [*filter(None, map(station_in, rows))] for line, rows in self.titles.items()}
        return {line: names[0] for line, names in found.items() if names}

    def distinct_titles(self) -> dict[int, str]:
        """Of each title, the first line that the others do not share."""
        texts = {line: [_text(row) for row in rows] for line, rows in self.titles.items() if rows}
        shared = set.intersection(*map(set, texts.values())) if texts else set()
        own = {line: [text for text in rows if text not in shared] for line, rows in texts.items()}
        return {line: rows[-1] for line, rows in own.items() if rows}


def _text(cells: list[str]) -> str:
    return " ".join(filter(None, cells))


def sections(rows: Rows, first: Layout) -> list[Section]:
    """The table that starts at `first`, and those below it that are dated in the same way."""
    lines = list(rows.items())
    layouts = list(_layouts(lines, first, rows.delimiter))
    found: dict[str, Section] = {}
    title_start = 0
    for layout, following in zip_longest(layouts, layouts[1:]):
        end = following.start if following else len(lines)
        while following and end > layout.first + 1 and not _has_values(lines[end - 1][1], layout):
            end -= 1
        title = [cells for _, cells in lines[title_start : layout.start]][-_TITLE_ROWS:]
        title_start, line = end, lines[layout.start][0]
        if layout.is_time is not first.is_time:
            count = counted(end - layout.first, "row")
            dropped(f"line {line}: left out a table of {count} that is dated in another way.")
            continue
        if rows.delimiter == " ":  # a shorter row does not show which columns it speaks of
            above = [row for row in layout.above if len(row) == len(layout.header)]
            below = [row for row in layout.below if len(row) == len(layout.header)]
            layout = replace(layout, above=above, below=below)
        section = found.setdefault(_full_header(layout), Section(layout, line))
        section.rows += lines[layout.first : end]
        section.titles[lines[layout.first][0]] = title
    return list(found.values())


def _full_header(layout: Layout) -> str:
    """All that names the columns. The rows above count only if the header repeats a name."""
    names = [cell.lower() for cell in filled(layout.header)]
    return str([names, layout.below, layout.above if len(set(names)) < len(names) else []])


def _has_values(cells: list[str], layout: Layout) -> bool:
    """Whether a row is the table's, and no title. Its date may be missing or damaged."""
    when = layout.when
    own = when < len(cells) and (cells[when][:1].isdigit() or not any(cells[: when + 1]))
    return layout.dates(cells) or (own and any(map(is_number, cells[when + 1 :])))


def _layouts(lines: Lines, layout: Layout, delimiter: str) -> Iterator[Layout]:
    yield layout
    for place, (_, cells) in enumerate(lines):
        if place <= layout.first or (layout.when < len(cells) and cells[layout.when][:1].isdigit()):
            continue
        if layout.dates(cells):
            continue
        following = named(lines, place, delimiter) or _renamed(lines, place, layout)
        if following and not _stands_beside(following, layout):
            if same_kind(following, layout) and following.header == layout.header:
                following = replace(following, below=following.below or layout.below)
            yield (layout := following)


def _stands_beside(following: Layout, layout: Layout) -> bool:
    return following.when >= len(layout.header) > 0 and not any(following.header[: layout.when + 1])


def _renamed(lines: Lines, place: int, layout: Layout) -> Layout | None:
    """A further header that, as the one before it, has no usual name over its dates."""
    cells, when = lines[place][1], layout.when
    if not (when < min(len(cells), len(layout.header)) and cells[when] == layout.header[when]):
        return None
    follows = place + 1 < len(lines) and layout.dates(lines[place + 1][1])
    if not follows or (any(map(is_number, cells)) and cells != layout.header):
        return None
    return Layout(place, place + 1, when, layout.is_time, cells)


def blocks(table: pd.DataFrame, header: list[str], when: int) -> dict[int, list[int]]:
    """The columns of each table that stands side by side with others, by its column of dates.

    A further column of dates starts a table if it is named as the first one or follows an empty
    column. Others, such as the time of a maximum, do not.
    """
    starts = {0: when}
    for column in table.columns[when + 2 : -1]:
        if not _may_start(table, header, when, column):
            continue
        written = table[column][table[column] != ""]
        if len(written) and (looks_like_date(written.iloc[0]) or header[column] == header[when]):
            between = table.columns[max(starts.values()) + 1 : column]
            if any(holds_numbers(table[other]) for other in between):
                # Columns before the dates, such as a station's, may be repeated with them.
                start = column - when
                repeated = start > max(starts.values()) and header[start] == header[0]
                starts[start if repeated else column] = column
    edges = pairwise([*starts, table.shape[1]])
    found = {starts[start]: list(range(start, end)) for start, end in edges}
    for column in list(found)[1:]:
        length = int((table[column] != "").sum())
        differs = word(header[column]) != word(header[when]) or is_summary(header[column + 1])
        if differs and length * _SUMMARY_RATIO < (table[when] != "").sum():
            dropped(f"left out a summary of {counted(length, 'row')} beside the table.")
            del found[column]
    return found


def _may_start(table: pd.DataFrame, header: list[str], when: int, column: int) -> bool:
    stem, first = (re.sub(r"\d+$", "", word(header[c])) for c in (column, when))
    alike = stem == first
    if _first_word(header[column]) == _first_word(header[when]) != first:  # as in `date of rain`
        varies = table[column].nunique() * 2 > (table[column] != "").sum()
        alike |= varies and not is_secondary_date(header[column])
    return alike or (not header[column - 1] and not table[column - 1].any())


def _first_word(cell: str) -> str:
    return re.split(r"[\W_]", cell.lower())[0]


def without_notes(table: pd.DataFrame, header: list[str], columns: list[int]) -> list[int]:
    """The `columns` of numbers, less the few cells beside a table that belong to notes."""
    kept: list[int] = []
    for column in columns:
        written = (table[column] != "").to_numpy()
        gap = any(not header[c] and c not in columns for c in table if columns[0] < c < column)
        at_top = not written[max(len(table) // 3, 1) :].any()
        if kept and written.mean() < 0.5 and (not header[column] or (gap and at_top)):
            line = table.index[written.argmax()]
            dropped(
                f"line {line}: left out {counted(int(written.sum()), 'cell')} beside the table, "
                f"such as {quoted(table[column][line])}."
            )
        else:
            kept.append(column)
    return kept
