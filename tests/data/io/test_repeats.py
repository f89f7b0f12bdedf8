"""Stamps that repeat, and stamps that stand for the end of a day."""

import numpy as np
import pandas as pd
import pytest

import afluente
from afluente import InputError
from afluente.data.notices import StrictError

HOURS = pd.date_range("2021-03-01 01:00", periods=72, freq="h")


def rows(times, values, name="level"):
    return [f"time,{name}", *(f"{t},{v}" for t, v in zip(times, values, strict=True))]


@pytest.mark.parametrize(("name", "joined"), [("level", 4), ("rain", 8)])
@pytest.mark.parametrize("repeated", ["2017-02-18 23:00", "2021-11-07 01:00", "2021-10-31 02:00"])
def test_the_hour_that_summer_time_repeats(read_text, caplog, repeated, name, joined):
    times = pd.Timestamp(repeated) + pd.to_timedelta([-2, -1, 0, 0, 1, 2], unit="h")
    lines = rows(times, [1, 2, 3, 5, 6, 7], name)
    assert list(read_text(lines)["value"]) == [1, 2, joined, 6, 7]
    assert "summer time" in caplog.text
    with pytest.raises(StrictError):
        read_text(lines, strict=True)


def test_another_repeated_hour_is_left_out(read_text, caplog):
    times = HOURS[[0, 1, 2, 2, 3, 4]]
    assert list(read_text(rows(times, [1, 2, 3, 5, 6, 7]))["value"]) == [1, 2, 6, 7]
    assert "line 5: 'level' of 'gauge' at 2021-03-01 03:00:00 is 5.0, but 3.0" in caplog.text


def test_two_series_that_nothing_tells_apart_are_refused(read_text):
    with pytest.raises(InputError, match="column called site"):
        read_text(rows([*HOURS, *HOURS], np.arange(144) / 2))


@pytest.mark.parametrize("name", ["rain (mm)", "amount"])
def test_tips_under_one_stamp_add_up(read_text, caplog, name):
    minutes = [0, 7, 7, 7, 8, 30, 30, 500, 512, 3000]
    table = read_text(rows(HOURS[0] + pd.to_timedelta(minutes, unit="min"), [0.2] * 10, name))
    assert list(table["value"]) == [0.2, 0.6, 0.2, 0.4, 0.2, 0.2, 0.2]
    assert "added up 5 values" in caplog.text


def test_rows_that_were_downloaded_twice_are_no_tips(read_text):
    tips = HOURS[0] + pd.to_timedelta([0, 7, 8, 30, 500, 512], unit="min")
    assert set(read_text(rows([*tips, *tips[2:]], [0.2] * 10, "rain"))["value"]) == {0.2}
    steady = HOURS[[0, 1, 2, 2, 3, 4, 5, 6, 7]]
    assert set(read_text(rows(steady, [0.2] * 9, "rain"))["value"]) == {0.2}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("midnight", ["0:00", "24:00", "23:59", "23:59:59"])
def test_midnight_under_the_day_that_it_ends(read_text, midnight, order):
    before = HOURS - pd.Timedelta(hours=1)
    lines = [
        f"{day:%Y-%m-%d},{f'{time.hour}:00' if time.hour else midnight},{number / 2}"
        for number, (day, time) in enumerate(zip(before, HOURS, strict=True))
    ]
    table = read_text(["date,time,rain", *lines[::order]], strict=True)
    assert list(table["time"]) == list(HOURS)
    assert list(table["value"]) == list(np.arange(72) / 2)


@pytest.mark.parametrize(
    "times",
    [
        HOURS[::-1],
        HOURS[np.random.default_rng(0).permutation(72)],
        pd.date_range("2021-03-01 23:59", periods=5),
        pd.date_range("2021-03-01 23:50", periods=20, freq="min"),
    ],
)
def test_true_midnights_and_last_minutes_stay(read_text, times):
    assert list(read_text(rows(times, [1.5] * len(times)))["time"]) == sorted(times)


def test_files_that_disagree_on_a_few_times_lose_only_those(read_text, tmp_path, caplog):
    for name, part, shift in (("a.csv", slice(0, 40), 0), ("b.csv", slice(38, 72), 0.25)):
        lines = rows(HOURS[part], np.arange(72)[part] / 2 + shift)
        read_text([f"{'A' if i else 'site'},{line}" for i, line in enumerate(lines)], name)
    assert len(afluente.read(tmp_path / "a.csv", tmp_path / "b.csv")) == 70
    assert "Left out 4 values" in caplog.text
