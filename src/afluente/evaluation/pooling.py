"""Rows on which a score that spans sites is fair to every model."""

import logging
from collections.abc import Sequence

import pandas as pd

from afluente.data.errors import InputError

_log = logging.getLogger(__name__)
_MAX_LISTED = 5  # sites named for each model, so that a message stays readable


def pooled_rows(forecasts: pd.DataFrame, wide: pd.DataFrame, models: Sequence[str]) -> pd.DataFrame:
    """The rows of `wide`, the `common_rows` of `forecasts`, at sites that all `models` forecast.

    Otherwise a model would gain by failing at the hardest site. A model that has no forecast
    anywhere takes no site with it. Whatever is left out is logged as a warning.

    Raises:
        InputError: If the models have no site in common.
    """
    _log_failed_folds(forecasts, wide)
    covered = wide[list(models)].notna().groupby("site", observed=True, dropna=False).any()
    for model in covered.columns[~covered.any()]:
        _log.warning("%s has no forecast at any site, so it is not scored.", model)
    covered = covered.loc[:, covered.any()]
    lacking = "; ".join(
        f"{model} has no forecast at {_listed(covered.index[~has_site])}"
        for model, has_site in covered.items()
        if not has_site.all()
    )
    if not lacking:
        return wide
    kept = wide.dropna(subset=list(covered))
    if kept.empty:
        raise InputError(
            f"No site has forecasts from every model: {lacking}. "
            "Take one site at a time, or leave out a model."
        )
    _log.warning(
        "%d of %d sites (%d of %d rows) are left out for every model, because %s.",
        *((~covered.all(axis=1)).sum(), len(covered), len(wide) - len(kept), len(wide), lacking),
    )
    return kept


def _log_failed_folds(forecasts: pd.DataFrame, wide: pd.DataFrame) -> None:
    """Warn of fits that failed for part of a site, since no model is scored on their rows."""
    if "failure" not in forecasts:
        return
    failed = forecasts[forecasts["failure"].notna() & forecasts["observed"].notna()]
    for model, rows in failed.groupby("model", sort=False, observed=True):
        lost = rows["site"][rows["site"].isin(wide[model].dropna().index.unique("site"))]
        if len(lost):
            _log.warning(
                "%d rows at %s are left out for every model, because %s failed on them.",
                *(len(lost), _listed(pd.Index(lost.unique())), model),
            )


def _listed(sites: pd.Index) -> str:
    more = f" and {len(sites) - _MAX_LISTED} more" if len(sites) > _MAX_LISTED else ""
    return ", ".join(map(str, sites[:_MAX_LISTED])) + more
