from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore
from sklearn.linear_model import Ridge

from afluente import InputError, audit, read, score
from afluente.data import Record
from afluente.evaluation import Runner
from afluente.models import ScreenedSvr, Stepwise
from afluente.studies.seasonal import domain, protocols, skill
from afluente.studies.seasonal.methods import CORRECTED, MAPPED, Method, Shrunk
from afluente.studies.seasonal.outcome import run
from afluente.studies.seasonal.predictors import DYNAMICAL, PAST, Candidates

PERIODS = protocols.Periods((1993, 2016), (2017, 2020))
MONTHS = pd.date_range("1992-01", "2020-12", freq="MS")
RUNS = pd.MultiIndex.from_product([MONTHS, range(1, 8)], names=["issued", "lead"])
MLR = {"MLR": Method(Stepwise())}
RIDGE = {"ridge": Method(Shrunk(), nearest=True)}


def site(seed=0, link=0.0, dynamical=False):
    """An annual cycle and noise. In summer, `link` ties the rain to last month's TNA."""
    names = ["ONI", "TNI", "TNA", "TSA"]
    indices = pd.DataFrame(np.random.default_rng(99).normal(size=(len(MONTHS), 4)), MONTHS, names)
    rng = np.random.default_rng(seed)
    rain = 300 + 80 * np.cos(MONTHS.month * np.pi / 6) + rng.normal(0, 20, len(MONTHS))
    rain = link * indices["TNA"].shift(fill_value=0) * MONTHS.month.isin([12, 1, 2]) + rain
    later = np.column_stack([np.roll(rain, -lead) for lead in range(1, 8)]).ravel()
    ahead = pd.DataFrame({DYNAMICAL: later + 40 + rng.normal(0, 5, len(later))}, RUNS)
    return Record(
        f"s{seed}", rain, indices, ahead=ahead if dynamical else None, delays=domain.DELAYS
    )


def outcome_of(records, methods, **options):
    places = pd.DataFrame({"region": "N"}, [record.site for record in records])
    protocol = partial(protocols.leak_free, methods=methods, **options)
    return run("leak_free", protocol, domain.Domain(records, places, PERIODS, "made up"), Runner())


@pytest.fixture(scope="module")
def planted():
    return outcome_of([site(0, link=40), site(1, link=40)], MLR | RIDGE, refitted=RIDGE)


def test_a_planted_teleconnection_is_found_in_its_season_and_lead(planted):
    found = skill.real_skill(planted).query("real")
    assert list(found.index) == [("N", "DJF", 1, "ridge")]
    summer = planted.scores("lead", season="DJF").loc[1]
    assert summer["skill"]["MLR"] > 0.5
    assert summer["rpss"]["ridge"] > 0.2
    svm = outcome_of([site(link=40)], {"SVM": Method(ScreenedSvr(), nearest=True)})
    assert svm.scores("lead", season="DJF")["skill"][1, "SVM"] > 0.5


def test_pure_noise_shows_no_skill():
    methods = MLR | RIDGE | {"SVM": Method(ScreenedSvr(coef0s=[0]))}
    noise = outcome_of([site(seed) for seed in range(4)], methods, refitted=MLR | RIDGE, blocks=4)
    assert not skill.real_skill(noise)["real"].any()
    assert noise.scores()[["skill", "rpss"]].max(axis=None) < 0.01
    assert noise.left_out.scores()["skill"].max() < 0.01


def test_scores_equal_the_library_s_on_the_long_table(planted):
    expected = score(planted.table(), ["mae", "bias", "skill"], by=["site", "lead"])
    ours = planted.scores("site", "lead").reindex(expected.index)[list(expected)]
    np.testing.assert_allclose(ours, expected, atol=1e-10)
    table = planted.table().query("site == 's0'")
    np.testing.assert_array_equal(table["observed"], site(0, link=40).target[table["time"]])
    assert (table["time"].min(), table["time"].max()) == (MONTHS[-48], MONTHS[-1])


def test_a_left_out_summer_is_forecast_from_the_other_summers(planted):
    rain = site(0, link=40).target["1993":"2016"]
    table = planted.left_out.table().query("site == 's0' and model == 'climatology' and lead == 3")
    for month in pd.to_datetime(["1999-12", "2000-01"]):
        others = rain[rain.index.month == month.month].drop(month)
        assert table.set_index("time")["forecast"][month] == pytest.approx(others.mean())


