"""The PyMC variant beside EM, on the same sites, weeks and training pairs."""

import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from afluente.combine.bma.base import ModelAverage
from afluente.combine.moving import Members, Window, refit
from afluente.data.arrays import Flags
from afluente.execution.tasks import Runner, Task
from afluente.studies.bma.averaging import LEADS
from afluente.studies.bma.members import Site

Case = tuple[pd.Timestamp, Members, Flags, Flags]


@dataclass(frozen=True)
class Sampled:
    """Per forecast, per fit, and for the first fit its weights and predictive checks."""

    forecasts: pd.DataFrame
    fits: pd.DataFrame
    weights: pd.DataFrame
    checks: pd.DataFrame


def _evenly(items: Sequence[object], count: int) -> list[int]:
    return sorted({int((i + 0.5) * len(items) / count) for i in range(count)})


def run(
    sites: Sequence[Site],
    models: Mapping[str, ModelAverage],
    window: Window,
    count: int,
    weeks: int,
    runner: Runner,
) -> Sampled:
    """On `count` sites spread over the range of sizes, and `weeks` spread over the test.

    Only the reported leads are used, as the sampler's time grows with the rows. A task holds all
    the fits of one model, which is then compiled once.
    """
    ordered, cases = sorted(sites, key=lambda site: site.size), []
    for index in _evenly(ordered, count):
        site = ordered[index]
        members = site.members.where(np.isin(site.members.lead, LEADS))
        periods = [
            (day, members, known, served)
            for day, known, served in window.periods(members, site.start)
            if known.any()
        ]
        cases += [periods[week] for week in _evenly(periods, weeks)]
    results = runner.map(
        [Task(name, _fit_all, name, model, cases) for name, model in models.items()], "sampling"
    )
    return Sampled(*(pd.concat(parts, ignore_index=True) for parts in zip(*results, strict=True)))


def _fit_all(name: str, model: ModelAverage, cases: Sequence[Case]) -> tuple[pd.DataFrame, ...]:
    forecasts, fits, first = [], [], None
    for day, members, known, served in cases:
        started = time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # reported in the results instead
            fitted = refit(model, members, known)
        where = {"model": name, "site": members.rows["site"][0], "day": day}
        cost = {"converged": fitted.converged_, "seconds": time.process_time() - started}
        fits.append(where | getattr(fitted, "diagnostics_", {}) | cost)
        x, y, lead = members.x[served], members.y[served], members.lead[served]
        mixture = fitted.distribution(x, lead)
        scores = {
            "pit": mixture.cdf(y),
            "crps": mixture.crps(y),
            "typical": members.y[known].mean(),
        }
        forecasts.append(
            members.rows[served].assign(
                model=name, forecast=fitted.predict(x, lead), observed=y, **scores
            )
        )
        first = first or fitted

    assert first is not None
    _, members, known, _ = cases[0]
    index = pd.MultiIndex.from_product(
        [first.leads_.astype(int), members.names], names=["lead", "member"]
    )
    weights, checks = pd.DataFrame({"mean": first.weights_.ravel()}, index), {}
    if hasattr(first, "replicate"):
        weights = first.weight_intervals().set_axis(index)
        checks["observed"] = np.sort(members.y[known])
        for source in ("prior", "posterior"):
            simulated = np.sort(
                first.replicate(members.x[known], members.lead[known], source == "prior")
            )
            checks[f"{source} low"], checks[f"{source} high"] = np.quantile(
                simulated, [0.05, 0.95], axis=0
            )
    tables = weights.reset_index().assign(model=name), pd.DataFrame(checks).assign(model=name)
    return pd.concat(forecasts), pd.DataFrame(fits), *tables
