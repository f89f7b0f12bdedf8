"""The experiment of Cunha Júnior (2022), as it was run and without its leaks.

Both protocols go from the records as read to fits, so that the leak audit can take either whole.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from afluente.combine.combined import fit_combiners
from afluente.data.errors import InputError
from afluente.data.gaps import fill_seasonal
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fit, Fold, by_fold, fit_folds, folds, forecast_table
from afluente.evaluation.metrics import rmse
from afluente.evaluation.protocol import Forecaster, Regressor
from afluente.execution.tasks import Runner
from afluente.models.prepared import GapFilled, Scale, Scaled, fitted_attribute
from afluente.models.tuned import best_of
from afluente.report.runs import with_seed
from afluente.studies.audits import audit_protocols
from afluente.studies.ensembles.wells import YEAR, monthly

SINGLES = ["ARIMA", "ETS", "ANN", "SVR", "ELM", "LSTM"]
COMBINERS = ["cSA", "cSM", "cMV", "cANN", "cSVR", "cCP"]
_DONORS = ("ANN", "ELM")
_SHORTEST_TRAINING = 3 * YEAR


@dataclass(frozen=True)
class Lineup:
    """The models of one run.

    Attributes:
        fixed: Members of the ensemble that have no random step.
        searched: Members that have one, so that each seed fits them again.
        lstm: Makes the last member from the `p`, `P` and `units` of the tuned ANN or ELM. None
            if `searched` has it already.
        combiners: Without leaks, these learn from the members' earlier out-of-sample forecasts.
        baselines: Scored beside the others, but not combined. Fitted once for all seeds.
        in_sample: Combiners that always learn as the thesis's do, from one-step fitted values.
        rivals: As `baselines`, but fitted with each seed.
    """

    fixed: Mapping[str, Forecaster]
    searched: Mapping[str, Forecaster]
    lstm: Callable[..., Forecaster] | None
    combiners: Mapping[str, Regressor]
    baselines: Mapping[str, Forecaster]
    in_sample: Mapping[str, Regressor] = field(default_factory=dict)
    rivals: Mapping[str, Forecaster] = field(default_factory=dict)


def as_published(
    wells: Sequence[Record], lineup: Lineup | Mapping[str, Lineup], runner: Runner
) -> list[Fit]:
    """One forecast of each well's last year, with the thesis's leaks marked below.

    `lineup` is one for all wells, or one for each by name.
    """
    # Leak: gaps are filled from the whole series, and filled months count as observed.
    filled = [fill_seasonal(well).replace(filled=None) for well in _monthly(wells, years=1)]
    plan = folds(filled, horizon=YEAR, origins=1)
    own = {f: lineup if isinstance(lineup, Lineup) else lineup[f.record.site] for f in plan}
    once = _for_all_seeds(runner)

    members = fit_folds(lambda f: _scaled(own[f].fixed), plan, once, "fixed models")
    members += fit_folds(lambda f: _scaled(own[f].searched), plan, runner, "searched models")
    tuned = by_fold(members)
    candidates = fit_folds(lambda f: _scaled(_lstms(tuned[f], own[f])), plan, runner, "LSTM")
    for fold in plan:
        if rivals := [fit for fit in candidates if fit.fold is fold]:
            # Leak: the LSTM is the candidate with the lower error in the test year.
            winner = min(rivals, key=_test_error)
            members.append(replace(winner, model="LSTM", seconds=sum(f.seconds for f in rivals)))
    return [
        *members,
        *_in_sample(lambda f: {**own[f].in_sample, **own[f].combiners}, members, plan, runner),
        *fit_folds(lambda f: _scaled(own[f].baselines), plan, once, "baselines"),
        *fit_folds(lambda f: _scaled(own[f].rivals), plan, runner, "rivals"),
    ]


def leak_free(
    wells: Sequence[Record], lineup: Lineup, runner: Runner, years: int = 3, repeats: int = 1
) -> list[list[Fit]]:
    """Forecasts from every month of the last `years`, refitted yearly; one list per repeat.

    One more year is forecast before those and never scored: it gives `lineup.combiners` their
    first out-of-sample errors to learn from.
    """
    plan = folds(
        _monthly(wells, years + 1),
        horizon=YEAR,
        origins=lambda well: well.times[-1 - YEAR * (years + 1) : -1],
        refit=YEAR,
    )
    scored = [fold for number, fold in enumerate(plan) if number % (years + 1)]
    fixed = fit_folds(_prepared(lineup.fixed), plan, _for_all_seeds(runner), "fixed models")
    baselines = fit_folds(_prepared(lineup.baselines), scored, _for_all_seeds(runner), "baselines")

    def repeat(seeded: Runner) -> list[Fit]:
        searched = fit_folds(_prepared(lineup.searched), plan, seeded, "searched models")
        tuned = by_fold(searched)

        def lstm(fold: Fold) -> Mapping[str, Forecaster]:
            candidates = _lstms(tuned[fold], lineup)
            return _prepared({"LSTM": best_of(candidates, rolling=False)} if candidates else {})

        members = fixed + searched + fit_folds(lstm, plan, seeded, "LSTM")
        current = [fit for fit in members if fit.fold in scored]
        return [
            *current,
            *_in_sample(lambda fold: lineup.in_sample, current, scored, seeded),
            *fit_combiners(lineup.combiners, members, scored, seeded),
            *baselines,
            *fit_folds(_prepared(lineup.rivals), scored, seeded, "rivals"),
        ]

    return [repeat(with_seed(runner, number)) for number in range(repeats)]


def audit_both(well: Record, lineup: Lineup, runner: Runner) -> pd.DataFrame:
    """The leak audit on each whole protocol, at the start of the well's test year.

    The fixed members and the baselines are left out: they are slow, and meet no other code.
    """
    lineup = replace(lineup, fixed={}, baselines={}, rivals={})
    origin = well.times[well.times < monthly(well).times[-YEAR]][-1]
    both = {
        "published": partial(_published_at, lineup),
        "leak_free": partial(_leak_free_at, lineup),
    }
    return audit_protocols(both, well, origin, runner).reset_index()


def _published_at(lineup: Lineup, well: Record, origin: pd.Timestamp) -> pd.DataFrame:
    return forecast_table(as_published([well], lineup, Runner()))


def _leak_free_at(lineup: Lineup, well: Record, origin: pd.Timestamp) -> pd.DataFrame:
    table = forecast_table(leak_free([well], lineup, Runner(), years=1)[0])
    return table[table["origin"] <= origin]


def _monthly(wells: Sequence[Record], years: int) -> list[Record]:
    series = [monthly(well) for well in wells]
    for well in series:
        if len(well) < (needed := _SHORTEST_TRAINING + YEAR * years):
            raise InputError(
                f"{well.site} spans {len(well)} months, and this run needs {needed}. "
                "Leave the well out, or lower leak_free.years."
            )
    return series


def _for_all_seeds(runner: Runner) -> Runner:
    """With one seed in every run, the saved fits of a model with no random step serve them all."""
    return replace(runner, seed=0)


def _scaled(models: Mapping[str, Forecaster]) -> dict[str, Forecaster]:
    return {name: Scaled(model) for name, model in models.items()}


def _prepared(models: Mapping[str, Forecaster]) -> dict[str, Forecaster]:
    return {name: GapFilled(model) for name, model in _scaled(models).items()}


def _lstms(tuned: Mapping[str, Fit], lineup: Lineup) -> dict[str, Forecaster]:
    if lineup.lstm is None:
        return {}
    shapes: dict[str, Any] = {
        name: fitted_attribute(tuned[name].fitted, "settings_") for name in _DONORS if name in tuned
    }
    return {
        f"LSTM shaped as {name}": lineup.lstm(shape["p"], shape["P"], shape["units"])
        for name, shape in shapes.items()
    }


def _test_error(fit: Fit) -> float:
    return np.inf if fit.failure else rmse(fit.fold.record.values[-YEAR:], fit.prediction.point[0])


def _in_sample(
    combiners: Callable[[Fold], Mapping[str, Regressor]],
    members: Sequence[Fit],
    plan: Sequence[Fold],
    runner: Runner,
) -> list[Fit]:
    """Combiners that learn from the members' one-step fitted values, on the members' scale."""
    plan = [fold for fold in plan if combiners(fold)]
    known = {f: fill_seasonal(f.record.until(f.cut)).replace(filled=None) for f in plan}
    scales = {fold: Scale.to_range(record.values) for fold, record in known.items()}
    working = by_fold(members)

    def fitted_values(fold: Fold, _: Sequence[Fit]) -> pd.DataFrame:
        record, scale = known[fold], scales[fold]
        inside = Fold(record.with_values(scale.apply(record.values)), record.times[:-1], horizon=1)
        return pd.concat(
            inside.table(name, fit.fitted.predict(record, inside.origins, 1).map(scale.apply))
            for name, fit in working[fold].items()
        )

    scaled = [
        replace(fit, prediction=fit.prediction.map(scales[fit.fold].apply))
        for fit in members
        if fit.fold in scales
    ]
    fits = fit_combiners(combiners, scaled, plan, runner, examples=fitted_values)
    return [replace(fit, prediction=fit.prediction.map(scales[fit.fold].invert)) for fit in fits]
