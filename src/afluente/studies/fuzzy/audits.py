"""The leak audit of both protocols, on the first years of one basin."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from afluente.data.record import Record
from afluente.evaluation.backtesting import forecast_table
from afluente.evaluation.protocol import Forecaster, Regressor
from afluente.execution.tasks import Runner
from afluente.studies.audits import audit_protocols
from afluente.studies.fuzzy import leak_free, published
from afluente.studies.fuzzy.basins import Basin

Tune = Callable[[Record], Callable[[str], Mapping[str, Forecaster]]]
_DAYS, _TEST_DAYS = 1000, 300  # enough to train, validate, and hold the origin in a test year


def audit_both(record: Record, emg: Regressor, tuned: Tune, runner: Runner) -> pd.DataFrame:
    """`leak_free` is audited without future rain, since the other setting is given it openly.

    `tuned` runs the search on a record, and gives the lineup with the settings that it chose.
    """
    short = record.replace(target=record.target.iloc[:_DAYS])
    both = {"published": partial(_published_at, emg), "leak_free": partial(_leak_free_at, tuned)}
    return audit_protocols(both, short, short.times[-_TEST_DAYS], runner, draws=1)


def _published_at(emg: Regressor, record: Record, origin: pd.Timestamp) -> pd.Series:
    basin = Basin(1, record, pd.DatetimeIndex([origin + pd.Timedelta(days=1)]))
    return published.regressions([basin], {"eMG": emg}, Runner())["forecast"][:1]


def _leak_free_at(tuned: Tune, record: Record, origin: pd.Timestamp) -> pd.DataFrame:
    table = forecast_table(
        leak_free.run([record], leak_free.NO_RAIN, tuned(record), Runner(), 1)[0]
    )
    return table[table["origin"] <= origin]
