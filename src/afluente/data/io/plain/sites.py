"""The columns that say whose value a row holds, and the others that hold no measurement."""

import re
import unicodedata

import pandas as pd

from afluente.data.io.cells import holds_numbers, whole, wholes
from afluente.data.io.clocks import looks_like_clock
from afluente.data.io.dates import looks_like_date
from afluente.data.io.formats.columns import ROLES, is_identifier, names_site, roles, word
from afluente.data.io.messages import MAX_DAMAGE, assumed, counted, quoted
from afluente.data.io.writing import unguarded

_REPEATED = 0.25  # of the rows repeat a time where a table holds several series
_CODE_DIGITS = 5  # a whole number of this length that hardly changes is a station's number
_EVIDENCE = 10  # rows; in fewer, a measurement can stay the same or rise by one by chance
_MAX_FLAGS = 20  # different quality codes in one column
_COUNTER = re.compile(
    r"|unnamed\d*|x\d?|i|id|idx|index|n|no|nr|num|numero|number|rows?|rownames?|rowid|record|recno"
    r"|recordnumber|rn|obs|seq|linha|line|item|ordem|registro|count|counter|fid|objectid|scan"
)
_QUALITY = re.compile(
    r"flags?|q[ac]|qual(ity)?(code|flag|control\w*)?|qualidade|status|nivelconsistencia|consistencia|qn\d*"
    r"|.+(qc|qcflag|qflag|status|statut|qualitycode)|cq.+|qc.+"
)
_FIXED = re.compile(
    r"ms|long|alt|alti|altitude|elev|elevation|area|areadrenagem|areakm2|[xyz]|utm\w*"
)


def repeats(time: pd.Series, *others: str | pd.Series) -> bool:
    """Whether many rows share their time, and all the `others` too."""
    columns = [time, *(other for other in others if not isinstance(other, str))]
    return bool(pd.concat(columns, axis=1)[time.notna()].duplicated().mean() > _REPEATED)


def site_columns(
    table: pd.DataFrame, header: list[str], time: pd.Series, when: int, has_values: bool
) -> list[int]:
    """The columns that name or number the site, the best first.

    `has_values` says that the values are elsewhere, so the table need not keep a column for them.
    """
    named = roles(header)
    usual = [column for column in named.get("site", []) if column in table]
    others = [column for column in table if column not in usual and names_site(header[column])]
    others.sort(key=lambda column: not is_identifier(header[column]))
    found = [
        column
        for column in usual + others
        if (column in usual and "variable" in named)
        or _holds_sites(table[column], header[column], time, column in usual)
    ]
    if found:
        return found
    # A lone number without a name may be a placeholder, so the file's name stays the site.
    codes = [c for c in table if c < when and _holds_codes(table[c]) and table[c].nunique() > 1]
    rest = (holds_numbers(table[column]) for column in table if column not in codes)
    return codes if codes and (has_values or any(rest)) else []


def _holds_sites(cells: pd.Series, name: str, time: pd.Series, usual: bool) -> bool:
    """Whether a column headed "reservoir" names reservoirs, or holds one's level."""
    distinct = cells.nunique()
    numeric = holds_numbers(cells)
    if distinct == 1:
        return cells.iloc[0] != "" and (usual or (numeric and is_identifier(name)))
    if repeats(time):
        few_times = time.nunique() < 3
        return not numeric or distinct * 2 <= len(cells) or (usual and few_times)
    if numeric:
        numbered = is_identifier(name) or (
            wholes(cells).notna().all() and distinct * 10 <= len(cells)
        )
        return _holds_codes(cells) or (numbered and _in_blocks(cells))
    if word(name) in ("code", "codigo", "cod") and cells.str.len().max() <= 3:
        return False  # quality codes such as A and P
    return usual or _in_blocks(cells)


def _in_blocks(cells: pd.Series) -> bool:
    """Whether each value fills one run of rows."""
    return bool((cells != cells.shift()).sum() == cells.nunique() <= len(cells) / 2)


def _holds_codes(cells: pd.Series) -> bool:
    first = cells.iloc[0]
    if not (first.isdigit() and len(first) >= _CODE_DIGITS and _in_blocks(cells)):
        return False
    return all(cell.isdigit() and len(cell) >= _CODE_DIGITS for cell in cells.unique())


