from dataclasses import replace

import development_cases
import numpy as np
import pandas as pd
import pytest

from afluente import InputError, audit, combine, models
from afluente.evaluation import Prediction, Runner, fit_folds, folds
from afluente.evaluation.ranks import Ranking
from afluente.studies.synthesis import aims, cases, contest, digest
from afluente.studies.synthesis.cases import Case, last_steps
from afluente.studies.synthesis.outcome import Outcome


class Off:
    """Knows the answer, and misses it by a set amount at each site."""

    def __init__(self, truth, **misses):
        self.truth, self.misses = truth, misses

    def fit(self, record):
        self.miss = self.misses[record.site]
        return self

    def predict(self, record, origins, horizon):
        return Prediction(self.truth[record.positions(origins)[:, None] + 1] + self.miss)


@pytest.fixture(scope="module")
def sample(open_chapter, root):
    with pytest.MonkeyPatch.context() as patch:
        chapter = open_chapter("synthesis")
        patch.chdir(chapter.params.root)
        return chapter.settings, {case.name: case for case in cases.load(chapter)}


def test_skill_is_a_geometric_mean_and_a_failed_fit_scores_as_naive(record_of):
    line = np.arange(80.0)  # persistence misses by 1
    sites = [record_of(line, site=name) for name in "ab"]
    case = Case(
        "line", "", folds(sites, horizon=1, origins=last_steps(48), refit=None), "persistence"
    )
    lineup = {
        "persistence": models.Persistence(),
        "both": Off(line, a=0.5, b=0.125),
        "fails at b": Off(line, a=0.5),
    }
    skill = Outcome(case, fit_folds(lineup, case.plan)).skill(200)
    assert skill["skill"].to_dict() == pytest.approx(
        {"persistence": 0, "both": 1 - 0.5 * 0.125, "fails at b": 0.5}
    )
    assert skill["missing_pct"].to_dict() == {"persistence": 0, "both": 0, "fails at b": 50}


def test_the_interval_of_skill_holds_the_truth_about_as_often_as_it_says(record_of):
    held = []
    for seed in range(40):
        noise = record_of(np.random.default_rng(seed).normal(size=500), "D")
        plan = folds(noise, horizon=1, origins=last_steps(240), refit=None)
        lineup = {"persistence": models.Persistence(), "mean": models.Climatology(0)}
        row = (
            Outcome(Case("", "", plan, "persistence"), fit_folds(lineup, plan))
            .skill(300)
            .loc["mean"]
        )
        held.append(row["lower"] < 0.5 < row["upper"] < row["lower"] + 0.4)
    assert np.mean(held) >= 0.85


def test_the_critical_difference_is_that_of_demsars_example():
    skill = pd.DataFrame(np.add.outer([4.0, 3, 2, 1], np.zeros(14)), list("abcd"))
    ranking = Ranking(skill)
    assert ranking.critical_difference == pytest.approx(1.25, abs=0.005)  # Demšar (2006), §3.2.2
    assert ranking.cliques() == [(1, 2), (2, 3), (3, 4)]
    assert ranking.p_value < 0.001
    assert "d" not in Ranking(skill.mask(skill == 1)).ranks.index


def test_combiners_learn_nothing_from_the_test(seasonal):
    members = {"naive": models.SeasonalNaive(), "drift": models.Drift()}

    def run(record, origin):
        case = Case("", "", folds(record, horizon=3, origins=[origin]), "naive")
        combiners = {"weighted": combine.MinimumVariance()}
        fits = contest.with_combiners([case], lambda _: members, list(members), combiners, Runner())
        return fits[""][-1].prediction

    assert audit(run, seasonal)


@pytest.mark.parametrize("name", [cases.WELLS, cases.PLANTS])
def test_the_notebooks_wrapped_methods_pass_the_audit(sample, definitions, name):
    settings, case = sample[0], sample[1][name]
    notebook = definitions("synthesis")
    lineup = notebook["baselines"](case) | notebook["methods"](case, settings)
    for method in ("least squares", "Theta", "SVR", "stepwise", "STL hybrid"):
        assert audit(lineup[method], case.records[0], horizon=case.horizon, draws=1), method


def test_a_roll_is_no_move_in_a_price_series(sample, open_chapter):
    from afluente.studies.prices import market

    curve = market.load(open_chapter("prices")).curve
    moves = sample[1][cases.PRICES].records[-1].observed.diff().to_numpy()[1:]
    within = curve.changes([3])["M+3"].to_numpy()[:-1]
    both = np.isfinite(moves) & np.isfinite(within)
    np.testing.assert_allclose(moves[both], within[both], atol=1e-9)
    assert np.abs(moves - curve.by_maturity([3])["M+3"].diff().to_numpy()[1:])[both].max() > 0.1


def test_an_unknown_plant_is_named(open_chapter):
    with pytest.raises(InputError, match="no plant 'Nile'"):
        cases.plant_inflows(open_chapter("fuzzy"), ["Nile"])


def test_each_aim_can_hold_and_fail(root):
    references = pd.read_csv(root / "data/published/synthesis/references.csv", index_col=[0, 1])
    better = np.where(references.index.get_level_values("metric").str.contains("skill"), 1, -1)

    def verdicts(margin):
        table = references.assign(ours=references["aim"] + better * margin)[["best_known", "ours"]]
        table.loc[("wells", aims.AGAINST_STATSFORECAST), :] = 0.3, 0.3 + margin
        table.loc[("wells", "coverage of the 80% interval"), :] = 80, 75 + margin
        whole = pd.DataFrame({"case": ["prices"], "model": "blend", "upper": margin})
        return [
            f.verdict for f in aims.judge(table, whole.set_index(["case", "model"]), references)
        ]

    assert verdicts(0.01) == ["holds"] * 7
    assert verdicts(-0.01) == ["fails"] * 7


def test_the_committed_digest_matches_the_committed_chapters(root):
    folder = root / "tables/thesis"
    studies = digest.finished(folder, [path.name for path in folder.iterdir()])
    claims = pd.read_csv(folder / "synthesis/all_claims.csv", index_col=[0, 1]).fillna("")
    assert len(claims) == 85
    pd.testing.assert_frame_equal(claims, digest.claims(folder, studies)[claims.columns])
    leaks = pd.read_csv(folder / "synthesis/leaks.csv", index_col=[0, 1, 2])
    pd.testing.assert_frame_equal(leaks, digest.leaks(folder, studies), atol=1e-5)
    assert not (folder / "synthesis/OUTDATED.txt").exists()


def test_development_data_stops_before_the_test_and_leaves_out_what_it_is_told(record_of):
    sites = [record_of(range(40), site=name) for name in ("Kept", "Left Out")]
    case = Case("", "", folds(sites, horizon=3, origins=4), "persistence")
    (kept,) = development_cases.before_the_test(replace(case, plan=case.plan[::-1]), ["left out"])
    assert (kept.site, len(kept)) == ("Kept", 40 - 12)
