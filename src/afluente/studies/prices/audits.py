"""The leak audit of both protocols, from the contracts' quotes to the networks' forecasts."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, floats
from afluente.data.curves import ForwardCurve
from afluente.data.record import Record
from afluente.execution.tasks import Runner
from afluente.studies.audits import audit_protocols
from afluente.studies.prices import networks
from afluente.studies.prices.market import Market
from afluente.studies.prices.settings import Training

_ORIGIN = 5  # quotes into the test


def audit_both(
    market: Market,
    period: Sequence[pd.Timestamp],
    training: Training,
    build: networks.Build,
    runner: Runner,
) -> pd.DataFrame:
    """The audit's record has an input for each contract and for each series of outside inputs."""
    quotes = market.curve.prices
    outside = [table.add_prefix(f"{name} at ") for name, table in market.inputs.items()]
    series = pd.concat([quotes.rename(columns=str), *outside], axis=1)
    record = Record("the curve", series.iloc[:, 0], series, step="D")
    origin = quotes.index[quotes.index >= period[0]][_ORIGIN]
    both = {
        name: partial(_issued, market, period, training, build, name == "leak_free")
        for name in ("published", "leak_free")
    }
    # A weekly row is decided at the end of the week that it opens.
    return audit_protocols(both, record, origin + pd.Timedelta(days=6 * market.weekly), runner, 1)


def _issued(
    market: Market,
    period: Sequence[pd.Timestamp],
    training: Training,
    build: networks.Build,
    leak_free: bool,
    record: Record,
    origin: pd.Timestamp,
) -> Floats:
    def refilled(table: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
        values = record.inputs.loc[table.index, [f"{prefix}{name}" for name in table]]
        return table.mask(table.notna(), values.to_numpy())

    inputs = {name: refilled(table, f"{name} at ") for name, table in market.inputs.items()}
    curve = ForwardCurve(refilled(market.curve.prices), market.curve.front)
    own = replace(market, curve=curve, inputs=inputs)
    panel = own.without_leaks() if leak_free else own.as_published()
    test = networks.Test(panel, *panel.split(period[0], period[1], max(training.lags)))
    options = test.grid(training)[:2]
    if leak_free:
        forecasts = [*networks.without_leaks(test, options, build, 1, Runner())[1].values()]
    else:
        forecasts = [*networks.as_published(test, {"GRU": options}, build, 2, Runner()).values()]
    return floats(np.array(forecasts)[..., panel.level.index[test.rows] <= origin, :])
