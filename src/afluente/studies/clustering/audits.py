"""The leak audit of both protocols, from the record as read to the forecasts."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from sklearn.base import clone

from afluente.data.record import Record
from afluente.evaluation.protocol import Regressor
from afluente.execution.tasks import Runner
from afluente.studies.audits import audit_protocols
from afluente.studies.clustering import leak_free, published
from afluente.studies.clustering.floods import COMPLETE, DAY, Floods, prepare
from afluente.studies.clustering.settings import Settings

Assemble = Callable[[Floods], leak_free.Lineup]
_EVENTS_KEPT = 30
_FUTURE = 10 * DAY


def audit_both(
    raw: Record,
    floods: Floods,
    settings: Settings,
    svr: Regressor,
    assemble: Assemble,
    runner: Runner,
    draws: int = 2,
) -> pd.DataFrame:
    """Audit the forecasts issued at the peak of the first flood after the cut.

    For speed, the record starts 30 events before the cut and ends shortly after that peak.
    """
    fit, later = (floods.events[floods.events["period"] == p] for p in ("fit", "forecast"))
    origin = min(later["peak"].iloc[0], raw.times[-2])
    first = fit["start"].tail(_EVENTS_KEPT).iloc[0]
    short = raw.replace(target=raw.target[first : origin + _FUTURE])
    clusterer = clone(floods.groups.clusterer).set_params(restarts=2)
    procedures = {
        "published": partial(_as_published, settings, clusterer, svr),
        "leak_free": partial(_without_leaks, settings, clusterer, svr, assemble),
    }
    return audit_protocols(procedures, short, origin, runner, draws)


def _as_published(
    settings: Settings, clusterer: Any, svr: Regressor, raw: Record, origin: pd.Timestamp
) -> pd.Series:
    # One group: with look-ahead, the audit's noise could form a group with nothing to train on.
    floods = prepare(raw, settings, clone(clusterer).set_params(n_clusters=1), look_ahead=True)
    return published.run(floods, svr, Runner()).by_series[COMPLETE].loc[origin + DAY]


def _without_leaks(
    settings: Settings,
    clusterer: Any,
    svr: Regressor,
    assemble: Assemble,
    raw: Record,
    origin: pd.Timestamp,
) -> pd.Series:
    floods = prepare(raw, settings, clusterer, look_ahead=False)
    theirs = published.run(floods, svr, Runner(), look_ahead=False).issued_daily()
    repaired = leak_free.run(floods, assemble(floods), Runner())[0]
    return pd.concat([theirs.loc[origin + DAY], repaired.loc[origin + DAY]])
