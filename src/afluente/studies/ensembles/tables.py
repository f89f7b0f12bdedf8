"""Tables of what was fitted, and the thesis's numbers in the same shape."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import pandas as pd

from afluente.evaluation.backtesting import Fit
from afluente.models.prepared import Scaled, fitted_attribute
from afluente.report.results import numbered
from afluente.studies.chapter import Chapter
from afluente.studies.ensembles.outcome import MODELS, RANKED, Outcome, metric_ranks

_PRINTED_NAMES = {"seasonal_p": "P", "seasonal_d": "D", "seasonal_q": "Q", "cost": "C"}
_PRINTED_NAMES |= {"n_nodes": "units", "n_layers": "layers", "n_support_vectors": "support vectors"}
_PRINTED_FAMILIES = {"norm": "normal", "snorm": "skew normal"}


def fitted_models(fits: Sequence[Fit]) -> pd.DataFrame:
    """Tables C.1-21, from the `published` protocol: parameters are on the scale [-1, 1]."""
    rows = [
        (fit.site, fit.model, name, f"{value:.4g}" if isinstance(value, float) else str(value))
        for fit in sorted(fits, key=lambda fit: fit.site)
        if fit.model in MODELS and not fit.failure
        for name, value in _parameters(fit.model, _unscaled(fit.fitted))
    ]
    table = pd.DataFrame(rows, columns=["site", "model", "parameter", "value"])
    return table.set_index(["site", "model", "parameter"])


def _unscaled(model: Any) -> Any:
    return model.model_ if isinstance(model, Scaled) else model


def _parameters(name: str, model: Any) -> Iterator[tuple[str, Any]]:
    settings = fitted_attribute(model, "settings_") or {}
    yield from ((key, value) for key, value in settings.items() if key != "start")
    inner = getattr(model, "model_", model)
    if hasattr(regressor := getattr(inner, "regressor_", inner), "support_"):
        yield "support vectors", len(regressor.support_)
    if name == "ARIMA":
        yield from zip("pdqPDQ", (*model.order, *model.seasonal), strict=True)
    elif name == "ETS":
        yield from zip(("error", "trend", "season"), model.form_[4:-1].split(","), strict=True)
        yield from model.rates_.items()
    elif name == "LSTM":
        yield "p", sum(lag < 12 for lag in model.lags)
        yield "P", sum(lag >= 12 for lag in model.lags)
        yield "units", model.regressor.units
    elif name == "cMV":
        yield from zip((f"weight {m}" for m in model.members_), model.weights_, strict=True)
    elif name == "cCP":
        yield "copula", model.dependence_.family
        gaussian = model.dependence_.family == "gaussian"
        names = (
            [f"rho {a} {b}" for a, b in combinations(model.members_, 2)] if gaussian else ["theta"]
        )
        yield from zip(names, model.dependence_.parameters, strict=True)
        for member, marginal in zip(model.members_, model.marginals_, strict=True):
            yield from ((f"{field} {member}", value) for field, value in vars(marginal).items())


def chosen(parameters: pd.DataFrame, parameter: str) -> pd.DataFrame:
    """One parameter of `fitted_models`, as sites by the models that have it."""
    rows = parameters[parameters.index.isin([parameter], level="parameter")]
    wide = rows["value"].droplevel("parameter").unstack("model")
    return wide[[model for model in MODELS if model in wide]]


def seconds(fits: Sequence[Fit]) -> pd.DataFrame:
    """Table 4: sites by models, search included. The mean and median have nothing to fit."""
    timed = pd.Series({(fit.site, fit.model): fit.seconds for fit in fits})
    wide = timed.unstack().rename_axis(index="site", columns="model")
    return wide.reindex(columns=[model for model in MODELS if model not in ("cSA", "cSM")])


def convergence(*outcomes: Outcome) -> pd.DataFrame:
    """The chosen Rprop networks: how many, the share that met its threshold, the most steps."""
    rows = [
        (outcome.protocol, fit.model, network.converged_, network.n_steps_)
        for outcome in outcomes
        for fit in outcome.fits
        if fit.model in ("ANN", "cANN") and not fit.failure
        for network in [fitted_attribute(fit.fitted, "regressor_") or fit.fitted.model_]
    ]
    groups = pd.DataFrame(rows, columns=["protocol", "model", "converged", "steps"]).groupby(
        ["protocol", "model"], sort=False
    )
    return groups.agg(
        fits=("steps", "size"), converged=("converged", "mean"), most_steps=("steps", "max")
    )


def printed_metrics(table: pd.DataFrame) -> pd.DataFrame:
    """The thesis's Tables E.1-21, shaped as our scores."""
    names = {"well": "site", "rmse_m": "rmse", "mae_m": "mae", "mape_pct": "mape"}
    renamed = table.rename(columns=names | {"pocid_pct": "pocid"})
    return renamed.set_index(["site", "model"])[RANKED]


