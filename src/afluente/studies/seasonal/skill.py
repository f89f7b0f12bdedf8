"""Two questions that the thesis leaves open: where skill is real, and what bias removal gives."""

import numpy as np
import pandas as pd

from afluente.evaluation.loss_tests import ALPHA
from afluente.evaluation.significance import benjamini_hochberg, diebold_mariano
from afluente.report.claims import PROTOCOL_TITLES
from afluente.studies.seasonal.methods import CLIMATOLOGY, CORRECTED
from afluente.studies.seasonal.outcome import MODELS, Outcome
from afluente.studies.seasonal.predictors import DYNAMICAL, LEADS, SEASONS, season_of
from afluente.studies.seasonal.protocols import training_year

_CASE = ["region", "season", "lead", "model"]


def real_skill(outcome: Outcome) -> pd.DataFrame:
    """Each model against climatology, by region, season and lead.

    A region's squared errors give one loss per left-out year. These lie a year apart, and are too
    few to estimate a memory from, so they are taken as independent. `q_value` is the one-sided
    Diebold-Mariano p-value, adjusted for false discoveries over the whole table. Skill is `real`
    if that is below 5% and the skill is positive again in the test years.
    """
    past = outcome.left_out
    years, seasons = training_year(past.months, past.domain.periods.train), season_of(past.months)
    rows = []
    for region in past.domain.regions:
        squares = np.zeros((len(past.models), *years.shape))
        for site in past.in_region(region):
            squares += np.nan_to_num(past.errors(site) ** 2)
        for season, lead in np.ndindex(len(SEASONS), LEADS):
            kept = seasons[:, lead] == season
            yearly = [np.bincount(years[kept, lead], loss[kept, lead]) for loss in squares]
            normal = yearly[past.models.index(CLIMATOLOGY)]
            for model, loss in zip(past.models, yearly, strict=True):
                if model != CLIMATOLOGY and normal.any():
                    pair = loss[normal > 0], normal[normal > 0]
                    statistic, p = diebold_mariano(*pair, variance="truncated")
                    one_sided = p / 2 if statistic < 0 else 1 - p / 2
                    rows.append((region, SEASONS[season], lead + 1, model, one_sided))
    table = pd.DataFrame(rows, columns=[*_CASE, "p_value"]).set_index(_CASE)
    table["q_value"] = benjamini_hochberg(table["p_value"])
    table["skill_left_out"] = past.scores(*_CASE[:3])["skill"]
    table["skill_test"] = outcome.scores(*_CASE[:3])["skill"]
    return table.assign(real=(table["q_value"] < ALPHA) & (table["skill_test"] > 0))


def answer(outcome: Outcome, table: pd.DataFrame) -> str:
    """`real_skill` in words."""
    overall = outcome.scores()["skill"].drop(CLIMATOLOGY)
    found = table[table["real"]].reset_index()
    cases = len(table.index.droplevel("model").unique())
    lines = [
        f"- Over all sites, seasons and leads of the test years, skill is {overall['MLR']:+.3f} "
        f"for MLR and {overall['SVM']:+.3f} for the SVM. The highest is {overall.max():+.3f} "
        f"({overall.idxmax()}); below zero, climatology is the better forecast.",
        f"- Some model has real skill in **{len(found.drop_duplicates(_CASE[:3]))} of {cases}** "
        f"combinations of region, season and lead: MLR in {(found['model'] == 'MLR').sum()}, "
        f"the SVM in {(found['model'] == 'SVM').sum()}.",
    ]
    lines += _by_season(found)
    hints = table[~table["real"] & (table["p_value"] < ALPHA) & (table["skill_test"] > 0)]
    if len(hints):
        lines.append(
            f"- Another {len(hints)} of the {len(table)} cases would pass if each were tested "
            "alone, as some must by chance. The strongest, which are hints and not findings:"
        )
        strongest = hints.reset_index().sort_values("skill_left_out", ascending=False)
        lines += _by_season(strongest)[:4]
    return "\n".join(lines)


def _by_season(cases: pd.DataFrame) -> list[str]:
    lines = []
    for (region, season), rows in cases.groupby(["region", "season"], sort=False):
        best = rows.loc[rows["skill_left_out"].idxmax()]
        lines.append(
            f"  - {region} in {season}, lead {', '.join(map(str, sorted(set(rows['lead']))))}. "
            f"At best {best['skill_left_out']:.2f} in the left-out years, then "
            f"{best['skill_test']:.2f} in the test ({best['model']}; lead {best['lead']})."
        )
    return lines


def bias_removal(*outcomes: Outcome) -> pd.DataFrame:
    """Each forecast's gain in MAE on the raw dynamical model, and a test against the corrected."""
    tables = {}
    for outcome in outcomes:
        table = outcome.scores().drop(columns="rpss")
        table["gain_on_raw"] = table["mae"][DYNAMICAL] - table["mae"]
        tests = [outcome.pooled_test(model, CORRECTED) for model in table.index]
        table[["saving_on_corrected", "p_value"]] = np.array(tests)
        tables[outcome.protocol] = table
    return pd.concat(tables, names=["protocol"])


def bias_answer(table: pd.DataFrame, unit: str) -> str:
    """`bias_removal` in words."""
    lines = []
    for protocol in table.index.unique("protocol"):
        gain = table.loc[protocol, "gain_on_raw"]
        for model in MODELS:
            share = f", or {gain[CORRECTED] / gain[model]:.0%} of that" if gain[model] > 0 else ""
            lines.append(
                f"- {PROTOCOL_TITLES[protocol].capitalize()}, {model} gains {gain[model]:.1f} "
                f"{unit} on the raw model. "
                f"Removing the model's mean bias, and nothing else, gains {gain[CORRECTED]:.1f}"
                f"{share}; climatology gains {gain[CLIMATOLOGY]:.1f}."
            )
    return "\n".join(lines)
