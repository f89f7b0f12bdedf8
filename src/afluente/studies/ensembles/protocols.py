"""The experiment of Cunha Júnior (2022), as it was run and without its leaks.

Both protocols go from the records as read to fits, so that the leak audit can take either whole.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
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
        searched: Members that have one, so that each repeat fits them again.
        lstm: Makes the last member from the `p`, `P` and `units` of the tuned ANN or ELM.
        baselines: Scored beside the others, but not combined.
    """

    fixed: Mapping[str, Forecaster]
    searched: Mapping[str, Forecaster]
    lstm: Callable[..., Forecaster]
    combiners: Mapping[str, Regressor]
    baselines: Mapping[str, Forecaster]


def as_published(wells: Sequence[Record], lineup: Lineup, runner: Runner) -> list[Fit]:
    """One forecast of each well's last year, with the thesis's leaks marked below."""
    # Leak: gaps are filled from the whole series, and filled months count as observed.
    filled = [fill_seasonal(well).replace(filled=None) for well in _monthly(wells, years=1)]
    scales = {well.site: Scale.to_range(well.values[:-YEAR]) for well in filled}
    scaled = [well.with_values(scales[well.site].apply(well.values)) for well in filled]
    plan = folds(scaled, horizon=YEAR, origins=1)

    members = fit_folds({**lineup.fixed, **lineup.searched}, plan, runner, "single models")
    tuned = by_fold(members)
    candidates = fit_folds(lambda fold: _lstm_candidates(tuned[fold], lineup), plan, runner, "LSTM")
    for fold in plan:
        if rivals := [fit for fit in candidates if fit.fold is fold]:
            # Leak: the LSTM is the candidate with the lower error in the test year.
            winner = min(rivals, key=_test_error)
            members.append(replace(winner, model="LSTM", seconds=sum(f.seconds for f in rivals)))
    combined = fit_combiners(lineup.combiners, members, plan, runner, examples=_fitted_values)
    fits = members + combined + fit_folds(lineup.baselines, plan, runner, "baselines")

    unscaled = {fold.record.site: fold for fold in folds(filled, horizon=YEAR, origins=1)}
    return [
        replace(
            fit, fold=unscaled[fit.site], prediction=fit.prediction.map(scales[fit.site].invert)
        )
        for fit in fits
    ]


def leak_free(
    wells: Sequence[Record], lineup: Lineup, runner: Runner, years: int = 3, repeats: int = 1
) -> list[list[Fit]]:
    """Forecasts from every month of the last `years`, refitted yearly; one list per repeat.

    One more year is forecast before those and never scored: it gives the combiners their first
    out-of-sample errors to learn from.
    """
    plan = folds(
        _monthly(wells, years + 1),
        horizon=YEAR,
        origins=lambda well: well.times[-1 - YEAR * (years + 1) : -1],
        refit=YEAR,
    )
    scored = [fold for number, fold in enumerate(plan) if number % (years + 1)]
    # With one seed for all runs, the saved fits of these serve them all.
    fixed = fit_folds(_prepared(lineup.fixed), plan, replace(runner, seed=0), "ARIMA and ETS")
    baselines = fit_folds(_prepared(lineup.baselines), scored, runner, "baselines")

    def repeat(seeded: Runner) -> list[Fit]:
        searched = fit_folds(_prepared(lineup.searched), plan, seeded, "searched models")
        tuned = by_fold(searched)

        def lstm(fold: Fold) -> Mapping[str, Forecaster]:
            candidates = _lstm_candidates(tuned[fold], lineup)
            return _prepared({"LSTM": best_of(candidates)} if candidates else {})

        members = fixed + searched + fit_folds(lstm, plan, seeded, "LSTM")
        combined = fit_combiners(lineup.combiners, members, scored, seeded)
        return [fit for fit in members if fit.fold in scored] + combined + baselines

    return [repeat(with_seed(runner, number)) for number in range(repeats)]


def audit_both(well: Record, lineup: Lineup, runner: Runner) -> pd.DataFrame:
    """The leak audit on each whole protocol, at the start of the well's test year.

    The fixed members and the baselines are left out: they are slow, and meet no other code.
    """
    lineup = replace(lineup, fixed={}, baselines={})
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


def _prepared(models: Mapping[str, Forecaster]) -> dict[str, Forecaster]:
    return {name: GapFilled(Scaled(model)) for name, model in models.items()}


def _lstm_candidates(tuned: Mapping[str, Fit], lineup: Lineup) -> dict[str, Forecaster]:
    shapes: dict[str, Any] = {
        name: fitted_attribute(tuned[name].fitted, "settings_") for name in _DONORS if name in tuned
    }
    return {
        f"LSTM shaped as {name}": lineup.lstm(shape["p"], shape["P"], shape["units"])
        for name, shape in shapes.items()
    }


def _test_error(fit: Fit) -> float:
    return np.inf if fit.failure else rmse(fit.fold.record.values[-YEAR:], fit.prediction.point[0])


def _fitted_values(fold: Fold, members: Sequence[Fit]) -> pd.DataFrame:
    """One-step forecasts of the months that the members were fitted or tuned on."""
    known = fold.record.until(fold.cut)
    inside = Fold(known, known.times[:-1], horizon=1)
    return pd.concat(
        inside.table(fit.model, fit.fitted.predict(known, inside.origins, 1))
        for fit in members
        if not fit.failure
    )
