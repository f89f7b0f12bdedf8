"""People's own ensembles, combined and calibrated at each site."""

import logging
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, Unpack, cast

import numpy as np
import pandas as pd

from afluente.data import calendar, notices
from afluente.data.errors import InputError
from afluente.data.io.cells import Hints
from afluente.data.io.ensembles import read_ensemble
from afluente.data.long_table import listed, match
from afluente.evaluation.distributions import asked_columns, checked_level
from afluente.forecasting.comparison import COLUMNS
from afluente.forecasting.options import CombineOptions, Options, names_in, refuse_unknown
from afluente.forecasting.pairing import exchangeable_sets, paired
from afluente.forecasting.selection import select
from afluente.forecasting.site_combination import RAW, Method, SiteCombination
from afluente.forecasting.skipping import Skipping
from afluente.forecasting.sources import Data, load

Table: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Forecasts: TypeAlias = "Table | Iterable[Table]"
_BOUNDS = {"lower_80": 0.1, "upper_80": 0.9, "lower_95": 0.025, "upper_95": 0.975}
_log = logging.getLogger(__name__)


class Combination:
    """An archive of forecasts replayed issue by issue. It takes `combine_forecasts`'s arguments.

    Attributes:
        sites: Each site's members, fits and predictive distributions.
        skipped: Why each site that is left out could not be used.

    Raises:
        InputError: If no site is left, or under `strict` if any would be skipped.
    """

    def __init__(
        self, forecasts: Forecasts, observed: Data, **options: Unpack[CombineOptions]
    ) -> None:
        refuse_unknown(options, CombineOptions)
        given: dict[str, Any] = dict(options)
        settings = {name: given[name] for name in ("window", "debias", "rate") if name in given}
        method, rule = (
            Method(given.get("method", "em"), **settings),
            given.get("exchangeable", "auto"),
        )
        if rule not in ("auto", "all", "none"):
            raise InputError(f"exchangeable must be auto, all or none; got {rule!r}.")
        self._levels = [checked_level(level) for level in _numbers(given, "quantile")]
        self._limits = _numbers(given, "above")
        strict = given.get("strict", False)
        with notices.strictly(strict):
            reading = cast(Options, given | {"site": None, "screen": False, "inputs": ()})
            outcomes = load(observed, reading)
            names = _site_names(outcomes)
            table = read_ensemble(_tables(forecasts), _hints(given), names)
            table, target = _of_target(table, given.get("target"), outcomes)
            builders = select(outcomes, reading | {"target": target})
            by_site = _by_site(table, list(builders), names_in(given.get("site")))
        sites = Skipping(len(by_site), strict)
        self.skipped: dict[str, str] = sites.causes
        self.sites: list[SiteCombination] = []
        for site, own in by_site.items():
            with sites.guarded(site):
                alone = len(by_site) == len(builders) == 1 and site not in builders
                found = (
                    next(iter(builders)) if alone else match(site, list(builders), "observed site")
                )
                record = builders[found]().record.replace(site=site)
                members = paired(own, record)
                labels = exchangeable_sets(own, members, rule)
                self.sites.append(SiteCombination.of(record, members, labels, method))
                _log.info("%s: %s", site, _summary(self.sites[-1]))

    def forecast(self) -> pd.DataFrame:
        """The table of `combine_forecasts`: each site's latest issue."""
        table = self.history()
        latest = table[table["issued"] == table.groupby("site")["issued"].transform("max")]
        return latest.drop(columns=["issued", "lead", "observed"]).reset_index(drop=True)

    def history(self) -> pd.DataFrame:
        """As `forecast`, for every issue since the first fit, with `issued, lead, observed`."""
        tables = []
        for site in self.sites:
            rows, spread = site.members.rows, site.calibrated
            table = rows.assign(
                variable=site.record.variable, time=rows["period"], model=site.model
            )
            bounds = {name: spread.quantile(level) for name, level in _BOUNDS.items()}
            table = table.assign(forecast=site.point, **bounds)[COLUMNS].assign(
                **asked_columns(spread, self._levels, self._limits),
                issued=rows["origin"],
                lead=rows["lead"],
                observed=site.members.y,
            )
            tables.append(table.dropna(subset="forecast"))
        return pd.concat(tables, ignore_index=True)

    def scores(self) -> pd.DataFrame:
        """`site, lead, model, forecasts, crps`, and each interval's coverage in per cent.

        The raw ensemble, and the combination before and after calibration, share their rows.
        """
        rows = pd.concat(site.verification for site in self.sites).drop(columns=["origin", "pit"])
        groups = rows.groupby(["site", "lead", "model"], sort=False)
        table = groups.size().to_frame("forecasts").join(groups.mean()).reset_index()
        return table.sort_values(["site", "lead"], kind="stable", ignore_index=True)

    def weights(self) -> pd.DataFrame:
        """`site, issued, lead, member, weight` for each fit. Exchangeable members are added up."""
        tables = {
            s.record.site: s.weights().rename_axis(columns="member").stack() for s in self.sites
        }
        return pd.concat(tables, names=["site"]).dropna().rename("weight").reset_index()


