"""The models that `forecast` and the commands offer, by name."""

from collections.abc import Callable, Sequence
from typing import Any

from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.svm import SVR

from afluente import models
from afluente.blend.forecaster import Blend
from afluente.data import calendar
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Forecaster
from afluente.forecasting.trends import Centred, falls_through_zero, steady_trend
from afluente.models.anomalies import Anomalies
from afluente.models.fuzzy.emg import WIDE_DISPERSION
from afluente.models.lagged import Direct
from afluente.models.prepared import Scaled

DEFAULT = "blend"
RECENT_DRIFT = "recent drift"
NAIVE = ("persistence", "climatology", "seasonal naive", RECENT_DRIFT)
_KERNEL_ROWS = 5000  # the latest; a kernel's time grows with their square
_FEW_STEPS = 1500  # up to here ETS is quick enough to run unasked


def _lags(record: Record) -> dict[str, Any]:
    """As many as the record can fill: a short or gappy one gets fewer."""
    complete = record.target.notna()
    count = next(
        (n for n in (7, 3, 2) if complete.rolling(n + 1).sum().eq(n + 1).sum() >= 30 * n), 1
    )
    return {"lags": count, "inputs": dict.fromkeys(record.inputs, min(count, 5))}


def _direct(
    regressor: Callable[[], Any], log: bool | None = None
) -> Callable[[Record, int], Forecaster]:
    def model(record: Record, horizon: int) -> Forecaster:
        logged = record.kind.spread == "proportional" if log is None else log
        if log and record.target.lt(0).mean() > 0.1:
            raise InputError("it is often negative, so it has no log. Try --model linear.")
        return Anomalies(Direct(regressor(), **_lags(record), horizon=horizon), logged)

    return model


def _scaled(
    regressor: Callable[[], Any], max_rows: int | None = None
) -> Callable[[Record, int], Forecaster]:
    """As `_direct`, for a regressor that expects values near the unit range."""

    def model(record: Record, horizon: int) -> Forecaster:
        direct = Direct(regressor(), **_lags(record), horizon=horizon, most_rows=max_rows)
        return Anomalies(Scaled(direct), record.kind.spread == "proportional")

    return model


def _blend(record: Record, horizon: int) -> Forecaster:
    return Centred(Blend(horizon)) if falls_through_zero(record, horizon) else Blend(horizon)


CATALOGUE: dict[str, Callable[[Record, int], Forecaster]] = {
    DEFAULT: _blend,
    "persistence": lambda record, horizon: models.Persistence(),
    "climatology": lambda record, horizon: models.Climatology(),
    "seasonal naive": lambda record, horizon: models.SeasonalNaive(),
    "drift": lambda record, horizon: models.Drift(),
    "linear": _direct(Ridge, log=False),
    "log linear": _direct(Ridge, log=True),
    "ets": lambda record, horizon: models.AutoEts(),
    "theta": lambda record, horizon: models.Theta(),
    "arima": lambda record, horizon: models.AutoArima(),
    "boosting": _direct(lambda: HistGradientBoostingRegressor(max_depth=4)),
    "svr": _scaled(lambda: SVR(epsilon=0.02), _KERNEL_ROWS),
    "elm": _scaled(lambda: models.Elm()),
    "emg": _scaled(lambda: models.Emg(dispersion=WIDE_DISPERSION)),
    "mlp": _scaled(lambda: models.Network("mlp", 32, batch_size=256, patience=10)),
    "lstm": _scaled(lambda: models.Network("lstm", 16, channels=None, batch_size=256, patience=10)),
}


def names_of(asked: Sequence[str]) -> list[str]:
    """Checked names from repeated or comma-separated options; "log-linear" is "log linear"."""
    names = [
        part.strip().lower().replace("-", " ").replace("_", " ")
        for text in asked
        for part in text.split(",")
    ]
    if unknown := [name for name in names if name not in CATALOGUE]:
        raise InputError(f"There is no model {unknown[0]!r}. Choose from: {', '.join(CATALOGUE)}.")
    return names


def build(name: str, record: Record, horizon: int) -> Forecaster:
    if name == RECENT_DRIFT and (trend := steady_trend(record)):
        return models.Drift(trend.span)
    return CATALOGUE[name](record, horizon)


def lineup(record: Record, asked: Sequence[str], rivals: bool) -> list[str]:
    """The naive forecasts that the record allows, and the models asked for or the default."""
    cyclic = len(record) >= 2 * (year := calendar.steps_per_year(record.step)) and year > 1
    naive = [*NAIVE[: 3 if cyclic else 2], *[RECENT_DRIFT] * bool(steady_trend(record))]
    logged = record.kind.spread == "proportional" and record.target.min() >= 0
    quick = ["log linear" if logged else "linear"]
    quick += ["ets"] * (len(record) <= _FEW_STEPS)
    return list(dict.fromkeys([*naive, *(asked or [DEFAULT, *quick * rivals])]))
