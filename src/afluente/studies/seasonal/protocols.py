"""The experiment at one site: as Torres (2024) ran it, and without its leaks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from afluente.data.arrays import Flags, Floats, Ints
from afluente.data.record import Record
from afluente.evaluation.terciles import tercile_edges, tercile_probabilities
from afluente.studies.seasonal.methods import Fitted, Method, Split, forecast
from afluente.studies.seasonal.predictors import Candidates


class Periods(NamedTuple):
    """First and last years."""

    train: tuple[int, int]
    test: tuple[int, int]

    @property
    def cut(self) -> pd.Timestamp:
        """The origin of the first test issue."""
        return pd.Timestamp(self.test[0] - 1, 12, 1)


@dataclass(frozen=True)
class Run:
    """A site's forecasts over one period, by origin and lead.

    Attributes:
        terms: By model, how often each of `variables` was selected in each season.
        terciles: By model, and for "observed", the probabilities of low, normal and high.
        left_out: The same models over the training years, each year forecast from the others.
    """

    origins: pd.DatetimeIndex
    observed: Floats
    forecasts: Mapping[str, Floats]
    variables: list[str]
    terms: Mapping[str, Floats]
    terciles: Mapping[str, Floats] = field(default_factory=dict)
    left_out: "Run | None" = None


Protocol = Callable[[Record, Periods], Run]


def as_published(record: Record, periods: Periods, methods: Mapping[str, Method]) -> Run:
    """Indices are used as filed, and training takes every issue, even if its target is later."""
    site = Candidates(record, honest=False)
    reference = _within(site.calendar // 12, periods.train)
    learn, ask = (_within(site.issued, years) for years in periods)
    fitted = forecast(site, methods, Split(reference, learn, ask & _due(site, periods.test)))
    return _run(record, site, fitted, periods.test)


def hindcast(record: Record, periods: Periods) -> Run:
    """The benchmarks over the training years, for the dynamical model's own errors."""
    return as_published(record, Periods(periods.train, periods.train), {})


def leak_free(
    record: Record,
    periods: Periods,
    methods: Mapping[str, Method],
    refitted: Mapping[str, Method] | None = None,
    blocks: int | None = None,
) -> Run:
    """Indices wait for their delays, and training ends with the last training year's targets.

    Args:
        refitted: Methods to fit again with each training year left out. Their errors there turn
            the test forecasts of the same name into tercile probabilities.
        blocks: Leave out this many runs of years, in place of single years.
    """
    site = Candidates(record, honest=True)
    reference = _within(site.calendar // 12, periods.train)
    learn = _within(site.issued, periods.train) & _due(site, periods.train)
    ask = _within(site.issued, periods.test) & _due(site, periods.test)
    fitted = forecast(site, methods, Split(reference, learn, ask))
    if refitted is None:
        return _run(record, site, fitted, periods.test)

    count = periods.train[1] - periods.train[0] + 1
    own, target = (
        training_year(months, periods.train) * min(blocks or count, count) // count
        for months in (site.calendar, site.months)
    )
    past: dict[str, Floats] = {}
    for block in np.unique(target[learn]):
        held = target == block
        split = Split(reference & (own != block), learn & ~held, learn & held)
        for name, values in forecast(site, refitted, split).forecasts.items():
            past[name] = np.where(held, values, past.get(name, np.nan))
    left_out = _run(record, site, Fitted(past, {}), periods.train)
    terciles = _terciles(site, fitted.forecasts, past, reference, ask)
    return _run(record, site, fitted, periods.test, terciles, left_out)


def training_year(months: Ints, train: tuple[int, int]) -> Ints:
    """Years from December to November, counted from 0. The last December completes the first."""
    return ((months + 1) // 12 - train[0]) % (train[1] - train[0] + 1)


def issued(protocol: Protocol, periods: Periods, record: Record, origin: pd.Timestamp) -> Floats:
    """Every forecast and probability that `protocol` issues from `origin`, for the leak audit."""
    run = protocol(record, periods)
    row = run.origins.get_loc(origin)
    chances = [values for name, values in run.terciles.items() if name != "observed"]
    return np.concatenate([v[row].ravel() for v in (*run.forecasts.values(), *chances)])


def _terciles(
    site: Candidates,
    forecasts: Mapping[str, Floats],
    past: Mapping[str, Floats],
    reference: Flags,
    ask: Flags,
) -> dict[str, Floats]:
    """Each forecast plus its model's left-out errors for that month and lead is an ensemble."""
    names = [name for name in forecasts if name in past]
    point = np.stack([forecasts[name] for name in names])
    errors = np.stack([site.observed - past[name] for name in names])
    chances, observed = np.full((*point.shape, 3), np.nan), np.full((*ask.shape, 3), np.nan)
    for month in range(12):
        history = site.values[reference & (site.calendar % 12 == month)]
        if np.isfinite(history).sum() < 3:
            continue
        edges = tercile_edges(history)
        for lead, rows in enumerate((site.months % 12 == month).T):
            new = rows & ask[:, lead]
            members = point[:, new, lead, None] + errors[:, None, rows, lead]
            chances[:, new, lead] = tercile_probabilities(members, edges)
            observed[new, lead] = tercile_probabilities(site.observed[new, lead, None], edges)
    return dict(zip(names, chances, strict=True)) | {"observed": observed}


def _within(years: Ints, span: tuple[int, int]) -> Flags:
    return (years >= span[0]) & (years <= span[1])


def _due(site: Candidates, span: tuple[int, int]) -> Flags:
    return site.months // 12 <= span[1]


def _run(
    record: Record,
    site: Candidates,
    fitted: Fitted,
    span: tuple[int, int],
    terciles: Mapping[str, Floats] | None = None,
    left_out: Run | None = None,
) -> Run:
    rows = _within(site.issued[:, 0], span)
    return Run(
        record.times[rows],
        site.observed[rows],
        {name: values[rows] for name, values in fitted.forecasts.items()},
        site.names,
        fitted.terms,
        {name: values[rows] for name, values in (terciles or {}).items()},
        left_out,
    )
