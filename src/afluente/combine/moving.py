"""Combiners refitted on a moving window of verified forecasts."""

import inspect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.arrays import Flags, Floats, floats
from afluente.data.errors import InputError
from afluente.evaluation.protocol import Regressor
from afluente.evaluation.scoring import side_by_side

Period = tuple[pd.Timestamp, Flags, Flags]
"""A refit's day, the rows that it may learn from, and the rows that it serves."""


@dataclass(frozen=True)
class Members:
    """One site's member forecasts side by side. `rows` has their site, origin, lead and time."""

    names: list[str]
    rows: pd.DataFrame
    x: Floats
    y: Floats

    @classmethod
    def of(cls, forecasts: pd.DataFrame) -> Self:
        if missing := {"site", "model", "origin", "lead", "time", "forecast", "observed"} - set(
            forecasts
        ):
            raise InputError(f"The table of member forecasts lacks the column {min(missing)}.")
        wide = side_by_side(
            forecasts.astype({"origin": "datetime64[ns]", "time": "datetime64[ns]"})
        )
        observed = wide.pop("observed")
        return cls(list(wide), wide.index.to_frame(index=False), floats(wide), floats(observed))

    @property
    def lead(self) -> np.ndarray:
        return np.asarray(self.rows["lead"])

    def only(self, names: Sequence[str]) -> "Members":
        return Members(
            list(names), self.rows, self.x[:, [self.names.index(n) for n in names]], self.y
        )

    def where(self, kept: Flags) -> "Members":
        return Members(
            self.names, self.rows[kept].reset_index(drop=True), self.x[kept], self.y[kept]
        )


@dataclass(frozen=True)
class Window:
    """When to refit, and on what.

    Args:
        days: Learn from the pairs whose outcome fell in this many days up to the origin.
        every: Days between refits, counted from the first origin; None fits once.
        least: With fewer days of outcomes than this, nothing is fitted.
    """

    days: int = 120
    every: int | None = 7
    least: int = 30

    def periods(self, members: Members, start: pd.Timestamp | None = None) -> Iterator[Period]:
        """Each refit from `start`, which is by default the first origin."""
        origin, time = (members.rows[name].to_numpy() for name in ("origin", "time"))
        first, last = pd.Timestamp(start or origin.min()), pd.Timestamp(origin.max())
        step = pd.Timedelta(days=self.every or (last - first).days + 1)
        verified = ~np.isnan(members.y) & ~np.isnan(members.x).all(axis=1)
        for day in pd.date_range(first, last, freq=step):
            known = verified & self.holds(origin, time, day)
            served = (origin >= day) & (origin < day + step)
            if served.any():
                yield day, known & (len(np.unique(time[known])) >= self.least), served

    def holds(self, origin: np.ndarray, time: np.ndarray, day: pd.Timestamp) -> Flags:
        """A forecast counts by the time that it is for: one issued earlier may still lie ahead."""
        return np.asarray((time <= day) & (time > day - pd.Timedelta(days=self.days)))


@dataclass(frozen=True)
class LatestOutcomes:
    """A window counted in forecasts, for records with any time step or with long pauses.

    Args:
        count: Learn from this many of each lead's latest verified forecasts.
        every: Issues between refits. The last issue always has its own.
        least: A lead with fewer verified forecasts than this is not learnt from.
    """

    count: int
    every: int
    least: int

    def periods(self, members: Members) -> Iterator[Period]:
        origin, time = (members.rows[name].to_numpy() for name in ("origin", "time"))
        issues, number = np.unique(origin, return_inverse=True)
        verified = np.flatnonzero(~np.isnan(members.y) & ~np.isnan(members.x).all(axis=1))
        verified = verified[np.argsort(time[verified], kind="stable")]
        leads = [verified[members.lead[verified] == lead] for lead in np.unique(members.lead)]
        starts = sorted({*range(0, len(issues), self.every), len(issues) - 1})
        for first, end in zip(starts, [*starts[1:], len(issues)], strict=True):
            known = np.zeros(len(origin), bool)
            for rows in leads:
                arrived = rows[: time[rows].searchsorted(issues[first], "right")]
                known[arrived[-self.count :]] = len(arrived) >= self.least
            yield pd.Timestamp(issues[first]), known, (number >= first) & (number < end)


def with_lead(method: Any, lead: np.ndarray) -> dict[str, np.ndarray]:
    """The keyword `lead`, for a combiner's method that takes it."""
    return {"lead": lead} if "lead" in inspect.signature(method).parameters else {}


def refit(combiner: Regressor, members: Members, known: Flags) -> Any:
    fitted = clone(combiner)
    return fitted.fit(
        members.x[known], members.y[known], **with_lead(fitted.fit, members.lead[known])
    )


def combine_moving(
    forecasts: pd.DataFrame,
    combiner: Regressor,
    window: Window | None = None,
    *,
    name: str = "combined",
    quantiles: Sequence[float] = (),
) -> pd.DataFrame:
    """Combine any table of forecasts, site by site, into a table of the same form.

    The table needs `site, model, origin, lead, time, forecast, observed`. Until a window has
    enough outcomes, the forecast is the members' mean. A BMA adds `quantiles`, and says in
    `converged` whether each row's fit can be trusted.
    """
    if quantiles and not hasattr(combiner, "distribution"):
        raise InputError("Quantiles need a combiner with a distribution, such as Bma.")
    tables = []
    for _, own in forecasts.groupby(
        forecasts.get("site", pd.Series(0, forecasts.index)), sort=False
    ):
        members = Members.of(own)
        for _, known, served in (window or Window()).periods(members):
            x, lead = members.x[served], members.lead[served]
            columns: dict[str, Any] = {"forecast": floats(pd.DataFrame(x).mean(axis=1))}
            if known.any():
                fitted = refit(combiner, members, known)
                columns["forecast"] = fitted.predict(x, **with_lead(fitted.predict, lead))
                if hasattr(fitted, "distribution"):
                    mixture = fitted.distribution(x, lead)
                    columns |= {f"q{level:g}": mixture.quantile(level) for level in quantiles}
                    columns["converged"] = fitted.converged_
            tables.append(
                members.rows[served].assign(model=name, observed=members.y[served], **columns)
            )
    return pd.concat(tables, ignore_index=True)