def printed_statistics(table: pd.DataFrame) -> pd.DataFrame:
    """The thesis's Table 2, shaped as ours."""
    statistics = table.set_index("well").rename_axis("site").filter(like="depth_")
    return statistics.rename(columns=lambda name: name.split("_")[1])


def printed_parameters(chapter: Chapter) -> pd.DataFrame:
    """The thesis's Tables C.1-21, shaped as `fitted_models`."""
    settings = chapter.published("model_hyperparameters").replace({"parameter": _PRINTED_NAMES})
    weights = chapter.published("cmv_weights")
    copulas = chapter.published("copula_parameters").replace({"copula": {"normal": "gaussian"}})
    marginals = (
        chapter.published("copula_marginals")
        .replace({"distribution": _PRINTED_FAMILIES})
        .rename(columns={"distribution": "family"})
        .melt(["well", "model"], ["family", "location", "scale", "skew"], "field")
    )
    pair = ("rho " + copulas["model_a"] + " " + copulas["model_b"]).fillna("theta")
    parts = [
        settings,
        weights.assign(
            parameter="weight " + weights["model"], model="cMV", value=weights["weight"]
        ),
        copulas.drop_duplicates("well").assign(
            model="cCP", parameter="copula", value=copulas["copula"]
        ),
        copulas.assign(model="cCP", parameter=pair),
        marginals.assign(parameter=marginals["field"] + " " + marginals["model"], model="cCP"),
    ]
    table = pd.concat(parts).rename(columns={"well": "site"})
    return table.set_index(["site", "model", "parameter"])[["value"]]


def printed_settings(chapter: Chapter) -> dict[str, dict[str, dict[str, Any]]]:
    """What the thesis's searches chose, by well and model, as the library's arguments."""
    table = chapter.published("model_hyperparameters").replace({"parameter": _PRINTED_NAMES})
    found: dict[str, dict[str, dict[str, Any]]] = {}
    for row in table[table["parameter"] != "support vectors"].itertuples():
        value = row.value if row.value.isalpha() else float(row.value)
        whole = row.parameter in ("units", "layers", *"pdqPDQ")
        own = found.setdefault(row.well, {}).setdefault(row.model, {})
        own[row.parameter] = int(value) if whole else value
    return found


def save_results(chapter: Chapter, outcome: Outcome, searched: Outcome | None = None) -> None:
    """Tables 4, 5 and Appendices C and E, beside the printed values of the same wells.

    Table 4 and Appendix C come from the run that `searched`, if that is another.
    """
    searched = searched or outcome
    printed = printed_metrics(chapter.published("test_metrics"))
    each_well = "One long table for all wells."
    chapter.table(
        "test_metrics",
        chapter.beside(outcome.twelve[[*RANKED, "nse"]], printed),
        numbered("Table E.", 1, 21),
        f"{each_well} r2 is the squared correlation; nse is the R² of the thesis's equation 36.",
    )
    ranks = chapter.beside(metric_ranks(outcome.twelve), metric_ranks(printed))
    chapter.table("metric_ranks", ranks, numbered("Table E.", 22, 42), each_well)
    medians = pd.concat([outcome.ranks, outcome.wins.to_frame("N1").T]).rename_axis("site")
    chapter.table("median_ranks", medians, "Table 5", "N1 counts wins; a tie is shared.")
    chapter.table(
        "fitted_models",
        chapter.beside(fitted_models(searched.fits), printed_parameters(chapter)),
        numbered("Table C.", 1, 21),
        f"{each_well} Parameters are on the scale [-1, 1].",
    )
    times = seconds(searched.fits)
    summary = pd.concat([times, times.agg(["min", "mean", "max"])]).rename_axis("site")
    chapter.table("fitting_seconds", summary, "Table 4", "One core each, search included.")


def printed_leaderboard(chapter: Chapter) -> pd.DataFrame:
    """The thesis's own results, in the columns of `Outcome.leaderboard`."""
    ranks = chapter.published("median_ranks").pivot(
        index="well", columns="model", values="median_rank"
    )
    rmse = printed_metrics(chapter.published("test_metrics"))["rmse"].groupby("model").mean()
    wins = ranks.eq(ranks.min(axis=1), axis=0).sum()
    return pd.DataFrame({"mean_rmse": rmse, "mean_rank": ranks.mean(), "wins": wins})
