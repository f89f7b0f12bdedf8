"""The chapter's tables, and the saving of those figures that the notebook only links."""

from collections.abc import Iterator

import pandas as pd
from IPython.display import Image, Markdown

from afluente.report import leaderboards
from afluente.report.claims import PROTOCOL_TITLES
from afluente.report.fidelity import compared
from afluente.report.leaderboards import Summary
from afluente.studies.chapter import Chapter
from afluente.studies.seasonal import figures
from afluente.studies.seasonal.outcome import FORCED, MODELS, Outcome
from afluente.studies.seasonal.predictors import DYNAMICAL, PAST

RANKINGS = {"DJF": "Table 4", "MAM": "Table 7", "JJA": "Table 8", "SON": "Table 9"}
_TOP = 7
_RANKED = ["season", "model", "region"]


def ranking(outcome: Outcome) -> pd.DataFrame:
    """Tables 4, 7, 8 and 9: the seven variables with the largest share of the selected terms."""
    shares = outcome.shares[outcome.shares > 0].reset_index()
    shares = shares[shares["model"].isin([*MODELS, FORCED])].copy()
    shares["rank"] = shares.groupby(_RANKED)["share_percent"].rank("first", ascending=False)
    top = shares[shares["rank"] <= _TOP].astype({"rank": int})
    return top.set_index([*_RANKED, "rank"]).sort_index()


def _printed_ranking(chapter: Chapter) -> pd.DataFrame:
    printed = chapter.published("predictor_rankings").set_index([*_RANKED, "rank"])
    return printed.replace({"predictor": {"CPC": PAST, "SEAS5": DYNAMICAL}})


def _printed_errors(chapter: Chapter) -> pd.DataFrame:
    printed = chapter.published("hindcast_errors").drop(columns="season")
    return printed.set_axis(["region", "lead", "mae", "bias"], axis=1).set_index(["region", "lead"])


def fidelity(
    chapter: Chapter, outcome: Outcome, hindcast: Outcome | None
) -> Iterator[pd.DataFrame]:
    """The printed predictors' shares and, given a hindcast over Brazil, Table 6."""
    theirs = _printed_ranking(chapter).droplevel("rank").set_index("predictor", append=True)
    theirs = theirs[~theirs.index.duplicated()]
    items = theirs.index.to_frame()["season"].map(RANKINGS)
    yield compared(items, outcome.shares.to_frame(), theirs, "deterministic", chapter.data_kind)
    if hindcast:
        ours = hindcast.scores("region", "lead", season="DJF").xs(DYNAMICAL, level="model")
        yield compared("Table 6", ours, _printed_errors(chapter), "statistic", chapter.data_kind)


def save_rankings(chapter: Chapter, outcome: Outcome) -> pd.DataFrame:
    """Save the four rankings beside the thesis's, and return the first for display."""
    ours, printed = ranking(outcome), _printed_ranking(chapter)
    note = "Shares of all selected terms. Columns ending in _thesis are Torres's, on CPC and SEAS5."
    for season, item in RANKINGS.items():
        table = ours.query("season == @season").round(1).join(printed.add_suffix("_thesis"))
        chapter.table(f"predictors_{season}", table, item, note)
    shown = ours.loc[outcome.domain.season]
    cells = shown["predictor"] + shown["share_percent"].map(" {:.0f}%".format)
    return cells.unstack("region", fill_value="").filter(outcome.domain.regions)


def save_hindcast(chapter: Chapter, outcome: Outcome, own: bool) -> Image:
    """Figures 20 and 21 and Table 6. `own` is false if they come from the stand-in."""
    domain, leads = outcome.domain, chapter.settings.map_leads
    data = label(chapter, outcome, own)
    note = "" if own else f"Reduced form: one lead and one season ({domain.season_name})."
    errors = outcome.scores("region", "lead", season=domain.season).xs(DYNAMICAL, level="model")
    errors = errors[["mae", "bias"]]
    if own:
        errors = errors.join(_printed_errors(chapter).add_suffix("_thesis"))
    chapter.table("hindcast_errors", errors, "Table 6", f"{note} In {domain.unit}.".strip(), data)
    mae, bias = (figures.error_maps(outcome, m, leads, [DYNAMICAL]) for m in ("mae", "bias"))
    chapter.figure("hindcast_mae", mae, "Figure 20", note, data)
    return chapter.figure("hindcast_bias", bias, "Figure 21", note, data)


def label(chapter: Chapter, outcome: Outcome, own: bool = True) -> str:
    """What an outcome was computed from, for captions."""
    return outcome.domain.label + " (substitute data)" * (chapter.substitute or not own)


def benchmark_note(outcome: Outcome) -> str:
    stand_in = "" if outcome.domain.dynamical else " Climatology stands where the thesis has SEAS5."
    return f"{PROTOCOL_TITLES[outcome.protocol].capitalize()}.{stand_in}"


def save_errors(chapter: Chapter, outcome: Outcome) -> Markdown:
    """Figures 22, 24 and 25."""
    note, leads = benchmark_note(outcome), chapter.settings.map_leads
    chapter.figure("mae_by_site", figures.error_maps(outcome, "mae", leads), "Figure 22", note)
    chapter.figure("bias_by_site", figures.error_maps(outcome, "bias", leads), "Figure 24", note)
    chapter.figure("bias_by_region", figures.error_boxes(outcome, "bias"), "Figure 25", note)
    return chapter.links("Figure 22", "Figure 24", "Figure 25")


def test_counts(*outcomes: Outcome) -> pd.DataFrame:
    """Sites won, tied and lost, with false discoveries controlled."""
    tests = pd.concat({o.protocol: o.site_tests for o in outcomes}, names=["protocol", "row"])
    results = tests["controlled"].to_numpy()[:, None] == [1, 0, -1]
    counts = tests.assign(**dict(zip(["wins", "ties", "losses"], results.T, strict=True)))
    return counts.groupby(["protocol", "model", "rival"], sort=False)[
        ["wins", "ties", "losses"]
    ].sum()


def leaderboard(outcome: Outcome) -> pd.DataFrame:
    """Scores over all sites, seasons and leads, and skill at the first and the last lead."""
    by_lead = outcome.scores("lead")
    leads = sorted(by_lead.index.unique("lead"))
    columns = {f"skill_lead_{lead}": Summary("skill", lead=lead) for lead in (leads[0], leads[-1])}
    board = leaderboards.leaderboard(by_lead, columns, order=Summary("mae", "mean"))
    return outcome.scores().join(board).dropna(axis=1, how="all").sort_values("mae")


def save_scores(chapter: Chapter, case: str, outcome: Outcome, season: str | None = None) -> None:
    """Add to `scores.csv`, where `site` is a region, or "all".

    Regions by lead get the thesis's metrics for one season, and skill for the whole year.
    """
    by_lead = outcome.scores("region", "lead", season=season)
    whole = [outcome.scores(*by, season=season) for by in ([], ["lead"])]
    parts = [
        *(pd.concat({"all": table}, names=["region"]) for table in whole),
        outcome.scores("region", season=season),
        by_lead[["mae", "bias"] if season else ["skill"]],
    ]
    columns = [
        part.rename_axis(index={"region": "site"})[[metric]].dropna()
        for part in parts
        for metric in part
        if not season or metric in ("mae", "bias")
    ]
    chapter.scores(case, outcome.protocol, *(column for column in columns if len(column)))
