"""What all chapters share: scores over seeds, leaderboards, tests of losses, and audits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from afluente import backtest
from afluente.evaluation import Runner
from afluente.evaluation.columns import score_columns
from afluente.evaluation.loss_tests import LossTests
from afluente.evaluation.scoring import repeated
from afluente.models import Drift, Persistence
from afluente.report.leaderboards import Summary, leaderboard
from afluente.studies.audits import audit_protocols
from afluente.studies.scored import VARIANCE, ScoredRuns


def test_a_seed_that_failed_costs_no_other_model_its_rows(record_of):
    models = {"drift": Drift(), "persistence": Persistence()}
    good = backtest(models, record_of(np.arange(30) * 2), horizon=1, origins=5)
    failed = good.assign(forecast=(good["forecast"] - 2).mask(good["model"] == "drift"))
    runs = ScoredRuns("leak_free", repeated([good, failed]), "persistence")
    rmse = runs.mean_scores(["rmse"], ["site"])["rmse"]["site"]
    assert rmse.to_dict() == pytest.approx({"drift": 0, "persistence": 3})


def test_percentage_errors_skip_zeros_and_each_column_its_own_gaps():
    forecasts = pd.DataFrame({"a": [1, 11, 18], "b": [0, np.nan, 10]})
    scores = score_columns(forecasts, [0, 10, 20], ["mape", "skill"], naive=[2, 12, 22])
    np.testing.assert_allclose(scores, [[10, 1 - 6 / 12], [50, 1 - 100 / 8]])


def test_a_leaderboard_summarises_each_model_at_the_lead_asked():
    index = pd.MultiIndex.from_product(
        [["x", "y"], [1, 7], ["a", "b"]], names=["site", "lead", "model"]
    )
    scores = pd.DataFrame({"rmse": [4, 1, 8, 2, 6, 3, 10, 9]}, index)
    columns = {"first": Summary("rmse", "mean", lead=1), "at y": Summary("rmse", "max", site="y")}
    board = leaderboard(scores, columns, order=columns["first"])
    assert board.reset_index().to_numpy().tolist() == [["b", 2, 9], ["a", 5, 10]]


def test_the_published_protocol_keeps_the_thesis_s_test_and_the_other_allows_for_memory():
    slow = np.sin(np.arange(200) / 15) + 0.1
    losses, pair = pd.DataFrame({"a": 5 + slow, "b": 5.0}), [("a", "b")]
    published, fair = (
        LossTests(VARIANCE[p]).pooled(losses, pair).iloc[0] for p in ("published", "leak_free")
    )
    assert published["p_value"] == pytest.approx(stats.ttest_1samp(slow, 0).pvalue)
    assert (published["result"], fair["result"]) == ("worse", "no clear difference")


def test_an_audit_that_crashes_costs_no_other_and_passes_nothing(seasonal):
    protocols = {
        "honest": Persistence(),
        "leaky": lambda record, origin: record.target.mean(),
        "broken": lambda record, origin: 1 / 0,
    }
    table = audit_protocols(protocols, seasonal, seasonal.times[60], Runner())
    assert list(table["passed"]) == [True, False, None]
    assert "ZeroDivisionError" in table.loc["broken", "note"]
