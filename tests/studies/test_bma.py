import numpy as np
import pandas as pd
import pytest

from afluente import audit
from afluente.combine import Bma, Window
from afluente.combine.moving import Members
from afluente.evaluation import Prediction, Runner
from afluente.evaluation.backtesting import Fold
from afluente.evaluation.distributions import ensemble_crps
from afluente.models import Network
from afluente.studies.bma import averaging, figures, folsom, inputs, intervals, members, sampling
from afluente.studies.bma.outcome import Outcome


def test_the_grid_has_every_sub_basin_over_the_window_of_the_thesis(mirror, open_chapter):
    chapter = open_chapter("bma", "thesis")
    plan, official, network = inputs.grid(chapter)
    assert (len(plan), len(official)) == (111, 110)
    issues = plan[0].origins[2 * chapter.settings.window :] + pd.Timedelta(days=1)
    assert (f"{issues[0]:%a %Y-%m-%d}", f"{issues[-1]:%Y-%m-%d}") == (
        "Thu 2019-08-01",
        "2020-09-30",
    )
    assert network.places().notna().all(axis=None)


def test_members_and_averaging_pass_the_audit_together(open_chapter, definitions):
    notebook = definitions("bma")
    leaf = open_chapter("bma").records(inputs=["rain", "pet"])[-1].until("1959-12-31")

    def issued(record, origin):
        plan = [members.fold_of(record, None, test_days=28, window=40)]
        network = Network("mlp", 4, epochs=1, random_state=0)
        sites, _ = members.forecast(
            plan, lambda r: notebook["lineup"](generations=1), network, 40, Runner()
        )
        main, rivals = averaging.Variant(Bma(), Window(40)), notebook["variants"]("standard", 40)
        table = averaging.run(sites, main, rivals, Runner(), tune=True)[0][record.site].table
        assert np.isfinite(table.x).all()
        return table.x[table.rows["origin"] <= origin]

    assert audit(issued, leaf, leaf.times[[-32]], draws=1)


def test_summaries_keep_each_score_with_its_model_and_lead():
    rows = pd.DataFrame({"lead": np.tile([1, 7, 11], 4)})
    y = np.repeat([100.0, 200, 300, 400], 3)
    x = y[:, None] * (1 + rows[["lead"]].to_numpy() * [0.03, 0.01, 0.02])
    table = Members(["persistence", "b", "a"], rows, x, y)
    outcome = Outcome({"site": averaging.Averaged(table, pd.DataFrame(), pd.DataFrame(), None, 0)})
    errors = outcome.across_sites()["mape"].loc[["b", "a", "persistence"], [1, 7, 11]]
    np.testing.assert_allclose(errors, [[1, 7, 11], [2, 14, 22], [3, 21, 33]])


def test_a_site_whose_member_fails_is_listed_and_the_rest_finish(open_chapter, definitions):
    leaf = open_chapter("bma").records(inputs=["rain", "pet"])[-1].until("1959-12-31")
    ungauged = leaf.replace(site="ungauged", target=leaf.target.where(leaf.times.year == 1959))
    plan = [members.fold_of(record, None, test_days=28, window=160) for record in (ungauged, leaf)]
    lineup, network = definitions("bma")["lineup"](generations=1), Network("mlp", 4, epochs=1)
    sites, failed = members.forecast(plan, lambda r: lineup, network, 160, Runner())
    assert [site.name for site in sites] == ["Leaf"]
    assert [(fit.site, "calibration needs" in fit.failure) for fit in failed] == [
        ("ungauged", True)
    ]


class CrashingInWeekTwo(Bma):
    def fit(self, X, y, lead=None):
        if y.max() > 100:
            raise FloatingPointError("the sampler gave up")
        return super().fit(X, y, lead)


def test_a_sampled_fit_that_crashes_is_listed_and_the_forms_share_the_other_weeks(record_of):
    flow = np.random.default_rng(0).uniform(10, 20, 140)
    flow[110] = 500
    record = record_of(flow, "D")
    fold = Fold(record, record.times[:-1], 1)
    table = fold.table("", Prediction(flow[:-1, None]))
    x = flow[:-1, None] * [0.9, 1.1]
    both = Members(["a", "b"], table[["site", "origin", "lead", "time"]], x, flow[1:])
    site = members.Site(fold, both, both, record.times[60], 15.0)
    forms = {"EM": Bma(), "fragile": CrashingInWeekTwo()}
    sampled = sampling.run([site], forms, Window(50), 1, 2, Runner())
    assert [(fit.model, "gave up" in fit.failure) for fit in sampled.failed] == [("fragile", True)]
    assert list(sampled.fits["model"]) == ["EM", "EM", "fragile"]
    assert sampled.forecasts.groupby("model").size().to_dict() == {"EM": 7, "fragile": 7}