@pytest.mark.parametrize(
    ("name", "base"), [("oni", {"nina34": 1}), ("tni", {"nina1": 1, "nina4": -1})]
)
def test_the_delays_are_how_far_the_real_indices_look_ahead(mirror, name, base):
    def series(stem):
        table = read(mirror / f"climate-indices-psl/{stem}.data").set_index("time")
        return table["value"]["1980":"2020"]

    monthly = sum(sign * zscore(series(f"{box}.anom")) for box, sign in base.items())
    window = np.lib.stride_tricks.sliding_window_view(monthly, 9)
    weights = np.linalg.lstsq(window, zscore(series(name))[4:-4])[0]
    assert np.flatnonzero(weights > 0.1).max() - 4 == domain.DELAYS[name.upper()]


@pytest.mark.parametrize(("name", "delay"), [("ONI", 1), ("TNI", 2), ("TNA", 0)])
def test_leak_free_takes_each_index_as_soon_as_it_is_known_and_no_sooner(name, delay):
    record = site()
    for honest in (True, False):
        candidates = Candidates(record, honest)
        rows = candidates.anomalies(candidates.calendar > 0, candidates.offered).predictors
        newest = 100 - delay * honest
        expected = record.inputs[name].to_numpy()[newest : newest - 7 : -1]
        np.testing.assert_array_equal(rows[100, candidates.variables == name], expected)


@pytest.mark.parametrize("origin", pd.to_datetime(["2016-12", "2018-06"]))
def test_the_notebook_s_leak_free_protocol_passes_the_audit_and_published_fails(
    definitions, open_chapter, origin
):
    changes = {"main_indices": ["ONI", "TNI"], "svm.gammas": [0.01], "left_out.blocks": 3}
    settings, notebook = open_chapter("seasonal", changes=changes).settings, definitions("seasonal")
    record = site(dynamical=True)
    sites = domain.Domain([record], pd.DataFrame(), PERIODS, "made up", dynamical="model")
    periods = PERIODS._replace(train=(2005, 2016))
    for name, honest in (("without_leaks", True), ("as_published", False)):
        protocol = notebook[name](sites, settings)
        assert (
            audit(partial(protocols.issued, protocol, periods), record, [origin], draws=1).passed
            == honest
        )


def test_published_also_leaks_through_its_last_training_targets():
    record, origin = site().replace(delays={}), pd.Timestamp("2016-12")
    protocol = partial(protocols.as_published, methods=RIDGE)
    assert not audit(partial(protocols.issued, protocol, PERIODS), record, [origin], draws=1)


def test_a_planted_bias_is_measured_and_removed():
    regressed = {"regressed": Method(Shrunk(1), [DYNAMICAL], nearest=True)}
    scores = outcome_of([site(dynamical=True)], regressed).scores()
    assert scores["bias"][DYNAMICAL] == pytest.approx(40, abs=1)
    assert scores["bias"][[CORRECTED, MAPPED, "regressed"]].abs().max() < 1.5
    assert scores["skill"][[CORRECTED, MAPPED, "regressed"]].min() > 0.8


def test_forcing_gives_the_five_to_one_ratio_of_the_printed_shares():
    forced = {"SVM": Method(ScreenedSvr(gammas=[0.01], coef0s=[0]), forced=5)}
    shares = outcome_of([site(dynamical=True)], forced).shares.unstack("predictor")
    np.testing.assert_allclose(shares[PAST] / shares[DYNAMICAL], 5)


@pytest.mark.parametrize("columns", [4, 50])
def test_shrunk_is_ridge_regression(columns):
    data = zscore(np.random.default_rng(0).normal(size=(30, columns + 1)))
    X, y = data[:, 1:], data[:, 0] + 3
    expected = Ridge(9 * columns).fit(X, y).predict(X)
    np.testing.assert_allclose(Shrunk().fit(X, y).predict(X), expected)


def test_a_site_that_fails_is_listed_and_the_rest_are_scored_without_it(open_chapter):
    methods = {"ridge": Method(Shrunk(), ["TNA"], nearest=True)}
    broken = site(1).replace(inputs=site(1).inputs.drop(columns="TNA"))
    outcome = outcome_of([site(0), broken, site(2)], methods)
    alone = outcome_of([site(0), site(2)], methods)
    pd.testing.assert_frame_equal(outcome.scores("site"), alone.scores("site"))
    listed = open_chapter("seasonal").failures(outcome.failed)
    assert list(listed["site"]) == ["s1"]
    assert "no predictor 'TNA'" in listed["failure"][0]
    with pytest.raises(InputError, match="no predictor 'TNA'"):
        outcome_of([broken], methods)
