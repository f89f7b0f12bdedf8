"""The experiment without its leaks: every model is chosen and fitted on the fitting period."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from afluente.data.arrays import Ints
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fit, Fold
from afluente.evaluation.protocol import Forecaster
from afluente.execution.tasks import Failure, Runner, Task
from afluente.models.baselines import Persistence
from afluente.models.expert import Expert
from afluente.models.regimes import Regimes, Routing
from afluente.studies.clustering.floods import CONFIGURATIONS, DAY, EVENTS, Floods

MEMBERSHIPS = "memberships as inputs"
Result = tuple[pd.DataFrame, dict[str, dict[str, Any]]]
"""Forecasts by the day forecast, and the settings that each expert chose."""


@dataclass(frozen=True)
class Lineup:
    """The models of one run.

    Attributes:
        regimes: How floods are clustered. Its expert is replaced by each family's.
        families: Each is fitted as Models 1-5 and combined as C1-C4. The first stands for the
            thesis in the claims.
        on_events: Single models fitted on all events, like Model 2.
        on_all_days: Single models fitted on the complete series, like Model 1.
        regrouped: The family that is also tried with `groupings`, and with memberships as
            further inputs. Its `build` must take `gauges`, the number of gauges.
        groupings: Other clusterers, each with its routing.
    """

    regimes: Regimes
    families: Mapping[str, Expert]
    on_events: Mapping[str, Expert]
    on_all_days: Mapping[str, Expert]
    regrouped: str
    groupings: Mapping[str, tuple[Any, Routing]]


def named(family: str, model: str) -> str:
    return f"{family}: {model}"


def run(
    floods: Floods, lineup: Lineup, runner: Runner
) -> tuple[pd.DataFrame, pd.DataFrame, list[Fit]]:
    """Every model's forecast for every day after the cut, the settings chosen, and failed fits.

    The first family also simulates the fitting period. Between floods, a combination gives the
    forecast of its family's Model 1. A rival that fails is left out; the families are the study
    itself, so a failure among them is raised.
    """
    record, cut = floods.record, floods.cut
    events = floods.training[EVENTS][floods.fitting]
    later, ever = record.times[record.times >= cut][:-1], record.times[:-1]
    # Model 1 is fitted once for each family and spliced in below, not once for each `Regimes`.
    regimes = replace(lineup.regimes, between=Persistence())
    tasks: list[Task[Result]] = []

    def add(name: str, function: Any, *args: Any, origins: pd.DatetimeIndex = later) -> None:
        tasks.append(Task(name, function, name, record, cut, origins, *args))

    for place, (family, expert) in enumerate(lineup.families.items()):
        origins = later if place else ever
        add(named(family, "Model 1"), _single, expert, None, origins=origins)
        add(named(family, "Model 2"), _single, expert, events, origins=origins)
        add(family, _groups, replace(regimes, expert=expert), origins=origins)
    essential, expert = len(tasks), lineup.families[lineup.regrouped]
    for name, (clusterer, routing) in lineup.groupings.items():
        rival = replace(regimes, expert=expert, clusterer=clusterer, routing=routing)
        add(named(lineup.regrouped, name), _single, rival, None)
    add(named(lineup.regrouped, MEMBERSHIPS), _informed, floods, expert, events)
    for models, days in ((lineup.on_events, events), (lineup.on_all_days, None)):
        for name, model in models.items():
            add(name, _single, model, days)

    results, failed = [], []
    for place, outcome in enumerate(runner.attempt(tasks, "without leaks")):
        if not isinstance(outcome, Failure):
            results.append(outcome)
        elif place < essential:
            raise outcome.error()
        else:
            failed.append(Fit.of(Fold(record, later, 1), outcome.task, outcome))
    table = pd.concat([forecasts for forecasts, _ in results], axis=1)
    calm = ~table.index.isin(floods.rule.under_way(record).index + DAY)
    for family in lineup.families:
        rivals = [*lineup.groupings, MEMBERSHIPS] if family == lineup.regrouped else []
        for name in table.columns.intersection(
            [named(family, n) for n in (*CONFIGURATIONS, *rivals)]
        ):
            table.loc[calm, name] = table.loc[calm, named(family, "Model 1")]
    chosen = {name: pair for _, settings in results for name, pair in settings.items() if pair}
    return table, pd.DataFrame.from_dict(chosen, orient="index").rename_axis("model"), failed


def _forecast(model: Forecaster, record: Record, origins: pd.DatetimeIndex) -> pd.Series:
    return pd.Series(model.predict(record, origins, 1).point[:, 0], origins + DAY)


def _single(
    name: str,
    record: Record,
    cut: pd.Timestamp,
    origins: pd.DatetimeIndex,
    model: Any,
    events: Ints | None,
) -> Result:
    known, model = record.until(cut), copy.deepcopy(model)
    fitted = model.fit(known) if events is None else model.fit(known, events)
    settings = getattr(fitted, "settings_", {})
    return _forecast(fitted, record, origins).to_frame(name), {name: settings}


def _groups(
    family: str, record: Record, cut: pd.Timestamp, origins: pd.DatetimeIndex, regimes: Regimes
) -> Result:
    """Models 3 and up, and the four ways to combine them."""
    fitted = copy.deepcopy(regimes).fit(record.until(cut))
    experts = {named(family, f"Model {n}"): e for n, e in enumerate(fitted.experts_, 3)}
    columns = {name: _forecast(expert, record, origins) for name, expert in experts.items()}
    routings: dict[str, Any] = CONFIGURATIONS
    for name, routing in routings.items():
        fitted.routing = routing
        columns[named(family, name)] = _forecast(fitted, record, origins[origins >= cut])
    return pd.DataFrame(columns), {name: expert.settings_ for name, expert in experts.items()}


def _informed(
    name: str,
    record: Record,
    cut: pd.Timestamp,
    origins: pd.DatetimeIndex,
    floods: Floods,
    expert: Expert,
    events: Ints,
) -> Result:
    """One model for all events, told each day's memberships, which are 0 between floods."""
    shares = floods.groups.weights_so_far(record, floods.rule, floods.lags, "membership")
    shares = shares.reindex(record.times, fill_value=0).add_prefix("membership of group ")
    informed = replace(
        expert,
        build=partial(expert.build, gauges=1 + len(expert.inputs)),
        inputs={**expert.inputs, **dict.fromkeys(shares, 1)},
    )
    record = record.replace(inputs=record.inputs.join(shares))
    return _single(name, record, cut, origins, informed, events)
