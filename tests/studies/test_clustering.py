"""The clustering chapter, against the thesis's printed tables and on the embedded sample."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
import skfuzzy
from sklearn.linear_model import LinearRegression
from sklearn.svm import NuSVR

from afluente import InputError, audit, backtest, score
from afluente.data.scaling import unit_range
from afluente.evaluation import Runner
from afluente.evaluation.differences import Difference
from afluente.models import FuzzyCMeans, Lagged, Persistence
from afluente.studies.clustering import (
    audits,
    claims,
    describe,
    gauges,
    grid,
    leak_free,
    measures,
    published,
    samples,
)
from afluente.studies.clustering.floods import (
    CONFIGURATIONS,
    DAY,
    EVENTS,
    UNDER_WAY,
    WINDOWS,
    prepare,
)
from afluente.studies.clustering.outcome import Outcome
from afluente.studies.clustering.printed import LARGE, Printed
from afluente.studies.clustering.published import Traps
from afluente.studies.clustering.selection import Selection
from afluente.studies.clustering.settings import LeakFree

CMEANS = FuzzyCMeans(restarts=2, random_state=0)
SVR = NuSVR(C=0.5, gamma=0.33)
SHORT = {"first_year": 2006, "last_fit_year": 2009, "last_year": 2011, "groups": 2}
TWO = FuzzyCMeans(2, restarts=2, random_state=0)


@pytest.fixture(scope="module")
def printed(open_chapter):
    return Printed(open_chapter("clustering", "thesis"))


@pytest.fixture(scope="module")
def iguacu(mirror, printed):
    return describe.load(printed.chapter)[0]


@pytest.fixture(scope="module")
def floods(iguacu, printed):
    return prepare(iguacu, printed.chapter.settings, CMEANS, look_ahead=True)


@pytest.fixture(scope="module")
def delaware(open_chapter):
    """Six years of the sample, with gaps in both periods, and its settings."""
    chapter = open_chapter("clustering", changes=SHORT)
    raw = describe.load(chapter)[0]
    raw.inputs.loc["2010-01-24":"2010-01-28", "Montague"] = np.nan
    raw.target.iloc[[400, 401, 1900]] = np.nan
    return raw, chapter.settings


@pytest.fixture(scope="module")
def runs(delaware):
    return published.run(prepare(*delaware, TWO, look_ahead=True), SVR, Runner())


@pytest.fixture(scope="module")
def token(definitions, delaware):
    effort = LeakFree(C=[0.1], gamma=[0.05, 0.33], folds=2, search_rows=50)
    return partial(definitions("clustering")["lineup"], settings=delaware[1], effort=effort)


def test_the_printed_peaks_and_groups_are_found(floods, printed):
    assert (printed.matches(floods.events)["event"] > 0).sum() >= 180
    table = printed.agreement(floods)[0].drop(columns="not found").to_numpy()
    assert np.trace(table) > 0.8 * table.sum()
    assert floods.lags == {"Fluviópolis": 1, "São Mateus do Sul": 1, "Rio Negro": 2}


def test_the_groups_are_those_of_scikit_fuzzy(floods):
    scaled = floods.groups.scaler.transform(floods.described)
    centres, shares, *_ = skfuzzy.cmeans(scaled.T, 3, 1.25, 1e-7, 1000, seed=0)
    ours = floods.groups.clusterer
    order = ours.predict(centres)
    np.testing.assert_allclose(ours.memberships_[:, order], shares.T, atol=1e-3)
    assert np.diff(ours.objective_).max() < 1e-12


def test_linear_models_have_the_reference_skill(iguacu, printed):
    blind = prepare(iguacu, printed.chapter.settings, CMEANS, look_ahead=False)
    models = {
        "AR(2)": Lagged(LinearRegression(), 2),
        "3 lags": Lagged(LinearRegression(), 3, dict.fromkeys(blind.lags, 3)),
        "persistence": Persistence(),
    }
    origins = iguacu.times[iguacu.times >= blind.cut]
    table = backtest(models, blind.record, horizon=1, origins=origins, refit=None)
    skill = score(table[table["time"].isin(blind.scored[WINDOWS].index)], by=[])["skill"]
    assert list(skill) == pytest.approx([0.54, 0.62, 0], abs=0.015)


def test_the_samples_split_the_events_as_printed(printed):
    lists = printed.chapter.published("split_events")
    lists = lists.query("not (sample == 6 and peak_date == '1988-10-27' and phase == 'train')")
    trains = samples.trains(pd.DatetimeIndex(lists["peak_date"]), printed.chapter.settings)
    ours = trains.to_numpy()[range(len(lists)), lists["sample"] - 1]
    np.testing.assert_array_equal(ours, lists["phase"] == "train")


def without_noise(values):
    """Bootstrap draws that all repeat the printed values, of which the thesis gives no spread."""
    return pd.DataFrame([values] * 2)


def test_claims_5_to_7_accept_the_printed_results_and_can_reject_others(printed):
    table = printed.table("model_by_series").set_index(["period", "series", "model"])
    series = ["complete", "all events", "group 1", "group 2", "group 3"]
    own = {name: f"Model {number}" for number, name in enumerate(series, 1)}

    def judged(table, noise=0):
        draws = without_noise(table["nse"]) + np.outer([noise, -noise], range(len(table)))
        return list(claims.about_models("published", table, own, draws))

    assert [finding.verdict for finding in judged(table)] == ["holds"] * 3
    assert judged(table)[0].measured.startswith("fit: 14 of 20; forecast: 14 of 20")
    assert {finding.verdict for finding in judged(table, noise=1)} == {"inconclusive"}
    table.loc[("forecast", slice(None), "Model 2"), :] = 0.5
    assert {finding.verdict for finding in judged(table)} == {"fails"}


def test_claim_8_accepts_the_printed_order_and_rejects_its_reverse(printed):
    scores = printed.table("forecast_metrics").set_index("model")["skill"]
    verdicts = [
        claims.about_order("published", skill, without_noise(skill), WINDOWS).verdict
        for skill in (scores, -scores)
    ]
    assert verdicts == ["holds", "fails"]


@pytest.mark.parametrize(
    ("shift", "width", "verdict"), [(0, 0, "holds"), (20, 0, "fails"), (20, 50, "inconclusive")]
)
def test_claim_9_accepts_the_printed_errors_and_rejects_clearly_larger(
    printed, shift, width, verdict
):
    flows = printed.table("forecast_statistics").set_index("model")[["min", "max"]]
    singles = (
        printed.table("statistic_errors").set_index(["period", "series", "model"]).sort_index()
    )
    errors = pd.concat([100 * (flows[1:] / flows.iloc[0] - 1), singles.loc["forecast", EVENTS]])
    q5 = printed.table("quantile_errors").set_index(["period", "series", "model"])["Q5"] + shift

    def interval(period, series, model, quantile):
        error = q5[period, series, model]
        return Difference(error, error - width, error + width)

    assert claims.about_extremes("published", errors, q5, interval).verdict == verdict


def test_claim_10_accepts_the_printed_volumes_and_can_reject(printed):
    volumes = printed.table("event_errors").set_index(["thesis_event", "model"])["volume"]
    volumes = volumes.unstack("model").loc[LARGE, list(CONFIGURATIONS)]
    gain, loss = {"C2": Difference(3, 1, 5)}, {"C2": Difference(-3, -5, -1)}
    cases = (gain, volumes), (loss, volumes), (gain, 2 * volumes)
    verdicts = [claims.about_large_flows("published", *case, "").verdict for case in cases]
    assert verdicts == ["holds", "fails", "fails"]


def test_each_gauge_is_scaled_before_its_lags_are_taken(floods):
    days = floods.series["group 2"] > 0
    low, width = published.scaler(floods, days)
    assert low[0] == low[-1] == floods.record.values[days].min()
    assert low[3] + width[3] == pytest.approx(floods.record.inputs["Rio Negro"][days].max())
    skill = Outcome.as_published(published.run(floods, SVR, Runner())).metrics["skill"]
    assert list(skill[["Model 4", "C1 mean"]]) == pytest.approx([-0.15, 0.066], abs=0.005)


def test_joined_lags_differ_only_where_an_event_starts(runs):
    floods = runs.floods
    days = floods.series[EVENTS] > 0
    joined, continuous = published.table(floods, days)[days], published.table(floods)[days]
    np.testing.assert_array_equal(joined[1:, 0], joined[:-1, -1])
    after_a_break = np.diff(np.flatnonzero(days)) > 1
    np.testing.assert_array_equal(joined[1:, 0] != continuous[1:, 0], after_a_break)


def test_the_bootstrap_over_floods_centres_on_the_scores(runs):
    outcome = Outcome.as_published(runs)
    key = "fit", EVENTS, "Model 2"
    draws, nse = outcome.resampled_nse(2000, 0)[key], outcome.series_metrics["nse"][key]
    assert draws.quantile(0.25) < nse < draws.quantile(0.75)
    error = outcome.error_interval(*key, 1.0)
    assert error.mean == pytest.approx(outcome.series_errors["max"][key])
    assert error.low < error.high
    errors = outcome.errors.loc["C2 nearest"].abs()
    gain = outcome.gain_at_high_flow("C2 nearest")
    assert gain.mean == pytest.approx(errors["Q70"] - errors["Q5"], abs=0.5)


def test_the_comparison_of_group_counts_shows_crisper_groups_at_lower_fuzziness(runs):
    table = describe.group_counts(runs.floods)["partition_coefficient"].unstack("fuzziness")
    assert table.shape == (9, 4)
    assert (table.diff(axis=1).iloc[:, 1:] < 0).all(axis=None)


def test_metrics_have_their_closed_forms():
    observed = pd.Series([1.0, 2, 4, 1])
    reference = pd.DataFrame({"observed": observed, "persistence": observed.shift(fill_value=0)})
    table = measures.accuracy((2 * observed).to_frame("double"), reference)
    assert list(table.loc["double"]) == pytest.approx([1 - 2**0.5, 1 - 22 / 6, 1 - 22 / 15, 1])
    errors = measures.signature_errors((2 * observed).to_frame("double"), reference).loc["double"]
    assert errors.pop("skewness") == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(errors, 100)


def test_gauge_choice_finds_a_planted_lag_and_drops_a_copy(record_of):
    a, b, noise = np.random.default_rng(0).random((3, 500))
    inputs = {"a": a, "copy": a / 2 + noise / 50, "b": b}
    chosen = gauges.choose(record_of(np.roll(a, 3) + b, "D", inputs=inputs), 2)
    assert chosen in ({"a": 3, "b": 1}, {"copy": 3, "b": 1})


def test_the_thinned_grid_scores_like_a_plain_fit_on_all_rows(runs, delaware):
    floods, settings = runs.floods, delaware[1]
    rows, days = published.table(floods), samples.phases(floods, settings)[EVENTS, 1]
    rows, train = rows[days["train"] | days["test"]], days["train"][days["train"] | days["test"]]
    rows, train = rows[1:], train[1:]  # the record's first day has no lags
    low, width = unit_range(rows)
    x, y = ((rows - low) / width)[:, :-1], ((rows - low) / width)[:, -1]
    plain = NuSVR(C=0.5, gamma=0.33).fit(x[train], y[train]).score(x[~train], y[~train])
    for most, tolerance in ((None, 1e-4), (train.sum() // 2, 0.02)):
        options = settings.published.model_copy(update={"grid_rows": most})
        scores = grid._one_sample(SVR, published.Job(rows, (low, width), train), options)
        assert scores["nse"]["test", 0.5, 0.33] == pytest.approx(plain, abs=tolerance)


def test_selection_passes_on_the_middle_half():
    names = ["model", "sample", "phase", "C", "gamma"]
    index = pd.MultiIndex.from_product(
        [["m"], [1, 2], ["test", "train"], range(8), [1]], names=names
    )
    second = [0, 1, 2, 3, 4, 6, 5, 7]
    selection = Selection(pd.DataFrame({"skill": [*range(8)] * 3 + second}, index, dtype=float))
    assert list(selection.test["skill"].dropna().index.get_level_values("C")) == [
        2,
        3,
        4,
        5,
        2,
        3,
        4,
        6,
    ]
    assert list(selection.means["test"].dropna().index.get_level_values("C")) == [2, 3, 4, 5]
    assert list(selection.ranking().index[:3]) == [(3, 1), (4, 1), (2, 1)]


@pytest.mark.parametrize(
    ("trap", "untouched"),
    [
        ("swapped_scalers", "Model 2"),
        ("five_models", "Model|C2|C3|C4"),
        ("reversed_weights", "Model|C1|C2|C4"),
    ],
)
def test_each_trap_changes_only_its_own_forecasts(runs, trap, untouched):
    before, after = runs.forecasts(Traps()), runs.forecasts(replace(Traps(), **{trap: False}))
    assert list((before == after).all()) == list(before.columns.str.match(untouched))


def test_reversed_weights_favour_the_farthest_group(runs):
    """With two groups, the printed weights are the corrected ones swapped."""
    printed, corrected = (runs.forecasts(Traps(reversed_weights=r)) for r in (True, False))
    both = printed["C3 distance"] + corrected["C3 distance"]
    np.testing.assert_allclose(both, printed["Model 3"] + printed["Model 4"])
    off = [(t["C3 distance"] - t["C2 nearest"]).abs() for t in (printed, corrected)]
    assert (off[0] >= off[1]).all()


def test_only_the_published_protocol_fails_the_audit(delaware, token):
    raw, settings = delaware
    blind = prepare(raw, settings, TWO, look_ahead=False)
    table = audits.audit_both(raw, blind, settings, SVR, token, Runner(), draws=1)
    assert table["passed"].to_dict() == {"published": False, "leak_free": True}


@pytest.mark.parametrize("look_ahead", [True, False])
def test_the_look_ahead_switch_decides_whether_preparation_leaks(delaware, look_ahead):
    raw, settings = delaware

    def learned(record, origin):
        floods = prepare(record, settings, TWO, look_ahead)
        return [floods.rule.level, floods.rule.threshold, *floods.groups.centres.stack()]

    short = raw.until(settings.cut + 30 * DAY)
    short.target.iloc[-1] = 2000  # a flood after the cut, whatever the noise does to the rest
    assert audit(learned, short, [short.times[-4]], draws=1).passed is not look_ahead


def test_without_leaks_model_1_forecasts_between_floods_and_no_gap_is_scored(delaware, token):
    blind = prepare(*delaware, TWO, look_ahead=False)
    lineup, family = token(blind), "linear, 3 lags"
    families = {"SVR, 3 lags": lineup.families["SVR, 3 lags"], family: lineup.families[family]}
    lineup = replace(lineup, families=families, on_events={}, groupings={})
    table = leak_free.run(blind, lineup, Runner())[0].loc[blind.scored["every day"].index]
    routed = table[f"{family}: C4 membership"] != table[f"{family}: Model 1"]
    assert list(table.index[routed]) == list(blind.scored[UNDER_WAY].index)
    assert table.notna().all(axis=None)
    assert blind.record.times[1900] not in table.index


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outlet": {"name": "Trenton", "variable": "flow"}}, "match 0 series.*delaware: Trenton"),
        ({"outlet": {"name": "Montague"}}, "a name of its own"),
        ({"last_fit_year": 2020}, "must rise"),
        ({"last_fit_year": 2015, "last_year": 2020}, "cannot be split"),
        ({"multiplier": 50}, "0 events cannot form 3 groups"),
    ],
)
def test_bad_settings_are_explained(open_chapter, changes, message):
    def start():
        chapter = open_chapter("clustering", changes=changes)
        prepare(describe.load(chapter)[0], chapter.settings, CMEANS, look_ahead=False)

    with pytest.raises(InputError, match=message):
        start()


def test_a_rival_that_fails_is_listed_and_the_rest_finish(delaware, token):
    blind = prepare(*delaware, TWO, look_ahead=False)
    lineup = token(blind)
    family = lineup.families[lineup.regrouped]
    rivals = {"broken": replace(family, folds=1)}
    lineup = replace(lineup, families={lineup.regrouped: family}, on_events=rivals, groupings={})
    table, _, failed = leak_free.run(blind, lineup, Runner())
    assert [(fit.model, "two folds" in fit.failure) for fit in failed] == [("broken", True)]
    assert "broken" not in table
    assert "AR(2)" in table
