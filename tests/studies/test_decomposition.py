import numpy as np
import pandas as pd
import pytest

from afluente import audit
from afluente.data import aggregate
from afluente.evaluation import Runner
from afluente.models import Stl
from afluente.models.neural.batches import Done
from afluente.studies.decomposition import experiments, gauges, learners, protocols
from afluente.studies.decomposition.samples import decompose, samples
from afluente.studies.decomposition.settings import Effort, SearchSpace


@pytest.mark.parametrize(
    ("stl", "spreads"), [(Stl(7, 37), [21.7, 9.8, 38.2]), (Stl(37, 7), [8.9, 26.6, 35.3])]
)
def test_the_stl_setting_on_colonia_vitoria(mirror, open_chapter, stl, spreads):
    network = gauges.load(open_chapter("decomposition", "thesis"))
    daily = next(gauge for gauge in network if gauge.site == "02551008").until("2011-01-01")
    # The last block that starts in 2010 ends on the first day of 2011.
    blocks = aggregate(daily, "10D", "sum", start="1975-01-01").target.dropna()
    np.testing.assert_allclose(stl.full(blocks.to_numpy()).std(axis=1), spreads, atol=0.051)


def test_the_split_has_the_dates_of_the_thesis(record_of):
    daily = record_of(np.ones(16436), "D", start="1975-01-01")
    fold = gauges.split(gauges.totals(daily, "10D", "1975-01-01"), pd.Timestamp("2011-01-02"))
    assert (len(fold.record), len(fold.origins)) == (1643, 328)


@pytest.mark.parametrize(("leak_free", "honest"), [(True, True), (False, False)])
def test_only_the_leak_free_protocol_passes_the_audit(open_chapter, definitions, leak_free, honest):
    chapter = open_chapter("decomposition")
    space = SearchSpace(layers=[1], units=[3], batch_size=[256], epochs=[2])
    settings = chapter.settings.model_copy(update={"space": space})
    lineup = definitions("decomposition")["lineup"](settings, Effort(trials=2, seeds=1))
    daily = gauges.load(chapter)[0].until("1962-06-30")

    def issued(record, origin):
        plan = gauges.plan(
            gauges.clean([record], settings)[0], settings.model_copy(update={"start": None})
        )
        own = [samples(parts, leak_free) for parts in decompose(plan, Stl(7, 37), Runner())]
        table = protocols.forecasts(protocols.run(own, lineup, Runner())[0])
        return table[table["origin"] <= origin - pd.Timedelta(days=9)]

    assert audit(issued, daily, ["1961-09-30"], draws=1).passed is honest


def test_weather_forecasts_cover_their_block_and_corrections_look_back(open_chapter, tmp_path):
    days = pd.date_range("2000-01-01", periods=1800)
    weather = {
        "observed": {"label": "x", "files": ["rain.csv"]},
        "forecasts": {"twice": ["runs.csv"]},
    }
    chapter = open_chapter("decomposition", changes={"weather": weather})
    folder, rain = chapter.params.root / "data/sample", pd.Series(np.arange(1800.0) % 17, days)
    rain.rename("rain").rename_axis("time").to_csv(folder / "rain.csv")
    runs = [
        (day, later, "rain", 2 * rain[later])
        for day in days[1599:-10]
        for later in days[days > day][:10]
    ]
    pd.DataFrame(runs, columns=["issued", "time", "site", "value"]).to_csv(
        folder / "runs.csv", index=False
    )
    _, table = experiments.weather_models(chapter)
    ratio = (table["forecast"] / table["observed"]).groupby(table["model"]).agg(list)
    assert ratio["twice"] == [2] * 20
    assert ratio["twice corrected"] == [2] * 10 + [1] * 10


def test_a_station_whose_networks_diverge_is_listed_and_the_other_finishes(
    open_chapter, definitions, record_of, monkeypatch
):
    space = SearchSpace(layers=[1], units=[3], batch_size=[256], epochs=[1])
    settings = open_chapter("decomposition").settings.model_copy(update={"space": space})
    lineup = definitions("decomposition")["lineup"](settings, Effort(trials=1, seeds=1))
    rain = np.random.default_rng(0).gamma(2, 20, 200)
    records = [record_of(rain[:size], "10D", name) for name, size in (("a", 190), ("b", 200))]
    plan = [gauges.split(record, record.times[170]) for record in records]
    train_many = learners.train_many

    def diverging_at_a(jobs, *arguments):
        done = train_many(jobs, *arguments)
        lost = Done(np.full(190, np.nan), 0.0, diverged=True)
        return [lost if len(one.prediction) == 190 else one for one in done]

    monkeypatch.setattr(learners, "train_many", diverging_at_a)
    own = [samples(parts, True) for parts in decompose(plan, Stl(7, 37), Runner())]
    stations, failed = protocols.run(own, lineup, Runner())
    assert {fit.site for fit in failed} == {"a"}
    assert list(protocols.forecasts(stations).dropna()["site"].unique()) == ["b"]
