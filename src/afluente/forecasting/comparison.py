"""The backtests of many sites: run side by side, and none stopped by another."""

import logging
import numbers
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Unpack

import pandas as pd

from afluente.blend.forecaster import Blend, pools
from afluente.data import notices
from afluente.data.errors import InputError
from afluente.data.kinds import Kind
from afluente.data.long_table import listed
from afluente.data.record import Record
from afluente.execution.tasks import Failure, Runner, Task
from afluente.forecasting import catalogue
from afluente.forecasting.options import Options, names_in, refuse_unknown
from afluente.forecasting.selection import select
from afluente.forecasting.site_backtest import SiteBacktest
from afluente.forecasting.skipping import Skipping
from afluente.forecasting.sources import Data, load

COLUMNS = "site variable time forecast lower_80 upper_80 lower_95 upper_95 model".split()  # noqa: SIM905
MAX_HORIZON = 10_000
_FEW_STEPS = 30_000  # over all sites: less work than this is done before workers have started
_log = logging.getLogger(__name__)


class Comparison:
    """Models backtested at each site, with the leaderboard and the forecast that follow from that.

    It takes the arguments of `forecast`, and runs the backtests at once.

    Args:
        forecast_only: Test only what a forecast needs, and keep the sites that cannot be tested,
            for a naive forecast. Otherwise a few quick rivals run beside the default model.

    Attributes:
        skipped: Why each site that is left out could not be used.
        backtests: That of each other site, with its `record` and its `table` of past forecasts.

    Raises:
        InputError: If no site is left, or under `strict` if any would be skipped.
    """

    def __init__(
        self, data: Data, horizon: int, *, forecast_only: bool = False, **options: Unpack[Options]
    ) -> None:
        refuse_unknown(options, Options)
        if not isinstance(horizon, numbers.Integral) or not 1 <= horizon <= MAX_HORIZON:
            raise InputError(
                f"The horizon must be a whole number from 1 to {MAX_HORIZON:,}, not {horizon!r}."
            )
        asked = catalogue.names_of(names_in(options.get("model")))
        strict = options.get("strict", False)
        with notices.strictly(strict):
            builders = select(load(data, options), options)
        self._sites: Skipping = Skipping(len(builders), strict)
        self.skipped: dict[str, str] = self._sites.causes
        planned, kinds = [], {}
        for site, build in builders.items():
            with self._sites.guarded(site):
                prepared = build()
                backtest = SiteBacktest(
                    prepared.record, int(horizon), asked, not forecast_only, prepared.skipped
                )
                backtest.check(must_test=not forecast_only)
                planned.append(backtest)
                kinds[site] = prepared.kinds
        _say_kinds(kinds)
        much = len(planned) > 1 and sum(max(len(b.record), 1000) for b in planned) > _FEW_STEPS
        self._runner: Runner = Runner(-1 if much else 1, scheduler=options.get("scheduler"))
        tasks = [Task(backtest.record.site, _tested, backtest) for backtest in planned]
        self.backtests: list[SiteBacktest] = []
        for task, outcome in zip(tasks, self._runner.attempt(tasks, "backtests"), strict=True):
            if isinstance(outcome, Failure):
                self._sites.skip(task.name, outcome.message)
                continue
            self.backtests.append(outcome)
            for remark in outcome.remarks():
                _log.warning("%s: %s", task.name, remark)

    def leaderboard(self) -> pd.DataFrame:
        """`site, variable, model, rmse, mae, skill, p_value, result`, each site's best first."""
        boards = {
            (b.record.site, b.record.variable): b.leaderboard
            for b in self.backtests
            if not b.obstacle
        }
        if not boards:
            raise InputError(f"No site can be tested: {self.backtests[0].obstacle}.")
        return pd.concat(boards, names=["site", "variable"]).droplevel(2).reset_index()

    def forecast(self) -> pd.DataFrame:
        """The table of `afluente.forecast`."""
        return self._forecasts[COLUMNS]

    @cached_property
    def _forecasts(self) -> pd.DataFrame:
        """The sites that take the default model share its last fit."""
        chosen = []
        for backtest in self.backtests:
            with self._sites.guarded(backtest.record.site):
                chosen.append((backtest, backtest.choice))
        pooled = [backtest for backtest, _ in chosen if backtest.joins_pool]
        steps = max((backtest.steps_ahead for backtest in pooled), default=1)
        groups = list(pools([backtest.record for backtest in pooled]))
        tasks = [Task(group[0].site, _fit_pool, steps, group) for group in groups]
        runner = self._runner if len(tasks) > 1 else Runner()
        fits = {
            record.site: fit
            for group, fit in zip(groups, runner.attempt(tasks, "pools"), strict=True)
            for record in group
            if not isinstance(fit, Failure)  # then each site is fitted alone
        }
        tables = []
        for backtest, choice in chosen:
            with self._sites.guarded(site := backtest.record.site):
                tables.append(backtest.forecast(fits.get(site)))
                level = logging.WARNING if choice.fallback else logging.INFO
                _log.log(level, "%s: %s", site, choice.reason)
        return pd.concat(tables, ignore_index=True)


def _say_kinds(kinds: Mapping[str, Mapping[str, Kind]]) -> None:
    """Once for all the sites that agree."""
    sites: dict[str, list[str]] = {}
    for site, by_variable in kinds.items():
        for variable, kind in by_variable.items():
            sites.setdefault(f"{variable} is taken as {kind}.", []).append(site)
    for number, (text, alike) in enumerate(sites.items(), 1):
        notices.assumed(
            f"{listed(alike)}: {text}" + " --kind overrides this." * (number == len(sites))
        )


def _tested(backtest: SiteBacktest) -> SiteBacktest:
    """Runs the backtest, which keeps its results."""
    if not backtest.obstacle:
        _ = backtest.leaderboard
    return backtest


def _fit_pool(horizon: int, records: Sequence[Record]) -> Blend:
    return Blend(horizon).fit_pool(records)
