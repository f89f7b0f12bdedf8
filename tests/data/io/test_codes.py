import numpy as np
import pandas as pd
import pytest

from afluente.data.notices import StrictError

DAYS = pd.date_range("2020-01-01", periods=400)
_rng = np.random.default_rng(0)
_season = np.sin(np.arange(400) / 58)
SERIES = {
    "rain": (_rng.gamma(0.7, 11, 400) * (_rng.random(400) < 0.4)).round(1),
    "temperature": (15 * _season + _rng.normal(0, 3, 400)).round(1),
    "backwater": (700 + 900 * _season + _rng.normal(0, 40, 400)).round(2),
    "tide": (2500 * np.sin(np.arange(400) / 9) + _rng.normal(0, 20, 400)).round(2),
    "flood": np.exp(4 + _rng.normal(0, 1, 400)).round().clip(1, 800),
    "polder": (-100 + 12 * _season + _rng.normal(0, 1, 400)).round(),
    "price": _rng.normal(20, 60, 400).round(2),
    "stage": (60 + 60 * _season).round(),
}


def written(name, code, count):
    values = SERIES[name].copy()
    places = np.arange(count) * 23 + 7
    values[places] = code
    rows = [f"{day:%Y-%m-%d},{value!r}" for day, value in zip(DAYS, values.tolist(), strict=True)]
    return [f"date,{name}", *rows], values, places


@pytest.mark.parametrize(
    ("name", "code", "count"),
    [
        *(("rain", code, 1) for code in (-99, -9.9, -9999, 9999, 999.9, 1e20, -8888, 32767)),
        *(("rain", code, 12) for code in (-1, -9, 999, 888)),
        *(("temperature", code, 1) for code in (-99, -99.9, -32768, -3276.8, -7999, 6999)),
        *(("backwater", code, 3) for code in (-999999, -9999.99, -999, 99999)),
        ("tide", -999, 1),
        ("tide", -999, 12),
    ],
)
def test_a_code_is_a_gap_and_is_counted(read_text, caplog, name, code, count):
    lines, values, places = written(name, code, count)
    assert list(read_text(lines)["value"]) == list(np.delete(values, places))
    assert f"missing-value code in {count} cell" in caplog.text


@pytest.mark.parametrize(
    ("name", "value", "count"),
    [
        ("polder", -99, 5),
        ("polder", -99.9, 0),
        ("price", -99, 2),
        ("backwater", -99, 1),
        ("flood", 999, 2),
        ("rain", 99.9, 1),
        ("temperature", -9.9, 4),
        ("stage", -1, 4),
    ],
)
def test_a_true_value_survives(read_text, name, value, count):
    lines, values, _ = written(name, value, count)
    assert list(read_text(lines, strict=True)["value"]) == list(values)


def test_a_level_that_runs_through_a_common_code_keeps_it(read_text):
    levels = [round(-98 - step / 10, 1) for step in range(40)]
    lines = [f"{day:%Y-%m-%d},{level}" for day, level in zip(DAYS, levels, strict=False)]
    assert list(read_text(lines)["value"]) == levels


def test_a_doubtful_code_is_kept_and_the_option_named(read_text, caplog):
    lines, _, places = written("price", -99, 15)
    assert len(read_text(lines)) == 400
    assert "--missing -99" in caplog.text
    for code in (-99, "-99", "-99,0"):
        assert len(read_text(lines, missing=[code], strict=True)) == 400 - len(places)


def test_each_series_is_judged_alone(read_text):
    rows = [
        f"A,{name},{line}" for name in ("rain", "polder") for line in written(name, -99, 4)[0][1:]
    ]
    counts = read_text(["site,variable,time,value", *rows])["variable"].value_counts()
    assert counts.to_dict() == {"polder": 400, "rain": 396}


def test_guessing_can_be_turned_off_or_refused(read_text):
    lines, values, _ = written("rain", -99, 3)
    assert list(read_text(lines, missing=["none"])["value"]) == list(values)
    with pytest.raises(StrictError, match=r"gauge\.csv: read -99 as a missing-value code"):
        read_text(lines, strict=True)
    assert len(read_text(written("rain", -9999, 3)[0], strict=True)) == 397
