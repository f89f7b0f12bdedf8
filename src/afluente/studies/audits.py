"""The leak audit of whole protocols, as the one table that every chapter writes."""

from collections.abc import Mapping

import pandas as pd

from afluente.data.record import Record
from afluente.evaluation.leaks import Procedure, audit
from afluente.evaluation.protocol import Forecaster
from afluente.execution.tasks import Failure, Runner, Task


def audit_protocols(
    protocols: Mapping[str, Procedure | Forecaster],
    record: Record,
    origin: pd.Timestamp | None,
    runner: Runner,
    draws: int = 2,
    horizon: int = 1,
) -> pd.DataFrame:
    """`passed` and `note` by protocol. An audit that could not run has its cause, and no verdict.

    Args:
        protocols: For each, a function from the record as read and an origin to the forecasts
            issued then, or a forecaster of `horizon` steps.
        origin: None leaves the origins to `audit`.
    """
    options = {"origins": None if origin is None else [origin], "draws": draws, "horizon": horizon}
    tasks = [Task(f"audit of {n}", audit, p, record, **options) for n, p in protocols.items()]
    rows = [
        (None, f"{record.site}: it could not be run: {result.message}")
        if isinstance(result, Failure)
        else (result.passed, f"{record.site}: {result!r}.")
        for result in runner.attempt(tasks, "leak audit")
    ]
    return pd.DataFrame(rows, pd.Index(list(protocols), name="protocol"), ["passed", "note"])
