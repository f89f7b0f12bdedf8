"""Each number that a thesis prints beside ours, and whether the two match."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from afluente.report.claims import DataKind

ResultKind = Literal["statistic", "deterministic", "random"]
COLUMNS = ["item", "quantity", "kind", "data", "printed", "ours", "low", "high", "match", "note"]
TOLERANCE = 0.01
RATIO_TOLERANCE = 0.1
_EFFICIENCIES = {"nse", "kge", "r2"}  # perfect at 1, so their tolerance is of the distance from it
_MOST_DECIMALS = 8
_ROUNDING_SLACK = 1 + 1e-9  # a value exactly halfway may round either way


def compared(
    item: str | pd.Series,
    ours: pd.DataFrame | Sequence[pd.DataFrame],
    printed: pd.DataFrame,
    kind: ResultKind,
    data: DataKind | pd.Series,
    *,
    decimals: int | Mapping[str, int] | None = None,
    causes: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Rows of `fidelity.csv`: one for each printed cell whose row and column we also have.

    A `statistic` or `deterministic` result matches within the printed rounding or 1%. A `random`
    one matches inside the 95% prediction interval of our runs, mean ± t s √(1 + 1/n), widened by
    the rounding. A cell for which we have no value does not match.

    Args:
        item, data: One for all rows, or a series on the index of `printed`.
        ours: A table like `printed`; for a random result one per seed, with NaN where a fit did
            not converge. The index's level `model`, if any, groups the rows for `median_ratios`.
        decimals: As printed, for all columns or by column. By default the most that a column shows.
        causes: The cause of each family of mismatches, by a regular expression for its quantities.
            The first that fits a mismatch becomes its note.
    """
    runs = [ours] if isinstance(ours, pd.DataFrame) else list(ours)
    computed = runs[0].index.append([run.index for run in runs[1:]])
    shared = printed[printed.index.isin(computed)]
    parts = []
    for column in (name for name in printed if name in runs[0]):
        theirs = shared[column].dropna().astype(float)
        values = pd.concat([run[column].reindex(theirs.index) for run in runs], axis=1)
        places = decimals.get(column) if isinstance(decimals, Mapping) else decimals
        rounding = (
            _ROUNDING_SLACK
            * 10.0 ** -(_decimals(printed[column]) if places is None else places)
            / 2
        )
        cells = theirs.index.to_frame().astype(str)
        rows = _matched(theirs, values.astype(float), rounding, kind, column in _EFFICIENCIES)
        parts.append(
            rows.assign(
                item=_for_rows(item, theirs.index),
                quantity=[" ".join([*cell, str(column)]) for cell in cells.to_numpy()],
                data=_for_rows(data, theirs.index),
                model=cells.get("model", ""),
                metric=column,
            )
        )
    if not parts:
        raise ValueError(f"Our table has none of the printed columns, {list(printed)}.")
    table = pd.concat(parts, ignore_index=True).assign(kind=kind)
    table["match"] = table["match"].mask(table["data"] == "substitute", "")
    for pattern, cause in (causes or {}).items():
        unexplained = table["match"].eq("no") & table["note"].eq("")
        table.loc[unexplained & table["quantity"].astype(str).str.contains(pattern), "note"] = cause
    return table[[*COLUMNS, "model", "metric"]]


def _for_rows(value: str | pd.Series, rows: pd.Index) -> str | pd.Series:
    return value if isinstance(value, str) else value.reindex(rows)


def _decimals(printed: pd.Series) -> int:
    values = printed.dropna().to_numpy(float)
    exact = (n for n in range(_MOST_DECIMALS) if np.allclose(values.round(n), values, 1e-12, 0))
    return next(exact, _MOST_DECIMALS)


def _matched(
    printed: pd.Series, runs: pd.DataFrame, rounding: float, kind: ResultKind, efficiency: bool
) -> pd.DataFrame:
    runs = runs.where(np.isfinite(runs))
    ours, count = runs.mean(axis=1), runs.count(axis=1)
    allowed = np.maximum(TOLERANCE * (printed - efficiency).abs(), rounding)
    spread, note = pd.Series(np.nan, printed.index), pd.Series("", printed.index)
    if kind == "random":
        several = count.where(count > 1)
        spread = runs.std(axis=1) * stats.t.ppf(0.975, several - 1) * np.sqrt(1 + 1 / several)
        allowed = (spread + rounding).fillna(allowed)
        note[count == 1] = "One run gives no interval, so it is held to 1%."
    note[count == 0] = "We have no value: the fit failed, or the measure is undefined."
    match = np.where((ours - printed).abs() <= allowed, "yes", "no")
    bounds = {"low": ours - spread, "high": ours + spread}
    return pd.DataFrame({"printed": printed, "ours": ours, **bounds, "match": match, "note": note})


def shares(rows: pd.DataFrame) -> pd.DataFrame:
    """By data and kind, how many printed numbers are matched. Substitute data matches nothing."""
    judged = rows[rows["match"].isin(["yes", "no"])]
    groups = judged["match"].eq("yes").groupby([judged["data"], judged["kind"]])
    return groups.agg(numbers="size", matched="sum", share="mean")


def median_ratios(rows: pd.DataFrame) -> pd.DataFrame:
    """Ours over printed for each random model and metric, since wide scatter matches anything.

    Only a metric whose printed values are all positive has a ratio.
    """
    random = rows[rows["kind"].eq("random") & rows["data"].ne("substitute")]
    keys = ["data", "model", "metric"]
    random = random[random.groupby(keys)["printed"].transform("min") > 0]
    ratio = (random["ours"] / random["printed"]).groupby([random[key] for key in keys]).median()
    return pd.DataFrame({"median_ratio": ratio, "close": (ratio - 1).abs() <= RATIO_TOLERANCE})


def without_ratios(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that `median_ratios` should skip, since a ratio of ranks or p-values says nothing."""
    return rows.assign(metric=None)


def closest_reading(readings: Mapping[str, pd.DataFrame]) -> str | None:
    """The reading whose rows come clearly closer to the printed numbers; None if none does.

    Clearly closer means closer than each other reading in two thirds of the numbers where they
    differ, and in more than a sign test at 5% puts down to chance.
    """
    distances = pd.DataFrame(
        {
            name: (cells["ours"] - cells["printed"]).abs().astype(float).fillna(np.inf)
            for name, rows in readings.items()
            for cells in [rows[rows["data"] != "substitute"].set_index(["item", "quantity"])]
        }
    ).dropna()

    def beats(name: str, other: str) -> bool:
        won, lost = ((distances[a] < distances[b]).sum() for a, b in [(name, other), (other, name)])
        return bool(won >= max(2 * lost, 1) and stats.binomtest(won, won + lost).pvalue < 0.05)

    clear = (n for n in readings if all(beats(n, other) for other in readings if other != n))
    return next(clear, None)
