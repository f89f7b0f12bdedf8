from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from afluente.evaluation import Runner
from afluente.models import Emg
from afluente.studies.fuzzy import (
    audits,
    basins,
    claims,
    fidelity,
    grid,
    leak_free,
    published,
    readings,
    tables,
)
from afluente.studies.fuzzy.outcome import ERRORS
from afluente.studies.fuzzy.settings import LeakFree, Settings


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


@pytest.mark.parametrize("online", [False, True])
def test_the_grid_scores_a_setting_as_separate_fits_do(leaf, online):
    settings = {"variant": "vs", "form": "printed"}
    _, errors = grid.search({"m": [settings]}, [leaf], Runner(), online)[0]["m"]
    windows = published.regressions([leaf], {"m": Emg(**settings)}, Runner(), online)
    assert errors[0] == pytest.approx(tables.per_fold(windows)["mape"].mean())


def test_only_the_published_protocol_fails_the_audit(leaf, definitions):
    search = definitions("fuzzy")["token_search"]
    table = audits.audit_both(leaf.record, Emg(), search, Runner())
    assert table["passed"].to_dict() == {"published": False, "leak_free": True}


def test_the_search_without_leaks_sees_no_test_day_of_either_case(leaf):
    spaces = {"eMG": (Emg, grid.points({"dispersion": [0.01, 0.1], "window": [4, 12]}))}
    effort, record = LeakFree(test_years=1, validation_days=300), leaf.record
    drought = record.until(record.times[-500])

    def errors(spoilt):
        changed = record.with_values(np.where(spoilt, 9 * record.values, record.values))
        found = leak_free.tune(spaces, [changed], leak_free.NO_RAIN, effort, Runner(), [drought])
        return found.loc["eMG", "best_mape"]

    day = np.arange(-len(record), 0)
    assert errors(day >= -365) == errors((day > -850) & (day < -510)) == errors(False)
    assert errors(day == -400) != errors(False)


def test_the_recovered_windows_give_the_printed_naive_errors(mirror, chapter):
    dated = basins.datings(basins.load(chapter)[0], chapter.settings.cases)
    rows = {}
    for dates, own in dated.items():
        scores = fidelity.of_scores(chapter, own, [tables.per_fold(published.naive(own))])
        rows[dates] = scores[scores["quantity"].str.contains("Furnas|Ita|Itu|São")]
    at_furnas = {dates: own.query("data == 'own'")["match"] for dates, own in rows.items()}
    assert list(at_furnas["recovered"]) == ["yes"] * 16
    assert (at_furnas["stated"] == "yes").sum() < 4
    # The other three basins had no part in the search for the dates.
    miss = {d: (r["ours"] - r["printed"]).abs()[r["data"] == "partly"] for d, r in rows.items()}
    assert (miss["recovered"] / miss["stated"]).median() < 0.5


def test_a_question_is_settled_only_by_a_clearly_closer_answer():
    noise = np.random.default_rng(0)

    def rows(reading):
        ours = noise.random(60) + (reading.form != "printed")
        cells = {"item": "Table 9", "quantity": range(60), "data": "own", "printed": 0}
        return pd.DataFrame(cells | {"ours": ours})

    every = readings.listed(["stated"], Settings.model_construct(every_reading=True))
    assert len(every) == 12
    assert readings.plausible({reading: rows(reading) for reading in every}) == every[:4]


@pytest.fixture(scope="module")
def as_printed(chapter):
    """The thesis's tables as evidence. It prints no windows, so each is at its basin's mean."""
    sites = [SimpleNamespace(site=s) for case in chapter.settings.cases for s in case.sites]
    means = tables.printed_rows(chapter, "*metrics*", sites).query("site != 'all'")
    shape = pd.DataFrame(index=pd.MultiIndex.from_tuples([], names=["case", "site", "model"]))
    means = tables.shaped_as(means, shape)[[*ERRORS, "rules", "seconds"]]
    folds = pd.concat(dict.fromkeys(range(1, 8), means), names=["fold"]).reorder_levels(
        [1, 2, 3, 0]
    )
    tests = tables.printed_rows(chapter, "*significance*", sites)
    names = {"model_1": "model", "model_2": "rival", "better_model": "better"}
    return folds.assign(operations=folds["seconds"]).sort_index(), tests.rename(columns=names)


def verdicts(folds, tests):
    sizes = pd.Series({"Três Marias": 396, "Furnas": 611, "Tucuruí": 8985, "Itaipu": 11502})
    evidence = claims.as_published(folds, tests)
    findings = [*claims.about_accuracy(evidence, sizes), *claims.about_cost(evidence)]
    return {finding.claim: finding.verdict for finding in findings}


def test_every_claim_holds_on_the_thesis_s_own_tables(as_printed):
    assert verdicts(*as_printed) == dict.fromkeys(range(1, 12), "holds")


def test_every_claim_can_fail(as_printed):
    folds, tests = as_printed[0].copy(), as_printed[1]
    folds.loc[folds.index.isin(tables.NEW, level="model"), ["mape", "rules", "operations"]] *= 20
    folds.loc[folds.index.isin(["Itaipu", "Tucuruí"], level="site"), "mape"] *= 10
    lost = tests.assign(better=tests["rival"])
    assert verdicts(folds, lost) == dict.fromkeys(range(1, 12), "fails")


def test_a_lead_inside_the_noise_of_the_windows_settles_nothing(as_printed):
    folds = as_printed[0].copy()
    swing = np.resize([3, -3, 0, 3, -3, 0, 0], len(folds))
    folds["mape"] += swing * folds.index.isin(["MVS-eMG"], level="model")
    assert verdicts(folds, as_printed[1])[3] == "inconclusive"


def test_a_regressor_that_fails_is_listed_for_each_window_and_the_rest_are_scored(leaf):
    models = {"broken": LinearRegression(n_jobs="many"), "linear": LinearRegression()}
    windows = published.regressions([leaf], models, Runner())
    failed = published.failed([leaf], windows)
    assert [fit.fold.cut + pd.Timedelta(days=1) for fit in failed] == list(leaf.windows)
    assert all(fit.model == "broken" and "n_jobs" in fit.failure for fit in failed)
    scored = tables.per_fold(windows)["mape"].groupby("model").count()
    assert scored.to_dict() == {"broken": 0, "linear": len(leaf.windows)}
