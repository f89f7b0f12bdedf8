"""Tables of past and current forecasts: the runs of an ensemble, or several models."""

import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io import archives, sheets
from afluente.data.io.cells import Hints, holds_numbers, numbers
from afluente.data.io.codes import without_codes
from afluente.data.io.dates import dates
from afluente.data.io.formats.columns import name_and_unit, names_site, roles, word
from afluente.data.io.headed import headed_tables, header_line
from afluente.data.io.layout import body, filled
from afluente.data.io.messages import assumed, counted, located, quoted, refuse
from afluente.data.io.text import Rows
from afluente.data.io.writing import unguarded

_WORDS = {
    "issued": "issued issue issuedate issuetime issuedat origin init inittime initdate basetime "
    "referencetime forecastreferencetime rundate runtime dateref emissao dataemissao rodada",
    "time": "validtime validdate valid targettime targetdate dateforecast validade dataprevisao",
    "member": "member membro ensemblemember memberid ensemble realization realisation trace number",
    "model": "model modelo",
    "value": "forecast previsao prediction",
}
# An outcome taken for a member would earn all the weight, and leave intervals of no width.
_NO_MEMBER = re.compile(
    r"obs(erv[a-z]*)?\d*|obs(erved)?(flow|value|q)|[qy]obs|actual|truth|measured|y|"
    r"lead.*|horizon.*|step|repeat|unnamed\d+|index|(lower|upper)\d+|pabove.*|converged|"
)
_QUANTILE = re.compile(r"q0\.\d+")
_DAY_AND_MONTH = r"^(\d\d?)[-/.](\d\d?)[-/.]\d{4}"
_RUN = ["site", "variable", "issued", "time"]
_NEEDED = (
    "no header has `issued` and `time`: when each forecast was made, and the time that it is for. "
    "The other columns are `member` or `model` and `value`, or one for each member."
)


def read_ensemble(
    sources: Iterable[Path | pd.DataFrame], hints: Hints, sites: Collection[str] = ()
) -> pd.DataFrame:
    """`site, variable, issued, time, model, member, value`, with "" for a name that is not given.

    A file is a CSV, a workbook, Parquet or a zip of them. One without a column of sites belongs to
    the one of `sites` that it is named after. Files that forecast the same times without naming
    their model are models, named after the files.
    """
    parts = [part for source in sources for part in _parts(source, hints)]
    if not parts:
        raise InputError("No table of forecasts was given.")
    table = pd.concat(parts, keys=range(len(parts)), names=["part", "line"]).reset_index()
    table["site"] = table["site"].mask(
        table["site"].eq("") & table["file"].isin(sites), table["file"]
    )
    key = [*_RUN, "model", "member"]
    table = table.drop_duplicates([*key, "value"])
    nameless = table[table["model"] == ""]
    clashing = nameless.drop_duplicates([*key, "file"]).duplicated(key).any()
    overlapping = table.drop_duplicates([*_RUN, "file"]).duplicated(_RUN).any()
    renamed = table["model"].eq("") & (clashing | (overlapping & table["member"].eq("")))
    table["model"] = table["model"].mask(renamed, table["file"])
    if (twice := table.duplicated(key)).any():
        row = table[twice].iloc[0]
        raise InputError(
            f"{row['place']}: line {row['line']}: {row['model'] or row['member'] or 'the table'} "
            f"has a second, different forecast issued {row['issued']} for {row['time']}. Tell them "
            "apart with a column `member`, `model` or `site`."
        )
    return table[[*key, "value"]].reset_index(drop=True)


def _parts(source: Path | pd.DataFrame, hints: Hints) -> Iterator[pd.DataFrame]:
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index(allow_duplicates=True) if any(source.index.names) else source
        values = frame.astype(object).where(frame.notna(), None).to_numpy()
        with located("the forecasts"):
            table = _table(_headed(sheets.rows_of([list(map(str, frame)), *values])), hints)
        yield table.assign(file="", place="the forecasts")
        return
    archives.check_size(source)
    for file in archives.files(source):
        with located(file.place):
            parquet = sheets.is_parquet(file.data)
            found = (
                _headed(sheets.parquet(file.data)) if parquet else headed_tables(file.data, _fits)
            )
            table = _table(found, hints)
        yield table.assign(file=file.name, place=file.place)


