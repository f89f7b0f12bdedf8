"""The chapter's tables. Numbers refer to Rocha (2026)."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations

import pandas as pd
from scipy import stats

from afluente.data.arrays import floats
from afluente.data.io.subbasins import SubBasins
from afluente.data.io.text import key
from afluente.evaluation.metrics import METRICS
from afluente.evaluation.search import Settings
from afluente.evaluation.significance import morgan_granger_newbold
from afluente.report.findings import in_words
from afluente.report.printed import with_printed
from afluente.report.results import numbered
from afluente.studies.chapter import Chapter
from afluente.studies.fuzzy.basins import Basin, of_case, statistics
from afluente.studies.fuzzy.outcome import ERRORS, Outcome

VARIANTS = {"eMG": "fixed", "VS-eMG": "vs", "VSA-eMG": "vsa", "MVSA-eMG": "mvsa", "MVS-eMG": "mvs"}
FAMILY = list(VARIANTS)
NEW = FAMILY[2:]
BENCHMARKS = ["SMAP/ONS", "FIG-FTS", "LSTM", *FAMILY[:2]]
LINEAR = "least squares"
_PRINTED = {"alpha": "learning_rate", "lambda_initial": "level", "sigma_initial": "dispersion"}
_PRINTED |= {"error_threshold": "tolerance", "beta": "step"}
_ENDINGS = {"mean": "", "std": "_sd"}
PER_CASE = {1: (7, 10, 13, 14), 2: (15, 16, 19, 20), 3: (21, 22, 23, 24)}


def per_fold(windows: pd.DataFrame) -> pd.DataFrame:
    """The errors and costs of each model in each window."""
    groups = windows.groupby(["case", "site", "model", "fold"], sort=False)
    observed, forecast = floats(windows["observed"]), floats(windows["forecast"])
    costs = groups.first().reindex(columns=["seconds", "rules", "operations"])
    days = (groups.indices[window] for window in costs.index)
    errors = [[METRICS[m](observed[own], forecast[own]) for m in ERRORS] for own in days]
    return pd.DataFrame(errors, costs.index, ERRORS).join(costs)


def summary(folds: pd.DataFrame, by: Sequence[str] = ("case", "site")) -> pd.DataFrame:
    """Mean and standard deviation over the windows."""
    groups = folds.groupby([*by, "model"], sort=False)
    return groups.mean().join(groups.std().add_suffix("_sd"))


def pair_tests(windows: pd.DataFrame, folds: pd.DataFrame) -> pd.DataFrame:
    """Tables 14, 20 and 24. Evidence is strong if both tests reject at 5%, partial if one does."""
    error, rows = folds["mape"].groupby(["case", "site", "model"]).mean(), []
    for (case, site), part in windows.groupby(["case", "site"], sort=False):
        part = part.assign(residual=part["forecast"] - part["observed"])
        residuals = part.pivot(index="time", columns="model", values="residual")
        rivals = [name for name in [*BENCHMARKS, LINEAR] if name in residuals]
        for a, b in [*((new, rival) for rival in rivals for new in NEW), *combinations(NEW, 2)]:
            gap = residuals[a].abs() - residuals[b].abs()
            wilcoxon = stats.wilcoxon(gap).pvalue if gap.any() else 1.0
            mgn = morgan_granger_newbold(residuals[a], residuals[b]).p_value
            evidence = ["none", "partial", "strong"][int(mgn < 0.05) + int(wilcoxon < 0.05)]
            better = a if error[case, site, a] < error[case, site, b] else b
            rows.append(
                (case, site, a, b, mgn, wilcoxon, evidence, better if evidence != "none" else "")
            )
    return pd.DataFrame(
        rows,
        columns=["case", "site", "model", "rival", "mgn_p", "wilcoxon_p", "evidence", "better"],
    )


def printed_settings(chapter: Chapter) -> dict[str, Settings]:
    """The thesis's Table 8, as arguments of `Emg`."""
    table = (
        chapter.published("table_08_hyperparameters").set_index("model").rename(columns=_PRINTED)
    )
    return {
        name: {"variant": VARIANTS[name], **row.dropna(), "window": int(row["window"])}
        for name, row in table.iterrows()
    }


