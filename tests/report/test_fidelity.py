import numpy as np
import pandas as pd
import pytest

from afluente.report import compared, forms, mark_printed
from afluente.report.fidelity import median_ratios, shares


def table(**columns):
    sites = [f"P{n:02}" for n in range(1, len(next(iter(columns.values()))) + 1)]
    return pd.DataFrame(
        columns, pd.MultiIndex.from_product([sites, ["ETS"]], names=["site", "model"])
    )


@pytest.mark.parametrize(
    ("metric", "printed", "ours", "match"),
    [
        ("rmse", 200.5, 202.4, "yes"),
        ("rmse", 200.5, 202.6, "no"),
        ("rmse", 0.3, 0.349, "yes"),
        ("rmse", 0.3, 0.351, "no"),
        ("bias", -50.25, -50.7, "yes"),
        ("nse", 0.9812, 0.9813, "yes"),
        ("nse", 0.9812, 0.9790, "no"),
        ("nse", -1.501, -1.525, "yes"),
        ("rmse", 1.5, np.nan, "no"),
    ],
)
def test_a_fixed_result_matches_within_the_rounding_or_one_percent(metric, printed, ours, match):
    rows = compared(
        "T", table(**{metric: [ours]}), table(**{metric: [printed]}), "statistic", "own"
    )
    assert list(rows[["quantity", "match"]].iloc[0]) == [f"P01 ETS {metric}", match]


def test_a_trailing_zero_does_not_widen_the_rounding():
    rows = compared(
        "T", table(rmse=[0.52, 0.123]), table(rmse=[0.5, 0.123]), "deterministic", "own"
    )
    assert list(rows["match"]) == ["no", "yes"]


def test_a_random_result_matches_inside_the_prediction_interval_of_converged_seeds():
    seeds = [table(rmse=[value] * 2) for value in (1.0, 2.0, 3.0, np.nan, 4.0, 5.0)]
    rows = compared("T", seeds, table(rmse=[7.801, 7.811]), "random", "own")
    # Student's t with 4 degrees of freedom is 2.776, and 2.776 √2.5 √1.2 = 4.809.
    assert list(rows.loc[0, ["low", "ours", "high"]]) == pytest.approx([-1.809, 3, 7.809], abs=1e-3)
    assert list(rows["match"]) == ["yes", "no"]


def test_the_interval_holds_a_further_seed_95_times_in_100():
    draws = np.random.default_rng(0).normal(10, 1, (6, 3000))
    *seeds, printed = (pd.DataFrame({"rmse": values}) for values in draws)
    share = shares(compared("T", seeds, printed, "random", "own"))["share"].item()
    assert share == pytest.approx(0.95, abs=0.012)


def test_the_median_ratio_exposes_a_model_that_matches_only_by_its_scatter():
    seeds = [table(rmse=[value] * 3, bias=[value] * 3) for value in (0.5, 1.5, 2.5)]
    rows = compared("T", seeds, table(rmse=[1.01] * 3, bias=[1, -1, 1]), "random", "own")
    assert set(rows["match"]) == {"yes"}
    assert median_ratios(rows).round(2).to_dict("index") == {
        ("own", "ETS", "rmse"): {"median_ratio": 1.49, "close": False}
    }


def test_data_items_and_causes_may_differ_by_row():
    printed = table(rmse=[1.01, 1.01, 1.01, 1.01])
    data = pd.Series(["own", "partly", "substitute", "own"], printed.index)
    items = pd.Series(list("ABCD"), printed.index)
    causes = {"P0[13]": "Never shown.", "P02": "Other rain."}
    rows = compared(items, table(rmse=[1.01, 2, 2]), printed, "deterministic", data, causes=causes)
    assert rows[["item", "match", "note"]].to_numpy().tolist() == [
        ["A", "yes", ""],
        ["B", "no", "Other rain."],
        ["C", "", ""],
    ]
    assert shares(rows)["share"].to_dict() == {
        ("own", "deterministic"): 1,
        ("partly", "deterministic"): 0,
    }


def test_printed_values_are_drawn_at_their_categories():
    _, (_, across) = forms.panels(2, 2, sharey=True)
    _, (upright,) = forms.panels()
    forms.boxes(across, pd.DataFrame({"a": [1, 2], "b": [3, 4]}))
    upright.bar(["a", "b"], [1, 2])
    for ax in across, upright:
        mark_printed(ax, pd.Series({"b": 3.5, "absent": 9.0}))
    assert across.collections[-1].get_offsets().tolist() == [[3.5, across.get_yticks()[1]]]
    assert upright.collections[-1].get_offsets().tolist() == [[1, 3.5]]
