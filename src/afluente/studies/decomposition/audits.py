"""The leak audit of both protocols, from one gauge's daily rain to the networks' forecasts."""

from functools import partial

import pandas as pd

from afluente.data.record import Record
from afluente.execution.tasks import Runner
from afluente.models.stl import Stl
from afluente.studies.audits import audit_protocols
from afluente.studies.decomposition import gauges, protocols
from afluente.studies.decomposition.samples import decompose, samples
from afluente.studies.decomposition.settings import Settings

_DAYS, _TEST_DAYS = 2200, 270  # six years, so that the last fifth holds the origin


def audit_both(
    gauge: Record, settings: Settings, lineup: protocols.Lineup, runner: Runner
) -> pd.DataFrame:
    """On the gauge's last years, with its last fifth as the test period."""
    short = gauge.replace(target=gauge.target.iloc[-_DAYS:])
    alone = settings.model_copy(update={"stations": [], "start": None, "test_from": None})
    both = {
        n: partial(_issued, alone, lineup, n == "leak_free") for n in ("published", "leak_free")
    }
    return audit_protocols(both, short, short.times[-_TEST_DAYS], runner, draws=1)


def _issued(
    settings: Settings, lineup: protocols.Lineup, leak_free: bool, gauge: Record, day: pd.Timestamp
) -> pd.DataFrame:
    plan = gauges.plan(gauges.clean([gauge], settings)[0], settings)
    parts = decompose(plan, Stl(settings.period, settings.seasonal), Runner())
    table = protocols.forecasts(protocols.run([samples(parts[0], leak_free)], lineup, Runner())[0])
    # A forecast is issued on the eve of its block.
    return table[table["time"] <= day + pd.Timedelta(days=1)]
