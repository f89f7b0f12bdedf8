"""One value for each site, variable and time, where the input gives several."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io.messages import assumed, counted, dropped
from afluente.data.variable_names import quantity

IDENTITY = ["site", "variable", "time"]

# More values in conflict than these shares suggest several series that nothing tells apart.
_MAX_CONFLICT, _MAX_CONFLICT_WITHOUT_SITES = 0.5, 0.1
_FEW = 10  # values; a share of a very short table says little
_TIP_SIZES = (0.01, 0.1, 0.2, 0.25, 0.254, 0.5, 1)  # in inches, millimetres or tips
_MIN_TIP_SHARE = 0.6  # of the rows of a bucket's log hold a single tip
# Clocks go back on a Saturday night, in the autumn of either hemisphere.
_CHANGE_MONTHS = (2, 3, 4, 9, 10, 11)
_CHANGE_HOURS = {5: (23,), 6: (0, 1, 2, 3)}


def merge_repeats(table: pd.DataFrame) -> pd.DataFrame:
    """Join the rows of one table that share a stamp with good reason.

    Those are readings that the format marks as `averaged`, the tips of a rain gauge's bucket, and
    the hour that comes twice when summer time ends. The table is in the file's order.
    """
    repeated = table.duplicated(IDENTITY, keep=False).to_numpy()
    if not repeated.any():
        return table
    values = table["value"].to_numpy().copy()
    if "averaged" in table:
        rows = np.flatnonzero(repeated & table["averaged"].to_numpy())
        values[rows] = table.iloc[rows].groupby(IDENTITY)["value"].transform("mean")
        return table.assign(value=values)
    tips: list[pd.DataFrame] = []
    hours: dict[str, list[pd.DataFrame]] = {"sum": [], "mean": []}
    for rows in table.groupby(IDENTITY[:2], sort=False).indices.values():
        if not repeated[rows].any():
            continue
        series = table.iloc[rows]
        if _is_tip_log(series):
            rows, how, found = rows[repeated[rows]], "sum", tips
        else:
            how = "sum" if _is_summed(series) else "mean"
            rows, found = rows[_in_repeated_hour(series, repeated[rows], how)], hours[how]
        if len(rows):
            found.append(table.iloc[rows])
            values[rows] = found[-1].groupby("time")["value"].transform(how).round(10)
    if tips:
        assumed(f"added up {_values(tips)} that share their stamps, as tips of a rain gauge.")
    for how, found in hours.items():
        if found:
            dropped(
                f"took the {how} of each pair among {_values(found)} in the hour that is repeated "
                f"when summer time ends, first at {found[0]['time'].iloc[0]:%Y-%m-%d %H:%M}."
            )
    return table.assign(value=values)


def _values(parts: list[pd.DataFrame]) -> str:
    return counted(sum(map(len, parts)), "value")


def _is_summed(series: pd.DataFrame) -> bool:
    first = series.iloc[0]
    if first["kind"]:
        return bool(first["kind"] == "sum")
    return quantity(first["variable"], first["unit"]) in ("rain", "amount")


def _is_tip_log(series: pd.DataFrame) -> bool:
    """Whether rows are tips, as against a download that gives some rows twice."""
    values, time = series["value"], series["time"]
    tip = values[values > 0].min()
    if not (values == tip).mean() >= _MIN_TIP_SHARE:
        return False
    spells = time[time != time.shift()]
    # Tips under one stamp follow each other, and a stamp can have an odd number of them.
    if len(spells) < 4 or spells.duplicated().any() or (time.value_counts() % 2 == 0).all():
        return False
    gaps = spells.diff().dropna()
    irregular = gaps.value_counts().max() < 0.8 * len(gaps)
    if _is_summed(series):
        return bool(irregular or len(spells) < 0.8 * len(time))
    unknown = quantity(*series[["variable", "unit"]].iloc[0]) in ("maybe rain", "unknown")
    return bool(unknown and irregular and tip in _TIP_SIZES)


def _in_repeated_hour(series: pd.DataFrame, repeated: np.ndarray, how: str) -> np.ndarray:
    """The rows of nights on which one hour, and no more, comes twice."""
    found = np.zeros(len(series), dtype=bool)
    if not (series["time"].drop_duplicates().diff().abs() <= pd.Timedelta(hours=1)).any():
        return found
    twice = series[repeated].set_axis(np.flatnonzero(repeated))
    twice = twice[twice["time"].dt.month.isin(_CHANGE_MONTHS)]
    for _, night in twice.groupby((twice["time"] + pd.Timedelta(hours=12)).dt.normalize()):
        start, end = night["time"].min(), night["time"].max()
        timely = start.hour in _CHANGE_HOURS.get(start.dayofweek, ())
        pairs = night.groupby("time")["value"].agg(["size", "nunique", "max"])
        # An exact repeat needs no remark, unless it is an amount that fell twice.
        matters = (pairs["nunique"] > 1).any() or (how == "sum" and pairs["max"].any())
        whole_hour = end - start <= pd.Timedelta(hours=1) and (pairs["size"] == 2).all()
        together = night.index[-1] - night.index[0] < len(night)
        found[night.index] = timely and whole_hour and together and matters
    return found


def without_conflicts(
    table: pd.DataFrame, where: Callable[[Hashable], str], names_sites: bool = True
) -> pd.DataFrame:
    """The table with exact repeats once, and without the times that have different values.

    `where` names a row's place from its index. A table that names no sites may hide several.
    """
    if not table.duplicated(IDENTITY).any():
        return table
    table = table.drop_duplicates([*IDENTITY, "value"])
    conflict = table.duplicated(IDENTITY, keep=False).to_numpy()
    if not conflict.any():
        return table
    lost = table[conflict].sort_values(IDENTITY, kind="stable")
    may_hide = not names_sites and len(lost) > _FEW
    if conflict.mean() > (_MAX_CONFLICT_WITHOUT_SITES if may_hide else _MAX_CONFLICT):
        raise InputError(
            f"{_first_conflict(lost, where)} In all, {len(lost):,} values disagree."
            "\nRemove the rows that are wrong, or name each station in a column called site."
        )
    for _, rows in lost.groupby("site"):
        months = list(rows["time"].sort_values().dt.strftime("%Y-%m").unique())
        shown = ", ".join(months[:6]) + f" and {len(months) - 6} more months" * (len(months) > 6)
        dropped(
            f"{_first_conflict(rows, where)} Left out {counted(len(rows), 'value')} that "
            f"disagree in this way, in {shown}."
        )
    return table[~conflict]


def _first_conflict(rows: pd.DataFrame, where: Callable[[Hashable], str]) -> str:
    site, variable, time = rows[IDENTITY].iloc[0]
    first, second = rows["value"].iloc[:2]
    return (
        f"{where(rows.index[1])}: {variable!r} of {site!r} at "
        f"{str(time).removesuffix(' 00:00:00')} is {second}, but {first} on {where(rows.index[0])}."
    )