def chosen_settings(
    chapter: Chapter, found: Mapping[str, tuple[Settings, pd.Series]]
) -> pd.DataFrame:
    """Table 8: ours above the thesis's, with how the whole grid scored."""
    ours = {
        name: best
        | {"settings_tried": len(errors), "best_mape": errors.min(), "median_mape": errors.median()}
        for name, (best, errors) in found.items()
    }
    both = {"ours": ours, "thesis": printed_settings(chapter)}
    tables = {source: pd.DataFrame.from_dict(rows, orient="index") for source, rows in both.items()}
    return pd.concat(tables, names=["source", "model"]).drop(columns=["variant", "form"])


def printed_rows(chapter: Chapter, pattern: str, basins: Sequence[Basin]) -> pd.DataFrame:
    """The thesis's tables that match, with its basins under our names."""
    folder = chapter.params.root / "data/published" / chapter.name
    table = pd.concat(
        chapter.published(path.stem).assign(item=f"Table {int(path.stem.split('_')[1])}")
        for path in sorted(folder.glob(pattern))
    )
    names = {key(basin.site): basin.site for basin in basins} | {"all": "all"}
    table = table.assign(site=table.pop("basin").map(key).map(names)).dropna(subset="site")
    return table.replace({"Naive": "persistence", "streamflow": "flow", "precipitation": "rain"})


def shaped_as(printed: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    printed = printed.set_index(ours.index.names).rename(
        columns=lambda name: re.sub(r"(_pct|_s)?_(mean|std)$", lambda m: _ENDINGS[m[2]], name)
    )
    return printed.rename(columns=lambda n: n.replace("time", "seconds").replace("final_", ""))


def _beside(ours: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    return with_printed(ours, shaped_as(printed, ours))


def save_data(chapter: Chapter, basins: Sequence[Basin], network: SubBasins | None) -> pd.DataFrame:
    """Tables 2, 3, 7, 15 and 21. Returns the statistics."""
    if network is None:
        chapter.skip(["Table 2", "Table 3"], "These basins have no plants or coordinates.")
    else:
        facts = printed_rows(chapter, "table_0[23]*", basins).set_index("site").drop(columns="item")
        facts["subbasin_area_km2"] = [network.areas(site).sum() for site in facts.index]
        note = "The thesis's facts, and the area of the ONS sub-basins upstream."
        chapter.table("plants", facts, ["Table 2", "Table 3"], note)
    cases = {basin.case for basin in basins}
    for case in PER_CASE.keys() - cases:
        data, first, last, tests = PER_CASE[case]
        items = [f"Table {data}", *numbered("Table ", first, last), f"Table {tests}"]
        chapter.skip(items, f"This profile has no case {case}.")
    table = _beside(statistics(basins), printed_rows(chapter, "*descriptive*", basins))
    return chapter.table("statistics", table, [f"Table {PER_CASE[case][0]}" for case in cases])


def save_results(
    chapter: Chapter, basins: Sequence[Basin], folds: pd.DataFrame, tests: pd.DataFrame
) -> pd.DataFrame:
    """Tables 9-14, 16-20 and 22-24. Returns Table 9."""
    printed = printed_rows(chapter, "*metrics*", basins)
    for case, (_, first, last, tested) in PER_CASE.items():
        if of_case(basins, case):
            table = _beside(summary(folds.loc[[case]]), printed)
            note = "One long table for the case's basins."
            chapter.table(f"case_{case}_metrics", table, numbered("Table ", first, last), note)
            chapter.table(f"case_{case}_tests", tests[tests["case"] == case], f"Table {tested}")
    overall = _beside(summary(folds.loc[1], by=()), printed[printed["site"] == "all"])
    return chapter.table("case_1_overall", overall.sort_values("mape"), "Table 9")


def key_tests(fair: Sequence[Outcome]) -> pd.DataFrame:
    """The variants against plain eMG, and the whole family against least squares."""
    family = [name for name in fair[0].by_lead.index.unique("model") if "eMG" in name]
    pairs = [(name, "eMG") for name in family if name != "eMG"] + [(n, LINEAR) for n in family]
    tests = {(one.setting, lead): one.tests(pairs, lead) for one in fair for lead in (1, 7, 14)}
    return pd.concat(tests, names=["rain", "lead"]).droplevel(2).reset_index()


def answer(tests: pd.DataFrame) -> str:
    groups = tests.set_index("model").groupby(["rival", "rain", "lead"], sort=False)
    return "\n".join(
        in_words(f"Against {rival}, {rain}, lead {lead}", rows)
        for (rival, rain, lead), rows in groups
    )
