"""One protocol's forecasts, and the scores that tables, figures and claims read from them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from afluente.evaluation.bootstrap import bootstrap_skill, resampled_nse
from afluente.evaluation.differences import Difference
from afluente.report.claims import ProtocolName
from afluente.studies.clustering import measures
from afluente.studies.clustering.floods import (
    COMPLETE,
    CONFIGURATIONS,
    DAY,
    EVENTS,
    UNDER_WAY,
    WINDOWS,
    Floods,
)
from afluente.studies.clustering.leak_free import named
from afluente.studies.clustering.published import Runs, Traps

RANKED = "ranked days"
_QUANTILE_DRAWS = 1000  # each sorts a whole series
Measure = Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame]


@dataclass(frozen=True)
class Outcome:
    """The thesis's five models and four configurations under one protocol.

    Attributes:
        by_series: The five models on the days of each series, in both periods.
        forecasts: All nine, after the cut.
        days: The choice of days on which the nine are ranked.
        joined: Persistence crosses the joins between events.
    """

    protocol: ProtocolName
    floods: Floods
    by_series: Mapping[str, pd.DataFrame]
    forecasts: pd.DataFrame
    days: str
    joined: bool = False

    @classmethod
    def as_published(cls, runs: Runs) -> Self:
        forecasts = runs.forecasts(Traps())
        return cls("published", runs.floods, runs.by_series, forecasts, WINDOWS, runs.joined)

    @classmethod
    def leaks_closed(cls, runs: Runs) -> Self:
        """The thesis's own procedure, faults and all, from `runs` without look-ahead."""
        return cls("leak_free", runs.floods, runs.by_series, runs.issued_daily(), UNDER_WAY)

    @classmethod
    def without_leaks(cls, floods: Floods, table: pd.DataFrame, family: str) -> Self:
        models = list(floods.models.values())
        nine = pd.DataFrame({m: table[named(family, m)] for m in (*models, *CONFIGURATIONS)})
        nine = nine.reindex(floods.record.times)
        by_series = {name: nine.loc[days > 0, models] for name, days in floods.series.items()}
        return cls("leak_free", floods, by_series, nine[~floods.fitting], UNDER_WAY)

    @property
    def on_events(self) -> pd.DataFrame:
        """The nine forecasts on the event windows."""
        return self.forecasts.loc[self.floods.scored[WINDOWS].index]

    @cached_property
    def metrics(self) -> pd.DataFrame:
        ranked = self.forecasts.loc[self.floods.scored[self.days].index]
        return measures.accuracy(ranked, self._reference(EVENTS))

    @cached_property
    def errors(self) -> pd.DataFrame:
        return measures.signature_errors(self.on_events, self.floods.reference)

    @cached_property
    def series_metrics(self) -> pd.DataFrame:
        return self._by_series(measures.accuracy)

    @cached_property
    def series_errors(self) -> pd.DataFrame:
        return self._by_series(measures.signature_errors)

    @cached_property
    def event_metrics(self) -> pd.DataFrame:
        return self._by_event(measures.accuracy)

    @cached_property
    def event_errors(self) -> pd.DataFrame:
        return self._by_event(measures.signature_errors)

    def resampled_nse(self, draws: int, seed: int) -> pd.DataFrame:
        """Draws by `period, series, model`, from a bootstrap over floods."""
        rng, observed = np.random.default_rng(seed), self.floods.reference["observed"]
        parts = {
            key: resampled_nse(days, observed, blocks, draws, rng)
            for key, (days, blocks) in self._in_blocks.items()
        }
        return pd.concat(parts, axis=1, names=["period", "series", "model"]).sort_index(axis=1)

    def error_interval(self, period: str, series: str, model: str, quantile: float) -> Difference:
        """The error in a quantile of the flow, in per cent, from the same bootstrap."""
        errors = self._quantile_errors(period, series, model, quantile)
        return Difference.of_draws(errors[0], errors[1:])

    def gain_at_high_flow(self, model: str) -> Difference:
        """On the event windows, its absolute error in Q70 less that in Q5."""
        low, high = (self._quantile_errors("forecast", WINDOWS, model, q) for q in (0.3, 0.95))
        gains = np.abs(low) - np.abs(high)
        return Difference.of_draws(gains[0], gains[1:])

    def _quantile_errors(
        self, period: str, series: str, model: str, quantile: float
    ) -> list[float]:
        """That of all the floods, then that of each draw. The draws are the same at every call."""
        days, blocks = self._in_blocks[period, series]
        both = days[[model]].join(self.floods.reference["observed"]).dropna()
        floods = [own.to_numpy() for _, own in both.groupby(blocks)]
        drawn = np.random.default_rng(0).integers(len(floods), size=(_QUANTILE_DRAWS, len(floods)))
        samples = (np.vstack([floods[i] for i in one]) for one in [range(len(floods)), *drawn])
        return [100 * (np.divide(*np.quantile(one, quantile, axis=0)) - 1) for one in samples]

    @cached_property
    def _in_blocks(self) -> dict[tuple[str, str], tuple[pd.DataFrame, pd.Series]]:
        """By period and series, the forecasts and each day's flood; in the complete series, its
        year. Two more series have all nine forecasts: `WINDOWS`, and `RANKED` for `days`."""
        floods, times = self.floods, self.floods.record.times
        nine = {WINDOWS: floods.scored[WINDOWS], RANKED: floods.scored[self.days]}
        blocks = {name: pd.Series(days, times) for name, days in floods.series.items()}
        blocks |= {COMPLETE: times.to_series().dt.year} | nine
        tables = {**self.by_series} | {n: self.forecasts.loc[d.index] for n, d in nine.items()}
        return {
            (period, name): (days, blocks[name])
            for period, later in (("fit", False), ("forecast", True))
            for name, table in tables.items()
            if len(days := table[(table.index > floods.cut) == later])
        }

    def _reference(self, series: str) -> pd.DataFrame:
        reference = self.floods.reference
        if not self.joined:
            return reference
        days = reference[self.floods.series[series] > 0]
        return days.assign(persistence=days["observed"].shift())

    def _by_series(self, measure: Measure) -> pd.DataFrame:
        parts = {
            (period, name): measure(days, self._reference(name))
            for period, later in (("fit", False), ("forecast", True))
            for name, table in self.by_series.items()
            if len(days := table[(table.index > self.floods.cut) == later])
        }
        return pd.concat(parts, names=["period", "series"])

    def _by_event(self, measure: Measure) -> pd.DataFrame:
        reference = self._reference(EVENTS).loc[self.on_events.index]
        events = self.on_events.groupby(self.floods.scored[WINDOWS])
        return pd.concat({n: measure(days, reference) for n, days in events}, names=["event"])