def _numbers(options: Mapping[str, Any], name: str) -> list[float]:
    try:
        values = np.atleast_1d(np.array(options.get(name, ()), float)).tolist()
        if all(map(math.isfinite, values)):
            return cast(list[float], values)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} takes one or more finite numbers; got {options[name]!r}.")


def _hints(options: Mapping[str, Any]) -> Hints:
    return Hints.from_options(
        options.get("decimal"), options.get("dayfirst"), options.get("missing", ())
    )


def _tables(forecasts: Forecasts) -> list[Path | pd.DataFrame]:
    several = isinstance(forecasts, Iterable) and not isinstance(forecasts, str | pd.DataFrame)
    tables: list[Any] = list(cast(Iterable[Any], forecasts)) if several else [forecasts]
    if not all(isinstance(table, str | os.PathLike | pd.DataFrame) for table in tables):
        raise InputError("The forecasts must be one or more paths or DataFrames.")
    return [table if isinstance(table, pd.DataFrame) else Path(table) for table in tables]


def _site_names(outcomes: Any) -> set[str]:
    return (
        set(outcomes["site"]) if isinstance(outcomes, pd.DataFrame) else {r.site for r in outcomes}
    )


def _of_target(
    table: pd.DataFrame, target: str | None, outcomes: Any
) -> tuple[pd.DataFrame, str | None]:
    """The forecasts of one variable, and its name among the observations where that is needed."""
    variables = [name for name in table["variable"].unique() if name]
    if len(variables) > 1:
        if target is None:
            raise InputError(
                f"Choose a variable with --target: the forecasts have {listed(variables)}."
            )
        return table[table["variable"].isin(["", match(target, variables, "variable")])], target
    several = isinstance(outcomes, pd.DataFrame) and outcomes["variable"].nunique() > 1
    if target and variables and several:
        match(target, variables, "variable in the forecasts")
    return table, target or (variables[0] if variables and several else None)


def _by_site(
    table: pd.DataFrame, observed: list[str], wanted: Iterable[str]
) -> dict[str, pd.DataFrame]:
    wanted = list(wanted)
    if (nameless := table["site"] == "").any():
        candidates = [match(name, observed, "observed site") for name in wanted] or observed
        if len(candidates) > 1:
            raise InputError(
                f"The forecasts name no site, and the observations have {listed(candidates)}. "
                "Add a column `site`, or choose one with --site."
            )
        table = table.assign(site=table["site"].mask(nameless, candidates[0]))
    by_site = {str(site): rows for site, rows in table.groupby("site", sort=False)}
    chosen = [match(name, list(by_site), "site in the forecasts") for name in wanted]
    return {site: by_site[site] for site in chosen or by_site}


def _summary(site: SiteCombination) -> str:
    latest = calendar.stamp(site.members.rows["origin"].max())
    text = f"combined {len(site.members.names)} members for the issue of {latest}."
    if site.verification.empty:
        return text
    means = site.verification.groupby("model")[["crps", "coverage_90"]].mean()
    (crps, held), (raw_crps, raw_held) = means.loc[site.model], means.loc[RAW]
    return (
        f"{text} On past issues its CRPS was {crps:.4g} against the raw ensemble's "
        f"{raw_crps:.4g}, and its 90% interval held {held:.0f}% of outcomes against "
        f"{raw_held:.0f}%."
    )
