import numpy as np
import pandas as pd
import pytest
from scipy import stats

from afluente import InputError
from afluente.data.homogeneity import homogeneity
from afluente.data.io.weather import read_forecasts
from afluente.data.neighbours import expected_rain, suspect_days


def test_homogeneity_statistics_match_their_definitions():
    x = np.random.default_rng(0).normal(size=30)
    ours, z = homogeneity(x, shuffles=9)["statistic"], stats.zscore(x)
    splits = range(1, 30)
    assert ours["snht"] == pytest.approx(
        max(k * z[:k].mean() ** 2 + (30 - k) * z[k:].mean() ** 2 for k in splits)
    )
    assert ours["pettitt"] == max(abs(np.sign(x[:k, None] - x[k:]).sum()) for k in splits)
    assert ours["von_neumann"] == pytest.approx(
        np.sum(np.diff(x) ** 2) / np.sum((x - x.mean()) ** 2)
    )


def test_a_break_is_found_and_noise_is_rarely_taken_for_one():
    noise = np.random.default_rng(1).normal(size=(200, 40))
    rejected = np.mean([homogeneity(row, shuffles=199)["p_value"] <= 0.05 for row in noise], axis=0)
    assert rejected == pytest.approx([0.05] * 4, abs=0.04)
    assert (homogeneity(noise[0] + 3 * (np.arange(40) > 20))["p_value"] < 0.01).all()


def test_neighbours_restore_a_gauge_and_expose_planted_errors():
    rng, days = np.random.default_rng(0), pd.date_range("2000-01-01", periods=2000)
    truth = pd.Series(rng.gamma(2, 6, 2000) * (rng.random(2000) < 0.4), days)
    others = pd.DataFrame(
        {
            name: truth * gain * rng.uniform(0.9, 1.1, 2000)
            for name, gain in zip("abc", (0.5, 1, 2), strict=True)
        }
    )
    gauge, wet, dry = truth.copy(), days[truth > 10][-3:], days[truth == 0][-1]
    gauge[wet], gauge[dry] = [0, -1, 900], 30
    expected = expected_rain(gauge, others, pd.Series({"a": 5, "b": 10, "c": 20}), days[1500])
    np.testing.assert_allclose(expected["estimate"], truth, rtol=0.11)
    flags = suspect_days(gauge, expected)
    assert {rule: list(days[flags[rule]]) for rule in flags} == {
        "negative": [wet[1]],
        "wet_alone": [dry],
        "dry_alone": [wet[0]],
        "tenfold": [wet[2]],
        "unlikely_dry": [wet[0]],
        "unlikely_wet": [dry],
    }


def test_forecast_archives_are_keyed_by_issue_and_lead(tmp_path):
    (tmp_path / "a.csv").write_text("Issued,time,site,value\n2020-01-01,2020-01-03,A,4.5\n")
    (tmp_path / "ts-B-cfs.csv").write_text(
        "date_forecast,cfs_d-2,cfs_d-1\n2020-01-02,0,7\n2020-01-03,0,0\n"
    )
    issued = pd.Timestamp("2020-01-01")
    assert read_forecasts(*tmp_path.iterdir()).to_dict() == {
        ("A", issued, 2): 4.5,
        ("B", issued, 1): 7,
        ("B", issued, 2): 0,
    }
    (tmp_path / "a.csv").write_text("time,site,value\n2020-01-03,A,4.5\n")
    with pytest.raises(InputError, match="lacks issued"):
        read_forecasts(tmp_path / "a.csv")
