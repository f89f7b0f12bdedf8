import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from afluente import audit
from afluente.evaluation import Runner, forecast_table
from afluente.models import Emg
from afluente.studies.fuzzy import basins, grid, leak_free, published, tables
from afluente.studies.fuzzy.settings import LeakFree


@pytest.fixture(scope="module")
def chapter(open_chapter):
    return open_chapter("fuzzy", "thesis")


@pytest.fixture(scope="module")
def plants(mirror, chapter):
    return {basin.site: basin for basin in basins.of_case(basins.load(chapter)[0], 1, 3)}


@pytest.fixture(scope="module")
def leaf(open_chapter):
    return basins.load(open_chapter("fuzzy"))[0][0]


def test_flows_match_tables_7_and_21(chapter, plants):
    printed = pd.concat(
        map(
            chapter.published,
            ["table_07_case1_descriptive_stats", "table_21_case3_descriptive_stats"],
        )
    )
    printed = printed[printed["variable"] == "streamflow"].set_index("basin")[
        ["min", "max", "mean", "std"]
    ]
    names = {"Furnas": "furnas", "Tucuruí": "tucurui"}
    for site, name in names.items():
        ours = plants[site].record.target.agg(list(printed))
        np.testing.assert_allclose(ours, printed.loc[name], atol=0.51)
        np.testing.assert_allclose(ours[2:], printed.loc[name][2:], atol=0.051)
    rebuilt = {
        "Itaipu": "itaipu",
        "Itumbiara": "itumbiara",
        "São Simão": "sao_simao",
        "Três Marias": "tres_marias",
    }
    for site, name in rebuilt.items():
        flow = plants[site].record.target
        assert flow.mean() == pytest.approx(printed.loc[name, "mean"], rel=0.02)
        assert flow.std() == pytest.approx(printed.loc[name, "std"], rel=0.05)


def test_simple_models_on_the_seven_windows(plants):
    pair = [plants["Furnas"], plants["Tucuruí"]]
    linear = published.regressions(pair, {"linear": LinearRegression()}, Runner())
    error = (
        tables.per_fold(pd.concat([published.naive(pair), linear]))["mape"]
        .groupby(["model", "site"])
        .mean()
    )
    assert list(error["persistence"].round(2)) == [4.84, 2.89]
    assert list(error["linear"]) == pytest.approx([2.93, 1.69], abs=0.1)


def test_the_grid_has_the_size_of_table_4(definitions):
    sizes = [len(grid.points(axes)) for axes in definitions("fuzzy")["GRIDS"].values()]
    assert sizes == [400, 700, 700, 700, 700]


def test_the_grid_scores_a_setting_as_separate_fits_do(leaf):
    settings = {"variant": "vs", "form": "printed"}
    _, errors = grid.search({"m": [settings]}, [leaf], Runner())[0]["m"]
    windows = published.regressions([leaf], {"m": Emg(**settings)}, Runner())
    assert errors[0] == pytest.approx(tables.per_fold(windows)["mape"].mean())


def test_the_leak_free_protocol_passes_the_audit_and_the_published_one_fails(leaf, definitions):
    effort = LeakFree(validation_days=100, trials=1, epochs=1)
    record = leaf.record.until(leaf.record.times[1000])

    def lineup(setting):
        return definitions("fuzzy")["lineup"](setting, effort, generations=1)

    def fairly(record, origin):
        table = forecast_table(
            leak_free.run([record], leak_free.NO_RAIN, lineup, Runner(), years=1)[0]
        )
        assert "failure" not in table
        return table[table["origin"] <= origin]

    def as_published(record, origin):
        basin = basins.Basin(1, record, pd.DatetimeIndex([origin + pd.Timedelta(days=1)]))
        return published.regressions([basin], {"eMG": Emg()}, Runner())["forecast"][:1]

    assert audit(fairly, record, record.times[[700]], draws=1)
    assert not audit(as_published, record, record.times[[700]])


def test_a_regressor_that_fails_is_listed_for_each_window_and_the_rest_are_scored(leaf):
    models = {"broken": LinearRegression(n_jobs="many"), "linear": LinearRegression()}
    windows = published.regressions([leaf], models, Runner())
    failed = published.failed([leaf], windows)
    assert [fit.fold.cut + pd.Timedelta(days=1) for fit in failed] == list(leaf.windows)
    assert all(fit.model == "broken" and "n_jobs" in fit.failure for fit in failed)
    scored = tables.per_fold(windows)["mape"].groupby("model").count()
    assert scored.to_dict() == {"broken": 0, "linear": len(leaf.windows)}