def _headed(rows: Rows) -> list[tuple[Rows, int]]:
    return [(rows, line)] if (line := header_line(rows, _fits)) else []


def _fits(labels: list[str]) -> bool:
    return {"issued", "time"} <= _roles(labels).keys()


def _roles(header: list[str]) -> dict[str, int]:
    """The likeliest column for each role."""
    words, found = list(map(word, header)), {role: own[0] for role, own in roles(header).items()}
    for role, known in _WORDS.items():
        if own := [words.index(name) for name in known.split() if name in words]:
            found[role] = found.get(role, own[0]) if role == "value" else own[0]
    if "site" not in found and (own := [i for i, cell in enumerate(header) if names_site(cell)]):
        found["site"] = own[0]
    return found


def _table(found: Iterable[tuple[Rows, int]], hints: Hints) -> pd.DataFrame:
    tables = [_forecasts(rows, line, hints) for rows, line in found]
    if not tables:
        raise InputError(_NEEDED)
    if (table := pd.concat(tables)).empty:
        raise InputError("it holds no forecast.")
    return table


def _forecasts(rows: Rows, line: int, hints: Hints) -> pd.DataFrame:
    header = filled(rows[line])
    role = _roles(header)
    cells = body(rows, line, when=role["time"])
    if cells.empty:
        return pd.DataFrame()
    table = _times(cells[role["issued"]], cells[role["time"]], hints.dayfirst)
    for name in ("site", "variable", "model", "member"):
        table[name] = cells[role[name]].map(unguarded).map(str) if name in role else ""
        if name in role:
            refuse(table[name] == "", cells[role["time"]], f"has a forecast without a {name}")
    columns = _value_columns(header, role, cells)
    values = numbers(cells[list(columns)], hints, usual=".")
    parts = [
        table.assign(value=values[column], member=name or table["member"])
        for column, name in columns.items()
    ]
    long = pd.concat(parts).dropna()
    kept = without_codes(long.assign(own=long["variable"], variable="forecast"), hints)
    return kept.assign(variable=kept["own"]).drop(columns="own")


def _times(issued: pd.Series, time: pd.Series, dayfirst: bool | None) -> pd.DataFrame:
    """Where only one column shows the order of day and month, the other follows it."""
    for cells in (time, issued):
        if dayfirst is None:
            parts = cells.drop_duplicates().str.extract(_DAY_AND_MONTH).astype(float).max()
            dayfirst = True if parts[0] > 12 else False if parts[1] > 12 else None
    return pd.DataFrame({"issued": dates(issued, dayfirst), "time": dates(time, dayfirst)})


def _value_columns(header: list[str], role: dict[str, int], cells: pd.DataFrame) -> dict[int, str]:
    """The columns of forecasts, each with its member's name in a wide table."""
    others = [i for i in range(len(header)) if i not in role.values() and holds_numbers(cells[i])]
    ignored = [
        i for i in others if _NO_MEMBER.fullmatch(word(header[i])) or _QUANTILE.match(header[i])
    ]
    names = {i: name_and_unit(header[i])[0] for i in others if i not in ignored}
    if "value" in role:
        ignored, names = others, {role["value"]: ""}
    elif not names:
        raise InputError("no column holds forecasts. Add `value`, or a column for each member.")
    elif len(names) == 1:
        names = dict.fromkeys(names, "")
    elif "member" in role:
        raise InputError("there are members, and several columns of numbers. Call one `value`.")
    if len(set(names.values())) < len(names):
        twice = pd.Series(names).loc[lambda s: s.duplicated()].iloc[0]
        raise InputError(f"two columns are called {quoted(twice)}.")
    if ignored:
        listed = ", ".join(quoted(header[i]) for i in ignored[:6])
        assumed(f"did not take {counted(len(ignored), 'column')} for forecasts: {listed}.")
    return names
