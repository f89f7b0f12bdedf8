"""One site's members, combined at each issue as they could have been at the time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from afluente.combine import weights
from afluente.combine.bma.em import Bma
from afluente.combine.bma.steady import OnSteadyScale
from afluente.combine.dressed import Dressed
from afluente.combine.issuing import Issued, issue
from afluente.combine.moving import LatestOutcomes, Members, Period
from afluente.data import calendar, notices
from afluente.data.arrays import Floats
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.conformal import RATE, recalibrated
from afluente.evaluation.distributions import Quantiles, verified, verified_ensemble
from afluente.evaluation.protocol import Regressor

SIMPLE = {
    "mean": weights.Mean,
    "median": weights.Median,
    "inverse-mse": weights.InverseMse,
    "non-negative": weights.NonNegative,
    "best": weights.BestMember,
}
METHODS = {"em": "BMA", "pymc": "BMA (PyMC)"} | {name: name for name in SIMPLE}
"""Each method's name in the results."""
RAW, UNCALIBRATED = "raw ensemble", "before calibration"
LEAST_OUTCOMES = 20  # for a lead: with fewer, its spread is uncertain by more than a sixth
_ISSUES_A_FIT = 10  # weights move slowly, and calibration follows every outcome in between
_MOST_SAMPLINGS = 24  # keeps PyMC to minutes on a long archive
_NARROW = 0.2  # a range under this share of the mean is that of a level, whose zero means nothing


@dataclass(frozen=True)
class Method:
    """How to combine. See `afluente.combine_forecasts`."""

    name: str = "em"
    window: int = 730
    debias: bool = True
    rate: float = RATE

    def __post_init__(self) -> None:
        if self.name not in METHODS:
            raise InputError(
                f"There is no method {self.name!r}. Choose from: {', '.join(METHODS)}."
            )
        if not isinstance(self.window, int | np.integer) or self.window < LEAST_OUTCOMES:
            raise InputError(
                f"The window needs {LEAST_OUTCOMES} outcomes or more; got {self.window!r}."
            )

    def combiner(self, linear: bool, labels: list[str]) -> Regressor:
        combiner = self._linear(labels)
        return cast(Regressor, combiner if linear else OnSteadyScale(combiner))

    def _linear(self, labels: list[str]) -> BaseEstimator:
        if self.name in SIMPLE:
            return Dressed(SIMPLE[self.name](), None, self.debias)
        shared: dict[str, Any] = {"power": None, "debias": self.debias, "exchangeable": labels}
        if self.name == "em":
            return Bma(per_lead=True, **shared)
        from afluente.combine.bma.bayesian import BayesianBma

        return BayesianBma(shared_spread=True, draws=500, retries=2, random_state=0, **shared)

    def periods(self, members: Members) -> list[Period]:
        sampled, issues = self.name == "pymc", members.rows["origin"].nunique()
        every = max(_ISSUES_A_FIT, issues // _MOST_SAMPLINGS * sampled)
        periods = list(LatestOutcomes(self.window, every, LEAST_OUTCOMES).periods(members))
        leads = [np.unique(members.lead[known]).size for _, known, _ in periods]
        # PyMC compiles a model for each number of leads, so it waits until all can be learnt.
        return [
            p for p, count in zip(periods, leads, strict=True) if not sampled or count == leads[-1]
        ]


@dataclass(frozen=True)
class SiteCombination:
    """The forecasts of every issue, `issued` by the combiner and then `calibrated`.

    Attributes:
        labels: For each member, its set of exchangeable members.
    """

    record: Record
    members: Members
    labels: list[str]
    model: str
    issued: Issued
    calibrated: Quantiles

    @classmethod
    def of(cls, record: Record, members: Members, labels: list[str], method: Method) -> Self:
        latest = members.rows["origin"].max()
        known = members.y[(members.rows["time"] <= latest).to_numpy() & ~np.isnan(members.y)]
        periods = method.periods(members)
        _check_outcomes(record, members, periods[-1])
        linear = known.min() < 0 or np.ptp(known) < _NARROW * known.mean()
        centre = known[0] if linear else 0.0
        centred = replace(members, x=members.x - centre, y=members.y - centre)
        issued = issue(centred, method.combiner(linear, labels), periods)
        quantiles = replace(issued.quantiles, values=issued.quantiles.values + centre)
        issued = replace(issued, point=issued.point + centre, quantiles=quantiles)
        if method.name == "pymc" and not issued.fits["converged"].iloc[-1]:
            notices.assumed(f"{record.site}: the last sampling has not converged. Try --method em.")
        calibrated = recalibrated(quantiles, members.rows, members.y, method.rate)
        kind = record.until(members.rows["period"][members.rows["time"] <= latest].max()).kind
        calibrated = calibrated.within(kind.floor, kind.ceiling)
        return cls(record, members, labels, METHODS[method.name], issued, calibrated)

    @property
    def point(self) -> Floats:
        """The combiner's own forecast, unless calibration has moved the 80% interval off it."""
        return self.issued.point.clip(self.calibrated.quantile(0.1), self.calibrated.quantile(0.9))

    @cached_property
    def verification(self) -> pd.DataFrame:
        """The scores of `verified` by `model`, for each past forecast that had a fit to use."""
        kept = ~np.isnan(self.members.y + self.issued.point)
        members = self.members.where(kept)
        scores = {
            RAW: verified_ensemble(members.x, members.y),
            UNCALIBRATED: verified(self.issued.quantiles.where(kept), members.y),
            self.model: verified(self.calibrated.where(kept), members.y),
        }
        rows = members.rows[["site", "origin", "lead"]]
        return pd.concat(rows.assign(model=name).join(own) for name, own in scores.items())

    def weights(self) -> pd.DataFrame:
        """By the `issued` time of each fit and `lead`, with exchangeable members added up."""
        summed = self.issued.weights.T.groupby(np.array(self.labels), sort=False).sum(min_count=1)
        return summed.T.rename_axis(["issued", "lead"])


def _check_outcomes(record: Record, members: Members, last: Period) -> None:
    latest, known, served = last
    if not known.any():
        arrived = (members.rows["time"] <= latest).to_numpy() & ~np.isnan(members.y)
        most = np.bincount(members.lead[arrived], minlength=1).max()
        raise InputError(
            f"combining needs {LEAST_OUTCOMES} past forecasts of one lead with known outcomes, and "
            f"there are {most} by the latest issue, {calendar.stamp(latest)}. The observations run "
            f"from {calendar.stamp(record.times[0])} to {calendar.stamp(record.times[-1])}."
        )
    if unlearnt := np.setdiff1d(members.lead[served], members.lead[known]).tolist():
        notices.assumed(
            f"{record.site}: leads {unlearnt} have under {LEAST_OUTCOMES} known outcomes. They "
            "take the nearest lead's weights and spread, so their intervals may be too narrow."
        )