@pytest.fixture(scope="module")
def simulated(record_of):
    rng = np.random.default_rng(0)
    flow = 50 * np.exp(np.sin(np.arange(400) / 15))
    record = record_of(flow, "D")
    fold = Fold(record, record.times[:-1], 1)
    rows = fold.table("", Prediction(flow[:-1, None]))[["site", "origin", "lead", "time"]]
    x = flow[1:, None] * rng.lognormal(0, [0.1, 0.15, 0.4], (399, 3))
    naive = Members(["persistence"], rows, flow[:-1, None], flow[1:])
    return members.Site(fold, Members(list("abc"), rows, x, flow[1:]), naive, rows["origin"][99], 1)


@pytest.mark.parametrize("razor", [2, None])
def test_a_razor_applied_afterwards_gives_what_a_refit_would(simulated, razor):
    def run(razor):
        main = averaging.Variant(Bma(razor=razor), Window(60))
        fixed = {averaging.FIXED: averaging.Variant(Bma(), Window(60, every=None))}
        return averaging.run([simulated], main, fixed, Runner())[0]["site"]

    afterwards, refitted = run(20).with_razor(razor), run(razor)
    np.testing.assert_allclose(afterwards.table.x, refitted.table.x)
    pd.testing.assert_frame_equal(afterwards.weights, refitted.weights)


def test_every_form_is_verified_on_the_same_rows(simulated):
    late = averaging.Variant(Bma(), Window(200, least=150))
    forms = {"BMA": averaging.Variant(Bma(), Window(60)), "late": late}
    verified = intervals.verify([simulated], forms, {"": intervals.Calibration()}, Runner())
    assert set(verified.pit.sum(axis=1)) == {300 - 56}  # the first eight weeks have no late fit
    assert verified.by_lead().loc[("BMA", 1), "crps_ratio"] < 1


def test_the_rehearsal_ends_before_the_test(open_chapter):
    plan = inputs.grid(open_chapter("bma"))[0]
    for fold, earlier in zip(plan, inputs.earlier(plan, 120), strict=True):
        assert earlier.record.times[-1] == fold.origins[240]
        assert len(earlier.origins) == 240 + 365


def test_figure_8_draws_every_value_where_it_is():
    rows = pd.DataFrame({"lead": np.tile([1, 7, 11], 4)})
    y = np.repeat([100.0, 200, 300, 400], 3)
    names, weights = ["a", "BMA", "mean", "persistence"], pd.DataFrame(columns=["a"])
    table = Members(names, rows, y[:, None] * [9, 1.1, 1.2, 1.3], y)
    outcome = Outcome({"site": averaging.Averaged(table, weights, pd.DataFrame(), None, 0)})
    first = figures.spread(outcome).axes[0]
    assert max(first.lines[-1].get_xdata()) == pytest.approx(800)
    assert first.get_xlim()[1] > 800


def test_the_raw_folsom_ensemble_scores_as_its_source_says(mirror, open_chapter):
    chapter = open_chapter("bma", "thesis")
    totals = folsom.totals(chapter.params.files(*chapter.settings.ensemble.files))
    expected = {("2013-2019", 1): (620, 2.49), ("2019-2024", 14): (507, 20.01)}
    for key, (rows, crps) in expected.items():
        table = totals[key]
        scores = ensemble_crps(table["obs"], table.drop(columns="obs").to_numpy())
        assert (len(scores), round(scores.mean(), 2)) == (rows, crps)


def test_the_rehearsal_widens_a_form_whose_window_is_too_short(simulated):
    short = averaging.Variant(Bma(), Window(8, least=4))
    chosen, table = intervals.rehearse([simulated], short, Runner())
    assert chosen.widening[1] > 1.1
    assert table.loc[chosen.rate, "chosen"]
    assert table.loc[chosen.rate, "worst_lead_miss"] <= 3


def test_the_first_lead_alone_trains_that_reading():
    origin = pd.to_datetime(["2020-01-01", "2020-01-01", "2020-01-05"]).to_numpy()
    time = pd.to_datetime(["2020-01-02", "2020-01-03", "2020-01-06"]).to_numpy()
    held = averaging.FirstLead(30).holds(origin, time, pd.Timestamp("2020-01-05"))
    assert list(held) == [True, False, False]