def site_names(cells: pd.Series) -> pd.Series:
    """Names of sites or variables, with rare slips such as `Rain.` for `rain` put right.

    A name that is written only in the first of its rows holds for them all.
    """
    empty = cells == ""
    if empty.mean() > 0.5 and not empty.iloc[0]:
        cells = cells.mask(empty).ffill()
    usual: dict[str, str] = {}
    counts, names = cells.value_counts(), {}
    for cell, count in counts.items():
        first = usual.setdefault(unicodedata.normalize("NFKC", cell).casefold().rstrip("."), cell)
        if is_slip := count <= MAX_DAMAGE * counts[first]:
            assumed(f"read {quoted(cell)} as {quoted(first)} in {counted(count, 'row')}.")
        names[cell] = unguarded(first if is_slip else cell)
    return cells.map(names)


def separating(
    table: pd.DataFrame,
    header: list[str],
    time: pd.Series,
    *known: str | pd.Series,
    has_values: bool,
) -> tuple[list[int], pd.Series] | None:
    """The columns that tell apart the rows of one time, with a name for each row."""
    keys = [time, *(other for other in known if not isinstance(other, str))]
    numeric = [column for column in table if holds_numbers(table[column])]
    named = roles(header)
    options = [[column] for column in table if column not in numeric and _may_name(table[column])]
    if place := [named[role][0] for role in ("latitude", "longitude") if role in named]:
        options.append([column for column in place if column in table])
    options += [
        [column]
        for column in (numeric if has_values else numeric[:-1])
        if table[column].nunique() * 3 <= len(table) and wholes(table[column]).notna().all()
    ]
    for columns in filter(None, options):
        cells = [table[column] for column in columns]
        # A few rows may be given twice all the same.
        if pd.concat([*keys, *cells], axis=1).duplicated().mean() < 0.02:
            if columns[0] in numeric:
                names = " and ".join(quoted(header[c] or f"column {c + 1}") for c in columns)
                assumed(f"took {names} to tell apart the series that share their times.")
            return columns, site_names(
                cells[0].str.cat(cells[1:], sep=" ") if cells[1:] else cells[0]
            )
    return None


def _may_name(cells: pd.Series) -> bool:
    first = cells.iloc[0]
    return bool((cells != "").all()) and not (looks_like_date(first) or looks_like_clock(first))


def is_bookkeeping(
    cells: pd.Series, header: list[str], column: int, when: int, site: str | pd.Series
) -> bool:
    """Whether a column of numbers holds parts of the date, row numbers, flags or coordinates."""
    name, leads = word(header[column]), column < when
    if ROLES.get(name) not in (None, "site", "variable", "value", "unit"):
        return True
    if is_identifier(header[column]) or (leads and _holds_codes(cells)):
        return True
    if len(cells) > _EVIDENCE and (_FIXED.fullmatch(name) or (leads and whole(cells.iloc[0]))):
        sites = 1 if isinstance(site, str) else site.nunique()
        if cells.nunique() <= sites:
            return True
    return _counts_rows(cells, header[column], leads) or _holds_flags(cells, name, header)


def _counts_rows(cells: pd.Series, heading: str, leads: bool) -> bool:
    """`leads` says that the column stands before the dates, as a counter of any name may."""
    named = bool(_COUNTER.fullmatch(word(heading))) and (leads or heading != "")
    if not (named or (leads and len(cells) > _EVIDENCE)):
        return False
    steps = wholes(cells).diff().iloc[1:]
    if not heading and cells.name == 0 and len(steps) and steps.notna().all() and cells.is_unique:
        return True  # pandas and R keep the numbers of the rows that are left
    return bool(max((steps == 1).mean(), (steps == -1).mean()) > 0.9)


def _holds_flags(cells: pd.Series, name: str, header: list[str]) -> bool:
    """Quality codes, under a name such as `qc`, or `flow_flag` or `QRR` beside `flow` or `RR`."""
    others = {word(cell) for cell in header if len(word(cell)) > 1} - {name}
    if _QUALITY.fullmatch(name) or name.removesuffix("flag") in others:
        most = _MAX_FLAGS
    elif name.removeprefix("q") in others:  # which could be a flow too
        most = _MAX_FLAGS // 5
    else:
        return False
    return bool(
        cells.nunique() <= most and wholes(cells[cells != ""].str.lstrip("-")).notna().all()
    )
