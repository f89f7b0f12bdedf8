import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from afluente import InputError, audit, backtest, score
from afluente.data import fill_seasonal
from afluente.evaluation import Runner, forecast_table
from afluente.evaluation.metrics import rmse
from afluente.models import Arima, Drift, Ets, Persistence, SeasonalNaive
from afluente.models.prepared import Scale, Scaled
from afluente.studies.ensembles import claims, protocols, tables, wells
from afluente.studies.ensembles.outcome import Outcome, median_ranks
from afluente.studies.ensembles.settings import Effort


@pytest.fixture(scope="module")
def chapter(open_chapter):
    return open_chapter("ensembles", "thesis")


@pytest.fixture(scope="module")
def filled(mirror, chapter):
    return [fill_seasonal(wells.monthly(w)).replace(filled=None) for w in wells.load(chapter)[0]]


@pytest.fixture(scope="module")
def lineup(definitions):
    token = Effort(population=2, generations=1, rprop_steps=10, lstm_epochs=2, lstm_batch=1)
    return definitions("ensembles")["lineup"](token)


def test_table_2_is_reproduced(chapter, filled):
    printed, ours = chapter.published("descriptive_statistics"), wells.describe(filled)
    statistics = tables.printed_statistics(printed)
    assert statistics.size == 105
    pd.testing.assert_frame_equal(ours[statistics.columns].round(1), statistics)
    assert (
        ours[["months", "start", "end"]].to_numpy() == printed[["n_months", "start", "end"]]
    ).all(axis=None)


def test_arima_with_the_published_orders_matches_appendix_e(chapter, filled):
    parameters = tables.printed_parameters(chapter)["value"].sort_index()
    printed = tables.printed_metrics(chapter.published("test_metrics"))
    for well in filled:
        orders = tuple(int(parameters[well.site, "ARIMA", name]) for name in "pdqPDQ")
        table = backtest({"ARIMA": Arima(orders[:3], orders[3:])}, well, horizon=12, origins=1)
        ours = score(table, ["rmse", "pocid", "theil_u"]).iloc[0]
        assert ours["rmse"] == pytest.approx(printed.loc[ours.name, "rmse"], rel=0.005), well.site
        assert ours["theil_u"] == pytest.approx(printed.loc[ours.name, "theil_u"], rel=0.01)


def test_naive_errors_match_the_reference_here_and_in_the_committed_scores(root, filled):
    models = {"persistence": Persistence(), "seasonal naive": SeasonalNaive(), "drift": Drift()}
    expected = {"persistence": 0.951, "seasonal naive": 0.689, "drift": 1.069}
    ours = score(backtest(models, filled, horizon=12, origins=1))["rmse"].groupby("model").mean()
    assert ours.round(3).to_dict() == expected
    saved = pd.read_csv(root / "tables/thesis/ensembles/scores.csv")
    saved = saved.query("protocol == 'published' and metric == 'rmse' and lead.isna()")
    assert set(saved["site"]) == {f"P{number:02}" for number in range(1, 22)}
    assert saved.groupby("model")["value"].mean()[list(models)].round(3).to_dict() == expected


def test_the_published_metrics_give_table_5(chapter):
    ours = median_ranks(tables.printed_metrics(chapter.published("test_metrics"))).stack()
    printed = chapter.published("median_ranks").set_index(["well", "model"])["median_rank"]
    difference = (ours - printed.rename_axis(ours.index.names)).abs()
    assert len(difference) == 252
    assert difference[difference != 0].to_dict() == {("P02", "ELM"): 0.5, ("P02", "LSTM"): 0.5}


@pytest.fixture(scope="module")
def gappy(record_of):
    """Daily readings of 2000-2005, with a gap that runs up to the start of the test year."""
    days = np.arange(2192)
    values = 10 + np.sin(days / 58) + np.cumsum(np.random.default_rng(0).normal(0, 0.02, 2192))
    values[1750:1827] = np.nan
    return record_of(values, "D")


