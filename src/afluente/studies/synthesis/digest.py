"""What the seven chapters found, gathered from the tables that they wrote."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pandas as pd

from afluente.report import verdicts
from afluente.report.claims import PROTOCOL_TITLES
from afluente.studies.ensembles.protocols import SINGLES
from afluente.studies.prices.networks import KINDS
from afluente.studies.synthesis.aims import RAIN_GIVEN

Tables = Callable[[str], pd.DataFrame]
Leak = tuple[str, str, float, float]
"""What leaks, the measure, and its value with the leak and without."""


def _decomposition(table: Tables) -> Iterator[Leak]:
    for stl, rows in table("false_skill").groupby("stl"):
        leak = f"STL ({stl}) is fitted before the split"
        yield leak, "mean NSE", rows["full-series"].mean(), rows["stepwise"].mean()


def _ensembles(table: Tables) -> Iterator[Leak]:
    rows = table("scores").query("protocol == 'published' and metric == 'rmse' and lead.isna()")
    rmse = rows.pivot(index="site", columns="model", values="value")
    hindsight, foresight = rmse.filter(SINGLES).min(axis=1).mean(), rmse["best member"].mean()
    yield "Each well's best model is picked on its test year", "mean RMSE", hindsight, foresight


def _clustering(table: Tables) -> Iterator[Leak]:
    skill = table("traps").set_index("switched off")["Model 2"]
    for switch, leak in (
        ("4a", "Thresholds, clusters and scalers see the test period"),
        ("4b", "The days scored are chosen once the flood is known"),
    ):
        yield leak, "skill of Model 2", skill["as published"], skill.filter(like=switch).mean()


def _bma(table: Tables) -> Iterator[Leak]:
    rows = table("scores").query("protocol == 'published' and metric == 'skill' and lead == 7")
    skill = rows[rows["case"].str.startswith("with SMAP")].groupby("model")["value"].median()
    leak = "The window holds outcomes that are not yet known"
    yield leak, "median skill at lead 7", skill["BMA, leaky window"], skill["BMA"]


def _seasonal(table: Tables) -> Iterator[Leak]:
    rows = table("scores").query("site == 'all' and metric == 'skill' and lead.isna()")
    skill = rows[rows["case"].str.match("test(:| |$)")].set_index(["model", "protocol"])["value"]
    for model in ("MLR", "SVM"):
        leak = "Centred indices, and training that overlaps the test"
        yield leak, f"skill of {model}", skill[model, "published"], skill[model, "leak_free"]


def _prices(table: Tables) -> Iterator[Leak]:
    rows = table("scores").query("site == 'all maturities' and metric == 'skill'")
    first = (
        rows.groupby(["protocol", "model"])["value"].first().unstack().filter(KINDS).mean(axis=1)
    )
    leak = "Settings are picked on the test, inputs come early, and a roll counts as a move"
    yield leak, "mean skill of the networks", first["published"], first["leak_free"]
    hits = table("weekend_effect")["hit_rate"]
    yield "Weekends are interpolated (on Henry Hub gas)", "share of trades won", hits[0], hits[1]


def _fuzzy(table: Tables) -> Iterator[Leak]:
    rows = table("scores").query("model == 'least squares' and metric == 'skill' and lead == 1")
    skill = rows.groupby(rows["case"].str.removesuffix(verdicts.SUBSTITUTE_MARK))["value"].median()
    given, unknown = skill["perfect rain forecast"], skill["no future rain"]
    yield "The target day's rain is an input", "median skill of least squares", given, unknown


_LEAKS = {
    "decomposition": _decomposition,
    "ensembles": _ensembles,
    "clustering": _clustering,
    "bma": _bma,
    "seasonal": _seasonal,
    "prices": _prices,
    "fuzzy": _fuzzy,
}


def finished(folder: Path, studies: Sequence[str]) -> list[str]:
    """Those of the studies that have tables in a profile's folder."""
    return [name for name in _LEAKS if name in studies and (folder / name / "claims.csv").is_file()]


def leaks(folder: Path, studies: Sequence[str]) -> pd.DataFrame:
    """Each leak's measure with it and without it, on the study's own data."""

    def of(study: str) -> Iterator[Leak]:
        return _LEAKS[study](lambda name: pd.read_csv(folder / study / f"{name}.csv"))

    rows = [(study, *leak) for study in studies for leak in of(study)]
    table = pd.DataFrame(rows, columns=["study", "leak", "measure", "with_leak", "without"])
    table["difference"] = table["with_leak"] - table["without"]
    return table.set_index(["study", "leak", "measure"])


def claims(folder: Path, studies: Sequence[str]) -> pd.DataFrame:
    """One row for each claim. A protocol's verdict is empty where the claim does not involve it.

    `data` names the chapter's data, and `data_kind` says whose data the claim was judged on.
    """
    tables = {study: verdicts.read_claims(folder / study / "claims.csv") for study in studies}
    rows = pd.concat(tables, names=["study"]).droplevel(1).set_index("claim", append=True)
    first = rows[~rows.index.duplicated()]
    judged = rows.pivot(columns="protocol", values="verdict").reindex(first.index)
    table = first[["statement"]].join(judged.reindex(columns=list(PROTOCOL_TITLES)).fillna(""))
    return table.assign(data=first["label"], data_kind=first["data"])


def verdict_counts(claims: pd.DataFrame, by: Sequence[str] = ("study", "protocol")) -> pd.DataFrame:
    """How many claims got each verdict, by whose `data` they rest on and the columns `by`."""
    long = claims.drop(columns="data").rename(columns={"data_kind": "data"}).reset_index()
    long = long.melt(["study", "data"], list(PROTOCOL_TITLES), "protocol", "verdict")
    long = long[long["verdict"] != ""].sort_values(["data", *by], kind="stable")
    return verdicts.verdict_counts(long, ["data", *by])


def with_reruns(references: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """The plants' best known MAPE, lowered where a model in the fuzzy chapter did better."""
    if not finished(folder, ["fuzzy"]):
        return references
    scores = pd.read_csv(folder / "fuzzy" / "scores.csv").sort_values("value", kind="stable")
    stated = scores["case"].str.removesuffix(verdicts.SUBSTITUTE_MARK).isin(["case 1", "case 3"])
    rerun = scores[stated].query("protocol == 'published' and metric == 'mape'")
    lowered = references.copy()
    for best in rerun.drop_duplicates("site").itertuples():
        row = f"{best.site}, {RAIN_GIVEN}", "mape"
        if best.value < references["best_known"].get(row, 0):
            lowered.loc[row, ["best_known", "source"]] = best.value, f"{best.model}, in our rerun"
    return lowered
