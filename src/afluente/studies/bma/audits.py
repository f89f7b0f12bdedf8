"""The leak audit of the members and their averaging together, on a short record."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from afluente.combine.bma.em import Bma
from afluente.combine.moving import Window
from afluente.data.arrays import Floats
from afluente.data.record import Record
from afluente.evaluation.protocol import Forecaster
from afluente.execution.tasks import Runner
from afluente.models.neural.network import Network
from afluente.studies.audits import audit_protocols
from afluente.studies.bma import averaging, members

_DAYS, _TEST_DAYS, _WINDOW = 1000, 28, 40  # the least that the members and the averaging need


def audit_both(
    record: Record, lineup: Mapping[str, Forecaster], forms: Mapping[str, Bma], runner: Runner
) -> pd.DataFrame:
    """`forms` holds each protocol's BMA. The origin lies a week into the test."""
    short = record.replace(target=record.target.dropna().iloc[-_DAYS:])
    both = {name: partial(_issued, lineup, bma, name == "leak_free") for name, bma in forms.items()}
    origin = short.times[7 - _TEST_DAYS - members.HORIZON]
    return audit_protocols(both, short, origin, runner, draws=1)


def _issued(
    lineup: Mapping[str, Forecaster], bma: Bma, tune: bool, record: Record, origin: pd.Timestamp
) -> Floats:
    plan = [members.fold_of(record, None, _TEST_DAYS, _WINDOW)]
    network = Network("mlp", 4, epochs=1, random_state=0)
    sites, _ = members.forecast(plan, lambda _: lineup, network, _WINDOW, Runner())
    main = averaging.Variant(bma, Window(_WINDOW))
    table = averaging.run(sites, main, {}, Runner(), tune=tune)[0][record.site].table
    return table.where((table.rows["origin"] <= origin).to_numpy()).x
