"""The PyMC variant beside EM, on the same sites, weeks and training pairs."""

import time
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from afluente.combine.bma.base import ModelAverage
from afluente.combine.bma.bayesian import BayesianBma
from afluente.combine.moving import Members, Window, refit
from afluente.data.arrays import Flags
from afluente.data.errors import InputError
from afluente.evaluation.backtesting import Fit, Fold
from afluente.execution.batches import attempt_batches
from afluente.execution.tasks import Failure, Runner, Task
from afluente.studies.bma.averaging import LEADS
from afluente.studies.bma.members import Site


class Case(NamedTuple):
    """One week at one site: its rows to learn from, and those to forecast."""

    fold: Fold
    members: Members
    known: Flags
    served: Flags


@dataclass(frozen=True)
class Sampled:
    """Per forecast, per fit, and for the first fit its weights and predictive checks."""

    forecasts: pd.DataFrame
    fits: pd.DataFrame
    weights: pd.DataFrame
    checks: pd.DataFrame
    failed: Sequence[Fit] = ()


def _evenly(items: Sequence[object], count: int) -> list[int]:
    return sorted({int((i + 0.5) * len(items) / count) for i in range(count)})


def run(
    sites: Sequence[Site],
    models: Mapping[str, ModelAverage],
    window: Window,
    count: int,
    weeks: int,
    runner: Runner,
    leads: Sequence[int] = tuple(LEADS),
) -> Sampled:
    """On `count` sites spread over the range of sizes, and `weeks` spread over the test.

    A task holds all the fits of one model, which is then compiled once. A fit that crashes is lost
    alone.
    """
    ordered, cases = sorted(sites, key=lambda site: site.size), []
    for index in _evenly(ordered, count):
        site = ordered[index]
        members = site.members.where(np.isin(site.members.lead, leads))
        periods = [
            Case(replace(site.fold, origins=pd.DatetimeIndex([day])), members, known, served)
            for day, known, served in window.periods(members, site.start)
            if known.any()
        ]
        cases += [periods[week] for week in _evenly(periods, weeks)]
    batches = {name: [(name, model, case) for case in cases] for name, model in models.items()}
    results, failed = [], []
    for name, outcomes in attempt_batches(_fit_all, batches, runner, "sampling").items():
        for place, (case, outcome) in enumerate(zip(cases, outcomes, strict=True)):
            if isinstance(outcome, Failure):
                failed.append(Fit.of(case.fold, name, outcome))
            else:
                results.append((place, outcome))
    if not results:
        raise InputError(f"Every fit of the sampling failed. One said: {failed[0].failure}")
    # The forms are compared on the weeks that most of them finished.
    finished = Counter(place for place, _ in results)
    shared = [fit for place, fit in results if finished[place] == max(finished.values())]
    first = [fit for place, fit in results if place == max(finished, key=finished.__getitem__)]
    return Sampled(
        pd.concat([fit.forecasts for fit in shared], ignore_index=True),
        pd.concat([fit.fits for _, fit in results], ignore_index=True),
        pd.concat([fit.weights for fit in first], ignore_index=True),
        pd.concat([fit.checks for fit in first], ignore_index=True),
        failed,
    )


def posterior(site: Site, model: BayesianBma, window: Window, runner: Runner) -> Any:
    """The `InferenceData` of the site's first fit in the test."""
    known = next(rows for _, rows, _ in window.periods(site.members, site.start) if rows.any())
    task = Task(f"posterior at {site.name}", _inference_data, model, site.members.where(known))
    return runner.map([task], "posterior")[0]


def _inference_data(model: BayesianBma, members: Members) -> Any:
    x = pd.DataFrame(members.x, columns=members.names)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # its plots are there to show that
        fitted = clone(model).fit(x, members.y, members.lead)
    return fitted.inference_data(x, members.y, members.lead)


def _fit_all(jobs: Sequence[tuple[str, ModelAverage, Case]]) -> list[Sampled]:
    return [_fit(*job) for job in jobs]


def _fit(name: str, model: ModelAverage, case: Case) -> Sampled:
    fold, members, known, served = case
    started = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # reported in the results instead
        fitted = refit(model, members, known)
    where = {"model": name, "site": fold.record.site, "day": fold.cut}
    cost = {"converged": fitted.converged_, "seconds": time.process_time() - started}
    x, y, lead = members.x[served], members.y[served], members.lead[served]
    mixture = fitted.distribution(x, lead)
    scores = {"pit": mixture.cdf(y), "crps": mixture.crps(y), "typical": members.y[known].mean()}
    forecasts = members.rows[served].assign(
        model=name, forecast=fitted.predict(x, lead), observed=y, **scores
    )
    fits = pd.DataFrame([where | getattr(fitted, "diagnostics_", {}) | cost])
    index = pd.MultiIndex.from_product(
        [fitted.leads_.astype(int), members.names], names=["lead", "member"]
    )
    weights, checks = pd.DataFrame({"mean": fitted.weights_.ravel()}, index), {}
    if hasattr(fitted, "replicate"):
        weights = fitted.weight_intervals().set_axis(index)
        checks["observed"] = np.sort(members.y[known])
        for source in ("prior", "posterior"):
            simulated = np.sort(
                fitted.replicate(members.x[known], members.lead[known], source == "prior")
            )
            checks[f"{source} low"], checks[f"{source} high"] = np.quantile(
                simulated, [0.05, 0.95], axis=0
            )
    if (fitted.weights_ == fitted.weights_[0]).all():
        weights = weights.iloc[: len(members.names)].rename(lambda _: 0, level="lead")
    tables = weights.reset_index().assign(model=name), pd.DataFrame(checks).assign(model=name)
    return Sampled(forecasts, fits, *tables)