def test_the_whole_leak_free_protocol_passes_the_audit(gappy, lineup):
    def issued(record, origin):
        table = forecast_table(protocols.leak_free([record], lineup, Runner(), years=1)[0])
        assert table["forecast"].notna().all()
        return table[table["origin"] <= origin]

    assert audit(issued, gappy, ["2004-12-31"], draws=2)


def published(model, lineup):
    def issued(record, origin):
        table = forecast_table(protocols.as_published([record], lineup, Runner()))
        return table[table["model"] == model]

    return issued


def test_the_audit_catches_gaps_filled_before_the_split(gappy, lineup):
    bare = protocols.Lineup({"last": Persistence()}, {}, None, {}, {})
    assert not audit(published("last", bare), gappy, ["2004-12-31"])


def test_the_audit_catches_the_lstm_chosen_on_the_test_year(seasonal, lineup):
    bare = replace(lineup, fixed={}, combiners={}, in_sample={}, baselines={})
    assert audit(published("ANN", bare), seasonal, ["2008-12-01"], draws=2)
    assert not audit(published("LSTM", bare), seasonal, ["2008-12-01"], draws=8)


def test_a_short_well_is_named(record_of, lineup):
    with pytest.raises(InputError, match="site spans 50 months"):
        protocols.leak_free([record_of(range(50))], lineup, Runner())


@pytest.mark.parametrize(
    ("model", "typical", "worst"), [("SVR", 0.005, 0.2), ("ELM", 0.0005, 0.02)]
)
def test_the_printed_settings_give_appendix_e(chapter, filled, definitions, model, typical, worst):
    """The SVR's settings are printed to three decimals."""
    chosen, build = tables.printed_settings(chapter), definitions("ensembles")[model.lower()]
    printed, ratios = tables.printed_metrics(chapter.published("test_metrics"))["rmse"], []
    for well in filled:
        scale = Scale.to_range(well.values[:-12])
        z = well.with_values(scale.apply(well.values))
        fitted = build(**chosen[well.site][model]).fit(z.until(z.times[-25]))
        forecast = fitted.predict(z, z.times[[-13]], 12).point[0]
        ratios.append(rmse(well.values[-12:], scale.invert(forecast)) / printed[well.site, model])
    assert np.median(np.abs(np.log(ratios))) < typical
    assert np.abs(np.log(ratios)).max() < worst


@pytest.mark.parametrize(("site", "expected"), [("P06", 0.340), ("P08", 0.647), ("P14", 0.096)])
def test_ets_reaches_the_optimum_that_the_thesis_does(filled, site, expected):
    well = next(well for well in filled if well.site == site)
    table = backtest({"ETS": Scaled(Ets(("A", "A", "N")))}, well, horizon=12, origins=1)
    assert score(table, ["rmse"])["rmse"].item() == pytest.approx(expected, abs=0.001)


def test_the_printed_settings_are_the_ones_that_run(chapter, seasonal, definitions):
    effort, chosen = Effort(generations=2, lstm_epochs=1), tables.printed_settings(chapter)["P01"]
    lineup = replace(definitions("ensembles")["as_printed"](chosen, effort), baselines={})
    fits = protocols.as_published([seasonal.replace(site="P01")], {"P01": lineup}, Runner())
    ours, theirs = tables.fitted_models(fits)["value"], tables.printed_parameters(chapter)["value"]
    given = [("P01", model, name) for model, own in chosen.items() for name in own]
    assert len(given) == 35
    numbers = ours[given].apply(pd.to_numeric, errors="coerce").dropna()
    np.testing.assert_allclose(numbers, theirs[numbers.index].astype(float), rtol=0.01)
    assert ours[given].drop(numbers.index).equals(theirs[given].drop(numbers.index))


