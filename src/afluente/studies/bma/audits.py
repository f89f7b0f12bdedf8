"""The leak audit of the members, their average and its calibration, on a short record."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from afluente.combine.bma.em import Bma
from afluente.combine.moving import Window
from afluente.data.arrays import Floats, floats
from afluente.data.record import Record
from afluente.evaluation.conformal import recalibrated
from afluente.evaluation.protocol import Forecaster
from afluente.execution.tasks import Runner
from afluente.models.neural.network import Network
from afluente.studies.audits import audit_protocols
from afluente.studies.bma import averaging, intervals, members
from afluente.studies.bma.changes import HORIZON

_DAYS, _TEST_DAYS, _WINDOW = 1000, 28, 40  # the least that the members and the averaging need


def audit_both(
    record: Record, lineup: Mapping[str, Forecaster], forms: Mapping[str, Bma], runner: Runner
) -> pd.DataFrame:
    """`forms` holds each protocol's BMA. The origin lies a week into the test."""
    short = record.replace(target=record.target.dropna().iloc[-_DAYS:])
    both = {name: partial(_issued, lineup, bma, name == "leak_free") for name, bma in forms.items()}
    origin = short.times[7 - _TEST_DAYS - HORIZON]
    return audit_protocols(both, short, origin, runner, draws=1)


def _issued(
    lineup: Mapping[str, Forecaster], bma: Bma, tune: bool, record: Record, origin: pd.Timestamp
) -> Floats:
    plan = [members.fold_of(record, None, _TEST_DAYS, _WINDOW)]
    network = Network("mlp", 4, epochs=1, random_state=0)
    sites, _ = members.forecast(plan, lambda _: lineup, network, _WINDOW, Runner())
    main = averaging.Variant(bma, Window(_WINDOW))
    table = averaging.run(sites, main, {}, Runner(), tune=tune)[0][record.site].table
    by_lead = averaging.Variant(Bma(per_lead=True), Window(_WINDOW))
    quantiles = recalibrated(intervals.issued(sites[0], by_lead)[0], table.rows, table.y)
    return floats(np.hstack([table.x, quantiles.values])[table.rows["origin"] <= origin])
