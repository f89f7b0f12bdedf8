"""The side studies on annual floods (Steffen 2024, Annexes 1 and 2)."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

from afluente.data.arrays import take
from afluente.data.events import PEAK, event_numbers
from afluente.evaluation.metrics import skill
from afluente.models.lagged import lag_rows
from afluente.models.regimes import EventGroups
from afluente.studies.clustering.floods import Floods

GROUPS, LEADS = 4, range(1, 5)


def annual_maxima(floods: Floods) -> dict[str, tuple[pd.DataFrame, EventGroups]]:
    """Annex 2: the years clustered by the outlet's maximum and that of one gauge upstream."""
    record = floods.record
    maxima = record.inputs.assign(**{PEAK: record.target}).groupby(record.times.year).max().dropna()
    pairs = {gauge: maxima[[PEAK, gauge]] for gauge in record.inputs}
    return {gauge: (pair, _four_groups(floods, pair)) for gauge, pair in pairs.items()}


def annual_centres(clustered: dict[str, tuple[pd.DataFrame, EventGroups]]) -> pd.DataFrame:
    parts = {
        gauge: groups.scaled_centres.set_axis(["outlet", "upstream"], axis=1).assign(
            years=groups.labels.value_counts()
        )
        for gauge, (_, groups) in clustered.items()
    }
    return pd.concat(parts, names=["gauge"])


def _four_groups(floods: Floods, described: pd.DataFrame) -> EventGroups:
    clusterer: Any = clone(floods.groups.clusterer)
    count = min(GROUPS, len(described))
    return EventGroups(clusterer.set_params(n_clusters=count, restarts=10), described)


def autoregressions(floods: Floods) -> pd.DataFrame:
    """Annex 1: AR(1) and AR(2) on each year's largest event, for all and for each of four groups.

    Each lead has its own regression. A forecast event takes the model of its final group, so
    `skill_by_group` is an oracle's. The coefficients are those of the one model for all.
    """
    record, events = floods.record, floods.events
    by_year = floods.described[PEAK].groupby(events["peak"].dt.year)
    annual = events.loc[by_year.idxmax()]
    described = floods.described.loc[annual.index]
    groups = _four_groups(floods, described[annual["period"] == "fit"])
    # Each day gets its event's group where it would get the event's number.
    group = event_numbers(record, annual.set_axis(groups.nearest(described)))
    observed, rows = record.observed.to_numpy(), {}
    for lead in LEADS:
        last = take(record.values, np.arange(len(record)) - lead)
        for order in (1, 2):
            lags = lag_rows(record, range(lead, lead + order), {})
            usable = (group > 0) & ~np.isnan(lags).any(axis=1) & ~np.isnan(observed)
            fit, test = usable & floods.fitting, usable & ~floods.fitting
            pooled = LinearRegression().fit(lags[fit], observed[fit])
            one = pooled.predict(lags[test])
            own = one.copy()
            for number in np.intersect1d(group[test], group[fit]):
                model = LinearRegression().fit(
                    lags[fit & (group == number)], observed[fit & (group == number)]
                )
                own[group[test] == number] = model.predict(lags[test & (group == number)])
            rows[lead, order] = {
                **dict(zip(["phi1", "phi2"], pooled.coef_, strict=False)),
                "skill_one_model": skill(observed[test], one, last[test]),
                "skill_by_group": skill(observed[test], own, last[test]),
            }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["lead", "order"])
    return table[["phi1", "phi2", "skill_one_model", "skill_by_group"]]
