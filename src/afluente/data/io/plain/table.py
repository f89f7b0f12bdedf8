"""Plain tables: dates beside one column per variable, the long form, and crosstabs."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io.cells import Hints, holds_numbers, is_blank, numbers
from afluente.data.io.clocks import with_days_ended
from afluente.data.io.formats.columns import ROLES, roles, word
from afluente.data.io.layout import Variable, is_summary, series_table
from afluente.data.io.limits import LimitError
from afluente.data.io.messages import assumed, counted, dropped, quoted, reworded
from afluente.data.io.plain import crosstab, finding, parts, sites
from afluente.data.io.plain.headings import Heading, headings
from afluente.data.io.plain.times import TimeColumns, repeats_time, title_year
from afluente.data.io.text import NoSeriesError, Rows

_DETAIL_ROWS = 10  # more dated rows than this may well have been measurements


def locate(rows: Rows) -> int | None:
    found = finding.find(rows)
    return rows.head()[found[0].start][0] if found else None


def parse(start: int, rows: Rows, name: str, hints: Hints, ignore: str = "") -> pd.DataFrame:
    """Without a column of sites, `name` is the site.

    Args:
        ignore: A pattern for the headers of columns that a format knows to hold no measurement.
    """
    found = finding.find(rows)
    if found is None:
        raise NoSeriesError(f"line {start}: there are no dates with numbers beside them below.")
    layout, passed = found
    for other, length in passed:
        if length > 1:
            tell = assumed if length <= _DETAIL_ROWS else dropped
            line = rows.head()[other.start][0]
            tell(f"line {line}: took {length} dated rows above the table for station details.")
    sections = parts.sections(rows, layout)
    stations = {station for section in sections for station in section.stations().values()}
    return _each(
        [
            partial(_read, section, rows, name, len(stations) > 1, hints, ignore)
            for section in sections
        ]
    )


def _each(readers: list[Callable[[], pd.DataFrame]]) -> pd.DataFrame:
    """The tables of one file. One that cannot be read costs only itself."""
    tables, errors = [], []
    for reader in readers:
        try:
            with reworded(str):
                tables.append(reader())
        except LimitError:
            raise
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0]
    for failure in errors:
        tell = assumed if isinstance(failure, NoSeriesError) else dropped
        tell(f"{failure} Left out this table, one of {len(readers)}.")
    return pd.concat(tables)


def _read(
    section: parts.Section, rows: Rows, name: str, by_station: bool, hints: Hints, ignore: str
) -> pd.DataFrame:
    table, layout = section.cells(rows), section.layout
    header = (layout.header + [""] * table.shape[1])[: table.shape[1]]
    if ignore:
        table[[c for c in table if re.fullmatch(ignore, header[c], re.I)]] = ""
    site = name
    if by_station and section.stations():
        site = section.by_title(section.stations(), table.index).fillna(name)
    usual = "." if rows.delimiter == "," else ""
    found = parts.blocks(table, header, layout.when)
    # Tables side by side are named together, since a row above them may tell them apart.
    numeric = [c for c in table if len(found) > 1 and c not in found and holds_numbers(table[c])]
    names = headings(header, layout.above, layout.below, numeric) if numeric else {}
    readers = []
    for when, columns in found.items():
        cells = table if len(columns) == len(header) else table[columns][table[columns].any(axis=1)]
        own = [cell if column in columns else "" for column, cell in enumerate(header)]
        own_site = site if isinstance(site, str) else site[cells.index]
        readers.append(_Block(section, cells, own, when, own_site, hints, usual, names).read)
    return _each(readers)


@dataclass
class _Block:
    """One table's cells. Each step takes the columns that it explains out of `table`.

    Attributes:
        when: The column that dates the rows.
        usual: The decimal mark to take where no cell shows it.
        names: The headings, if they were settled together with those of other tables.
    """

    section: parts.Section
    table: pd.DataFrame
    header: list[str]
    when: int
    site: str | pd.Series
    hints: Hints
    usual: str
    names: dict[int, Heading]
    variable: str | pd.Series = ""
    unit: str | pd.Series = ""

    def read(self) -> pd.DataFrame:
        if self.table.empty:
            raise NoSeriesError("there are no values below the header.")
        columns = TimeColumns(self.table, self.header, self.hints)
        time = columns.days(self.when, self.section.layout.is_time, self._title_years())
        across = self._across(time)
        time = time if across else columns.with_clock(time)
        grid = self.table[list(across.columns) if across else []]
        self._remove([*columns.used, *grid])
        self._identify(time, has_values=across is not None)
        if across is None:
            if part := crosstab.nearly([self.header[column] for column in self.table], time):
                assumed(
                    f"read the numbered columns as separate variables. If they are {part}s, give "
                    f"every {part} a column with its number."
                )
            return self._by_column(with_days_ended(time, self.site))
        with reworded(f"line {self.section.line}: {{}}".format):
            times = crosstab.stamps(across, time, columns.year_ends)
        if all(self.header[column].isdigit() for column in across.columns):
            first, *_, last = (self.header[column] for column in across.columns)
            assumed(f"read the columns {first} to {last} as {across.part}s.")
        others = [c for c in self.table if self.header[c] and holds_numbers(self.table[c])]
        self._skip(
            [c for c in others if not is_summary(self.header[c])],
            f"numbers beside the {across.part}s",
        )
        values = crosstab.cell_values(grid, times, self.hints, self.usual)
        name = (across.stem or "value") if isinstance(self.variable, str) else self.variable
        return crosstab.unstacked(self.site, Variable(name, self.unit), time.index, times, values)

    def _remove(self, columns: list[int]) -> None:
        self.table = self.table.drop(columns=columns, errors="ignore")

    def _title_years(self) -> pd.Series | None:
        if self.section.layout.is_time is not finding.is_day:
            return None
        name = [[self.site]] if isinstance(self.site, str) else []
        found = {
            line: title_year(rows[-1:]) or title_year(rows) or title_year(name)
            for line, rows in self.section.titles.items()
        }
        return self.section.by_title(found, self.table.index)

    def _across(self, time: pd.Series) -> crosstab.Across | None:
        is_time, found = self.section.layout.is_time, crosstab.candidates(self.header)
        if is_time in (finding.is_day, finding.is_month):
            return found.get("month" if is_time is finding.is_day else "year")
        if is_time is finding.is_year_or_two:
            return found.get("month")
        found = {part: across for part, across in found.items() if part in ("day", "hour")}
        return next((a for a in found.values() if crosstab.fits_rows(a, time, self.table)), None)

    def _identify(self, time: pd.Series, has_values: bool) -> None:
        """Find each row's site and, in the long form, its variable and unit."""
        named = {
            role: columns[0]
            for role, columns in roles(self.header).items()
            if columns[0] in self.table
        }
        if found := sites.site_columns(self.table, self.header, time, self.when, has_values):
            self.site = sites.site_names(self.table[found[0]])
            self._remove(found)
        if (column := named.get("variable")) is not None and (
            has_values or "value" in named or sites.repeats(time, self.site)
        ):
            self.variable = sites.site_names(self.table[column])
            self.unit = self.table[named["unit"]] if "unit" in named else ""
            self._remove([column, named.get("unit", column)])
            if "value" in named and not has_values:
                self.table = self.table[[named["value"]]]
        if not sites.repeats(time, self.site, self.variable):
            return
        if not found and len(titles := self.section.distinct_titles()) > 1:
            by_title = self.section.by_title(titles, time.index).fillna(self.site)
            if not sites.repeats(time, by_title, self.variable):
                self.site = by_title
                return
        known = self.site, self.variable
        if apart := sites.separating(self.table, self.header, time, *known, has_values=has_values):
            self._remove(apart[0])
            if not found:
                self.site = apart[1]
            elif isinstance(self.variable, str):
                self.variable = apart[1]
            else:
                self.site = self.site + " " + apart[1]

    def _by_column(self, time: pd.Series) -> pd.DataFrame:
        # Without a header, a name such as column_3 depends on no guess about the other columns.
        numeric = (holds_numbers(cells) for _, cells in self.table.items())
        numbered = not any(self.header) and sum(numeric) > 1
        columns = self._measured()
        names = self.names or headings(
            self.header, self.section.layout.above, self.section.layout.below, columns
        )
        shown = {c: names[c].name or c for c in columns}
        labels = list(shown.values()) if len(set(shown.values())) == len(columns) else columns
        values = numbers(self.table[columns].set_axis(labels, axis=1), self.hints, self.usual)
        values.columns = columns
        dates = [c for c in columns if repeats_time(values[c], time)]
        if len(dates) < len(columns):
            self._skip(dates, "date parts")
            columns = [column for column in columns if column not in dates]
        if not columns:
            raise NoSeriesError("there is no column of numbers beside the dates.")
        given = [names[column] for column in columns if names[column].name]
        if len(set(given)) < len(given):
            raise InputError(
                f"line {self.section.line}: each column of numbers needs a name of its own."
            )
        alone = len(columns) == 1 and not self.names and not numbered
        return pd.concat(
            series_table(
                names[c].site or self.site, self._named(names[c], c, alone), time, values[c]
            )
            for c in columns
        )

    def _named(self, heading: Heading, column: int, alone: bool) -> Variable:
        name = heading.name or ("value" if alone else f"column_{column + 1}")
        if isinstance(self.variable, str):
            return Variable(name, heading.unit, heading.kind)
        unit = heading.unit if isinstance(self.unit, str) else self.unit
        return Variable(self.variable if alone else self.variable + f" {name}", unit)

    def _measured(self) -> list[int]:
        """The columns that hold measurements. The others are named in a notice."""
        table, header = self.table, self.header
        if not isinstance(self.variable, str) and table.shape[1] == 1:
            return list(table)
        numeric = [column for column in table if holds_numbers(table[column])]
        text = [c for c in table if c not in numeric and not all(map(is_blank, table[c].unique()))]
        self._skip([c for c in text if ROLES.get(word(header[c])) != "time"], "text")
        extra = [
            c for c in numeric if sites.is_bookkeeping(table[c], header, c, self.when, self.site)
        ]
        if len(extra) == len(numeric):
            extra = [column for column in extra if word(header[column]) in ROLES]
        self._skip(extra, "date parts, row numbers, flags or station details")
        kept = [column for column in numeric if column not in extra]
        return parts.without_notes(table, header, kept) if any(header) else kept

    def _skip(self, columns: list[int], reason: str) -> None:
        if columns:
            names = ", ".join(quoted(self.header[c] or f"column {c + 1}") for c in columns[:8])
            assumed(f"skipped {counted(len(columns), 'column')} of {reason}: {names}.")
