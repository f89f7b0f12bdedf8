"""One site's backtest, the leaderboard that it gives, and the forecast by the model that wins."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from afluente.blend.arrays import outliers
from afluente.data import notices
from afluente.data.calendar import stamp, steps_per_year
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fold, backtest
from afluente.evaluation.intervals import calibrated, from_quantiles
from afluente.evaluation.protocol import Forecaster
from afluente.evaluation.scoring import score
from afluente.evaluation.significance import compare
from afluente.execution.tasks import seeded
from afluente.forecasting import catalogue
from afluente.forecasting.bounds import dry_in_season, within_bounds
from afluente.forecasting.trends import check_trend, falls_through_zero
from afluente.models.baselines import Persistence

UNTESTED = "persistence (naive, untested)"
_FEWEST_VALUES, _TEST_SHARE, _FOLDS = 24, 0.3, 3
_LEAST_SKILL = -0.2  # below this the default gives way, even if chance could explain it
_LAST_YEAR = 2250  # pandas cannot count much further
_MAX_ORIGINS, _MAX_ROWS = 2000, 100_000
_NAMED_OUTLIERS = 5


class Choice(NamedTuple):
    """The model to forecast with, why that one, and whether it stands in for the default."""

    model: str
    reason: str
    fallback: bool = False


@dataclass(frozen=True)
class SiteBacktest:
    """Each result is computed when it is first needed, and kept.

    Attributes:
        asked: Model names. With none the default runs, and with `rivals` a few quick others.
        skipped: Steps after the record's end that the forecast passes over.
    """

    record: Record
    horizon: int
    asked: Sequence[str] = ()
    rivals: bool = True
    skipped: int = 0

    def check(self, must_test: bool) -> None:
        """Refuse what cannot be done before any model is fitted, and name the blend's outliers."""
        record = self.record
        if must_test and self.obstacle:
            raise InputError(f"{self.obstacle}.")
        if record.times[-1].year + self.steps_ahead / steps_per_year(record.step) > _LAST_YEAR:
            raise InputError(f"a horizon of {self.horizon} runs past the year {_LAST_YEAR}.")
        blended = not self.obstacle and catalogue.DEFAULT in (self.asked or [catalogue.DEFAULT])
        if len(found := outliers(record.target)):
            named = [f"{value:g} on {stamp(time)}" for time, value in found.items()][
                :_NAMED_OUTLIERS
            ]
            text = f"{named[0]} looks like an error."
            if len(found) > 1:
                text = f"{len(found)} values look like errors, such as {', '.join(named)}."
            if blended:
                notices.dropped(f"{record.site}: {text} The blend takes such a value for a gap.")
            else:
                notices.assumed(f"{record.site}: {text}")

    @property
    def steps_ahead(self) -> int:
        return self.skipped + self.horizon

    @cached_property
    def obstacle(self) -> str:
        """Why no model can be tested on this series; empty if one can."""
        count = self.record.target.count()
        if self.record.target.nunique() == 1:
            return "the series is constant"
        if count < _FEWEST_VALUES:
            return f"{count} values are too few to test a model; it takes {_FEWEST_VALUES}"
        if self.horizon > len(self.record):
            return f"a horizon of {self.horizon} cannot be tested on {len(self.record)} steps"
        return ""

    @property
    def leads(self) -> int:
        """How many are tested: a longer horizon would leave too few outcomes."""
        return min(self.steps_ahead, len(self.record) // 3)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Forecasts from origins spread over the last 30% of the values, refitted three times."""
        if self.obstacle:
            raise InputError(f"{self.obstacle}.")
        seen = self.record.target.dropna().index[:-1]
        seen = seen[-max(round(_TEST_SHARE * len(seen)), 8) :]
        most = max(min(_MAX_ORIGINS, _MAX_ROWS // self.leads), 30)
        origins = seen[np.unique(np.linspace(0, len(seen) - 1, most).astype(int))]
        names = catalogue.lineup(self.record, self.asked, self.rivals)
        models = {name: catalogue.build(name, self.record, self.leads) for name in names}
        table = backtest(
            models,
            self.record,
            horizon=self.leads,
            origins=origins,
            refit=-(-len(origins) // _FOLDS),
        )
        if table["observed"].isna().all():
            raise InputError(f"no value follows another within {self.leads} steps. Try --every.")
        return within_bounds(table, self.record.kind)

    @cached_property
    def failures(self) -> dict[str, str]:
        """Models that failed in any fold, which are left out so that they shorten no comparison."""
        causes = self.table.get("failure", pd.Series(np.nan, self.table.index, dtype=object))
        blank = self.table["forecast"].isna().groupby(self.table["model"]).mean()
        gappy = dict.fromkeys(blank.index[blank > 0.1], "too many of its forecasts are missing.")
        return gappy | dict(causes.groupby(self.table["model"]).first().dropna())

    @cached_property
    def scored(self) -> pd.DataFrame:
        return self.table[~self.table["model"].isin(list(self.failures))]

    @cached_property
    def naive(self) -> str:
        """The hardest of the naive forecasts to beat."""
        rows = self.scored[self.scored["model"].isin(catalogue.NAIVE)]
        return str(score(rows, ["mse"], by=())["mse"].idxmin())

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """The lowest error first, with Holm-adjusted Diebold-Mariano tests against `naive`."""
        scores = score(self.scored, ["rmse", "mae", "skill"], by=(), reference=self.naive)
        tests = compare(self.scored, [(name, self.naive) for name in scores.index.drop(self.naive)])
        board = scores.join(tests.set_index("model")[["p_holm", "result"]]).sort_values(
            "rmse", kind="stable"
        )
        board.loc[board["p_holm"].isna(), "result"] = "too few origins to test"
        board.loc[self.naive, "result"] = "naive reference"
        return board.rename(columns={"p_holm": "p_value"}).reset_index()

    def remarks(self) -> list[str]:
        """What the user should know: inputs that end early, and models that failed."""
        ends = (
            self.record.inputs.apply(pd.Series.last_valid_index) if self.record.inputs.size else {}
        )
        early = [
            f"the input {name} ends on {end:%Y-%m-%d}; its mean stands in after that."
            for name, end in ends.items()
            if end < self.record.times[-1]
        ]
        failed = {} if self.obstacle else self.failures
        return early + [f"{name} is left out: {cause}" for name, cause in failed.items()]

    def by_lead(self) -> pd.DataFrame:
        return score(self.scored, ["rmse", "mae", "skill"], by=["lead"], reference=self.naive)

    @cached_property
    def choice(self) -> Choice:
        if self.obstacle:
            return Choice(UNTESTED, f"{self.obstacle}, so this repeats the last value.", True)
        board = self.leaderboard[self.leaderboard["model"].isin(self.asked or [catalogue.DEFAULT])]
        if self.asked and board.empty:
            raise InputError(f"{self.asked[0]} failed: {self.failures[self.asked[0]]}")
        if board.empty:
            return self._naive_instead(f"{catalogue.DEFAULT} failed")
        name, skill = board.iloc[0][["model", "skill"]]
        if name == self.naive:
            return Choice(name, f"using {name}, the best naive forecast {self._tested}.")
        # The default was not picked from among several, so its test needs no correction.
        test = board.iloc[0] if self.asked else compare(self.scored, [(name, self.naive)]).iloc[0]
        verdict = f"{test['result']}, p = {test['p_value']:.2g}"
        verdict = "too few origins to test" if np.isnan(test["p_value"]) else verdict
        result = f"skill {skill:.2f} over {self.naive} {self._tested} ({verdict})"
        if not self.asked and (test["result"] == "worse" or skill < _LEAST_SKILL):
            return self._naive_instead(f"{name} had {result}")
        return Choice(name, f"using {name}, with {result}.")

    def _naive_instead(self, cause: str) -> Choice:
        return Choice(self.naive, f"using {self.naive}, a naive forecast: {cause}.", True)

    @property
    def joins_pool(self) -> bool:
        """Whether its forecast comes from the blend that all such sites share."""
        blended = self.choice.model == catalogue.DEFAULT
        return blended and not falls_through_zero(self.record, self.steps_ahead)

    def forecast(self, fitted: Forecaster | None = None) -> pd.DataFrame:
        """From the end of the record, by the chosen model, which may come already `fitted`."""
        name, record, steps = self.choice.model, self.record, self.steps_ahead
        if name == UNTESTED:
            inside = Fold(record, record.times[-200:], min(steps, 50))
            fitted = Persistence()
            past = inside.table(name, fitted.predict(record, inside.origins, inside.horizon))
        else:
            past = self.table[self.table["model"] == name]
        with seeded(0):
            fitted = fitted or catalogue.build(name, record, steps).fit(record)
            prediction = fitted.predict(record, record.times[-1:], steps)
        if name != UNTESTED and not np.isfinite(prediction.point).all():
            raise InputError(f"{name} gives no forecast from the end. Try --model persistence.")
        ahead = within_bounds(
            Fold(record, record.times[-1:], steps).table(name, prediction), record.kind
        )
        if prediction.quantiles:
            table = from_quantiles(ahead)
        else:
            table = calibrated(ahead, past, spread=record.kind.spread)
        table = within_bounds(table, record.kind).iloc[self.skipped :]
        if name == catalogue.DEFAULT or not (self.asked or self.obstacle):
            table = dry_in_season(table, record)
            check_trend(table, record)
        return table.assign(variable=record.variable)

    @property
    def _tested(self) -> str:
        origins = self.table["origin"]
        leads = f" of leads 1 to {self.leads}" * (self.leads < self.horizon)
        return (
            f"in a backtest{leads} from {origins.nunique()} origins since {origins.min():%Y-%m-%d}"
        )