def test_without_gaps_the_protocols_share_their_last_forecast(seasonal, lineup):
    """Apart from the choice of LSTM, the leaks are all that tells them apart."""
    members = {"last": Persistence(), **{n: lineup.searched[n] for n in ("ANN", "SVR", "ELM")}}
    same = protocols.Lineup({}, members, None, {}, {"seasonal naive": SeasonalNaive()})
    same = replace(same, in_sample=lineup.in_sample)
    published = Outcome("published", protocols.as_published([seasonal], same, Runner()))
    fair = Outcome("leak_free", *protocols.leak_free([seasonal], same, Runner(), years=2))
    pd.testing.assert_frame_equal(published.last_year, fair.last_year)


@pytest.fixture(scope="module")
def appendix_e(chapter):
    return tables.printed_metrics(chapter.published("test_metrics"))


def test_the_thesis_s_own_ranks_point_its_way_but_settle_nothing(chapter, appendix_e):
    ranks, rmse = median_ranks(appendix_e), appendix_e["rmse"].unstack("model")
    activation = tables.printed_parameters(chapter)["value"].xs(("ELM", "activation"), level=[1, 2])
    stepped = rmse[activation.str.startswith("hardlim")]
    wins, worst = claims.winners("published", ranks), claims.worst("published", ranks, stepped)
    assert wins.measured.startswith("singles 13, combiners 8")
    assert "ARIMA 5, LSTM 5" in wins.measured
    assert worst.measured.startswith("worst mean ranks: ELM 9.0, cCP 8.5")
    assert wins.verdict == worst.verdict == "inconclusive"
    assert re.findall(r"\((met|not met|unsettled)\)", wins.note) == ["unsettled"] * 2
    assert re.findall(r"\((met|not met|unsettled)\)", worst.note) == ["unsettled", "met", "met"]


@pytest.mark.parametrize(("order", "verdict"), [(1, "holds"), (-1, "fails")])
def test_claims_5_and_6_can_go_either_way(appendix_e, order, verdict):
    best_first = ["ARIMA", "LSTM", "ETS", "ANN", "SVR", "ELM", *protocols.COMBINERS]
    ranks = pd.DataFrame(dict(zip(best_first[::order], range(12), strict=True)), range(21))
    ranks = ranks.rename_axis("site").assign(LSTM=ranks["ARIMA"]) + 1.0
    assert claims.winners("published", ranks).verdict == verdict
    assert claims.worst("published", ranks, ranks).verdict == verdict


def test_claim_7_accepts_the_printed_errors_and_rejects_doubled_ones(appendix_e):
    rmse = appendix_e["rmse"].unstack("model")
    verdicts = [
        claims.satisfactory("published", appendix_e, rmse * factor, appendix_e, "").verdict
        for factor in (0.5, 1, 2)
    ]
    assert verdicts == ["holds", "holds", "fails"]


@pytest.mark.parametrize(("power", "verdict"), [(0.5, "holds"), (-0.5, "fails")])
def test_claim_8_follows_the_error_by_lead(appendix_e, power, verdict):
    rmse = appendix_e["rmse"].unstack("model")
    by_lead = pd.concat({lead: rmse * lead**power for lead in range(1, 13)}, names=["lead"])
    assert claims.growth("published", by_lead).verdict == verdict


def test_claim_9_does_not_fail_on_the_printed_errors_but_can(filled, appendix_e):
    rmse = appendix_e["rmse"].unstack("model")
    shapes = pd.Series({well.site: claims.year_shape(well, well.times[-13]) for well in filled})
    finding = claims.when_combiners_win("published", rmse, shapes.rename_axis("site"))
    assert finding.verdict != "fails"
    assert "gains -" not in finding.measured
    rmse.loc[shapes == "trend", ["cANN", "cSVR"]] *= 100
    assert claims.when_combiners_win("published", rmse, shapes).verdict == "fails"


def test_claims_10_and_11_hold_on_appendix_c_and_fail_on_other_choices(chapter):
    parameters = tables.printed_parameters(chapter).astype(str)
    other = parameters.replace({"logistic": "tanh", "gaussian": "frank"})
    for rule in claims.chosen_forms, claims.copulas:
        assert [rule(parameters).verdict, rule(other).verdict] == ["holds", "fails"]