@dataclass(frozen=True)
class Board:
    """Any forecasts of the days after the cut, scored on the same days."""

    floods: Floods
    table: pd.DataFrame
    draws: int = 4000
    seed: int = 0

    def on(self, days: str) -> pd.DataFrame:
        """The forecasts, with persistence, on one choice of days."""
        times = self.floods.scored[days].index
        return self.floods.reference.loc[times, ["persistence"]].join(self.table)

    def metrics(self, days: str) -> pd.DataFrame:
        return measures.accuracy(self.on(days), self.floods.reference)

    def skills(self) -> pd.DataFrame:
        """Skill on each choice of days, with its interval where floods were under way."""
        tests = self.tests([(model, "persistence") for model in self.table]).set_index("model")
        table = tests[["skill", "lower", "upper"]].rename(columns={"skill": UNDER_WAY})
        others = [days for days in self.floods.scored if days != UNDER_WAY]
        return table.assign(**{days: self.metrics(days)["skill"] for days in others})

    def tests(self, pairs: Iterable[tuple[str, str]], days: str = UNDER_WAY) -> pd.DataFrame:
        """The bootstrap over floods, with `pairs` as one family of tests."""
        long = (
            self.on(days)
            .rename_axis("time")
            .melt(var_name="model", value_name="forecast", ignore_index=False)
        )
        long = long.join(self.floods.reference["observed"]).rename_axis("time").reset_index()
        long = long.assign(site=self.floods.record.site, origin=long["time"] - DAY, lead=1)
        blocks = self.floods.scored[days]
        return bootstrap_skill(long, pairs, blocks, draws=self.draws, seed=self.seed)

    def oracle(self, families: Iterable[str]) -> pd.DataFrame:
        """Skill on event windows if each flood's final group were known from its start."""
        floods, windows = self.floods, self.on(WINDOWS)
        group = floods.events["group"].loc[floods.scored[WINDOWS]].to_numpy()
        oracles, pairs = {}, {}
        for family in families:
            experts = windows[[named(family, m) for m in list(floods.models.values())[2:]]]
            oracles[named(family, "oracle")] = experts.to_numpy()[range(len(group)), group - 1]
            pairs[family] = named(family, "oracle"), named(family, "Model 2")
        board = replace(self, table=windows.drop(columns="persistence").assign(**oracles))
        skill, shown = board.metrics(WINDOWS)["skill"], ("Model 2", "C2 nearest", "oracle")
        table = pd.DataFrame({m: {f: skill[named(f, m)] for f in pairs} for m in shown})
        results = board.tests(pairs.values(), WINDOWS)["result"].to_numpy()
        return table.assign(oracle_against_model_2=results).rename_axis("family")
