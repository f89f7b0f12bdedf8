"""The gauges: reading them, filling their gaps and choosing among them (Steffen 2024, §3.1.1)."""

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.preprocessing import minmax_scale

from afluente.data.duration import fill_by_duration
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.studies.clustering.settings import Gauge, Settings

_LONGEST_LAG = 5


def assemble(table: pd.DataFrame, settings: Settings) -> Record:
    """The outlet, with the upstream gauges as its inputs, from a table that `read` returned."""
    outlet, *upstream = (_series(table, g, settings) for g in (settings.outlet, *settings.upstream))
    if not outlet.index[0] < settings.cut < outlet.index[-1]:
        raise InputError(
            f"{outlet.name} runs from {outlet.index[0]:%Y-%m-%d} to {outlet.index[-1]:%Y-%m-%d}, "
            f"so it cannot be split after last_fit_year, {settings.last_fit_year}."
        )
    inputs = pd.concat(upstream, axis=1)
    units = dict.fromkeys(["flow", *inputs], settings.unit)
    return Record(settings.outlet.name, outlet.rename("flow"), inputs, units=units, step="D")


def _series(table: pd.DataFrame, gauge: Gauge, settings: Settings) -> pd.Series:
    rows = table
    for column, wanted in (("site", gauge.site), ("variable", gauge.variable)):
        rows = rows if wanted is None else rows[rows[column] == wanted]
    if (matches := len(rows.groupby(["site", "variable"]))) != 1:
        held = table[["site", "variable"]].drop_duplicates().agg(": ".join, axis=1)
        raise InputError(
            f"The site and variable of {gauge.name} match {matches} series, not one. "
            f"The files hold {'; '.join(held)}."
        )
    series = rows.set_index("time")["value"].rename(gauge.name)
    series = series.loc[str(settings.first_year) : str(settings.last_year)]
    if series.loc[: settings.cut].nunique() < 2:
        raise InputError(f"{gauge.name} has no varying values from first_year to last_fit_year.")
    if series.index.normalize().has_duplicates:
        raise InputError(f"{gauge.name} has several values a day. Average them first.")
    return series.set_axis(series.index.normalize())


def flows(record: Record) -> pd.DataFrame:
    """One column per gauge, the outlet first."""
    return pd.concat([record.target.rename(record.site), record.inputs], axis=1)


def donors(record: Record) -> dict[str, list[str]]:
    """For each gauge, the others, from the best correlated to the worst."""
    matrix = flows(record).corr()
    return {
        name: list(r.drop(name).dropna().sort_values().index[::-1]) for name, r in matrix.items()
    }


def fill(record: Record, until: pd.Timestamp, outlet: bool) -> Record:
    """Fill each gap from the best donor that has a value, with curves learned up to `until`."""
    measured = flows(record)
    filled = measured.copy()
    for name, others in donors(record.until(until)).items():
        for donor in others if outlet or name != record.site else ():
            filled[name] = fill_by_duration(filled[name], measured[donor], until)
    target = filled.pop(record.site).rename(record.variable)
    return record.replace(target=target, inputs=filled)


def lag_correlations(record: Record) -> pd.DataFrame:
    """Table 3.3: Pearson's r between the outlet and each gauge some days earlier."""
    lags = range(_LONGEST_LAG + 1)
    table = pd.DataFrame({lag: record.inputs.shift(lag).corrwith(record.target) for lag in lags})
    return table.rename_axis(index="gauge", columns="lag_days")


def components(record: Record) -> pd.DataFrame:
    """Tables 3.4 and 3.5: each principal component, and the gauge that it is credited to.

    That is the gauge with the largest absolute loading among those not yet credited.
    """
    complete = record.inputs.dropna()
    if len(complete) <= complete.shape[1]:
        raise InputError("The upstream gauges have too few days in common to be compared.")
    pca = PCA().fit(minmax_scale(complete))
    numbers = pd.RangeIndex(1, complete.shape[1] + 1, name="component")
    loadings = pd.DataFrame(pca.components_, numbers, complete.columns)
    credited: list[str] = []
    for _, loading in loadings.iterrows():
        credited.append(loading.drop(credited).abs().idxmax())
    share = 100 * pca.explained_variance_ratio_
    return loadings.add_prefix("loading ").assign(
        eigenvalue=pca.explained_variance_,
        variance_pct=share,
        cumulative_pct=np.cumsum(share),
        credited_to=credited,
    )


def choose(record: Record, count: int) -> dict[str, int]:
    """The gauges credited with the first components, each with its best lag, at least a day."""
    kept = set(components(record)["credited_to"].head(count))
    best = lag_correlations(record).idxmax(axis=1)
    return {name: max(int(lag), 1) for name, lag in best.items() if name in kept}
