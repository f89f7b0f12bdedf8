import numpy as np
import pandas as pd
import pytest

from afluente.data import InputError, Record, aggregate, calendar, fill_seasonal
from afluente.data.geography import distances_km


def series(*dates):
    return pd.Series(range(len(dates)), pd.to_datetime(list(dates)))


@pytest.mark.parametrize(
    ("dates", "step", "length"),
    [
        (["2020-01-05", "2020-01-01", "2020-01-02"], "D", 5),
        (["2020-01-01", "2020-02-01", "2020-05-01"], "MS", 5),
        (["2020-01-31", "2020-02-29", "2020-04-30"], "ME", 4),
        (["2020-01-04", "2020-01-11", "2020-01-25"], "7D", 4),
        (["2020-01-11", "2020-01-21", "2020-03-01"], "dekad", 6),
        (["2018-01-01", "2019-01-01", "2021-01-01"], "YS", 4),
    ],
)
def test_absent_times_become_gaps_on_the_inferred_step(dates, step, length):
    record = Record("a", series(*dates))
    assert (record.step, len(record), record.target.count()) == (step, length, 3)


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        (series("2020-01-01", "2020-01-01"), {}, "more than once"),
        (series("2020-01-01", "2020-01-15"), {"step": "MS"}, "does not fall on"),
        (pd.Series([1.0, 2.0]), {}, "indexed by time"),
        (series("2020-01-01", "2020-01-02") * np.inf, {}, "infinite"),
        (series("2020-01-01", "2020-01-02"), {"delays": {"rain": 1}}, "must name an input"),
    ],
)
def test_a_bad_series_is_refused_with_its_cause(target, options, cause):
    with pytest.raises(InputError, match=cause):
        Record("a", target, **options)


def test_until_hides_what_was_not_yet_published(record_of):
    issued = pd.date_range("2000-01-01", periods=5)
    index = pd.MultiIndex.from_product([issued, [1, 2]], names=["issued", "lead"])
    ahead = pd.DataFrame({"rain": range(10)}, index)
    record = record_of(range(5), "D", inputs={"x": range(5)}, delays={"x": 2}, ahead=ahead)
    known = record.until("2000-01-04")
    assert list(known.values) == [0, 1, 2, 3]
    np.testing.assert_array_equal(known.inputs["x"], [0, 1, np.nan, np.nan])
    assert known.ahead["rain"].max() == 7
    assert record.inputs["x"].count() == 5


def test_an_input_that_ends_early_does_not_shorten_the_target():
    target = series("2020-01-01", "2020-01-02", "2020-01-03")
    assert len(Record("a", target, target.iloc[:1].to_frame("x"))) == 3


def test_incomplete_months_are_gaps(record_of):
    values = np.ones(100)  # 15 January to 23 April
    values[50] = np.nan
    daily = record_of(values, "D", start="2000-01-15")
    np.testing.assert_array_equal(
        aggregate(daily, "MS", "sum").values, [np.nan, 29, np.nan, np.nan]
    )
    np.testing.assert_array_equal(aggregate(daily, "MS", keep_ends=True).values, [1, 1, np.nan, 1])
    assert aggregate(daily, "MS", "sum", complete=0.9).values[2] == 31


def test_dekads_follow_the_calendar_and_blocks_their_start(record_of):
    daily = record_of(np.ones(60), "D")
    dekads = aggregate(daily, "dekad", "sum")
    assert list(dekads.values) == [10, 10, 11, 10, 10, 9]
    assert list(calendar.season_of(dekads.extended_times(1), "dekad")) == list(range(7))
    blocks = aggregate(daily, "10D", "sum", start="1999-11-25")
    assert blocks.target.dropna().index[0] == pd.Timestamp("2000-01-04")
    assert [calendar.steps_per_year(s) for s in ("dekad", "MS", "D", "7D")] == [36, 12, 365, 52]


def test_a_finer_step_is_refused(seasonal):
    with pytest.raises(InputError, match="coarser"):
        aggregate(seasonal, "D")


def test_filling_restores_the_season_and_marks_its_estimates(seasonal):
    gappy = seasonal.replace(target=seasonal.target.mask(np.isin(np.arange(120), range(49, 55))))
    filled = fill_seasonal(gappy)
    straight = gappy.target.interpolate()
    assert (
        np.abs(filled.values - seasonal.values).max()
        < 0.4 * np.abs(straight - seasonal.target).max()
    )
    pd.testing.assert_series_equal(filled.observed, gappy.target)


def test_distances_match_the_printed_ones(root):
    wells = pd.read_csv(root / "data/published/ensembles/wells.csv")
    printed = pd.read_csv(root / "data/published/ensembles/well_distances.csv")
    ours = pd.DataFrame(
        distances_km(wells["latitude"], wells["longitude"]), wells["well"], wells["well"]
    )
    errors = [ours.loc[row.well_a, row.well_b] - row.distance_km for row in printed.itertuples()]
    assert len(errors) == 210
    assert np.abs(errors).max() <= 0.051
