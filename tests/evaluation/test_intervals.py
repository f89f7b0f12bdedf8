import numpy as np
import pandas as pd
import pytest

from afluente.evaluation import calibrated


def table(days, noise, seed):
    """Forecasts at lead 1 of a level that follows the seasons, with outcomes from `noise`."""
    time, rng = pd.date_range("2000-01-01", periods=days), np.random.default_rng(seed)
    level = 50 + 45 * np.sin(time.dayofyear.to_numpy() / 58.1)
    return pd.DataFrame({"time": time, "lead": 1, "forecast": level, "observed": noise(level, rng)})


@pytest.mark.parametrize(
    ("spread", "noise"),
    [
        ("constant", lambda level, rng: rng.normal(level, 3)),
        ("proportional", lambda level, rng: level * rng.lognormal(0, 0.4, len(level))),
        ("root", lambda level, rng: rng.gamma(level / 20, 20)),
    ],
)
def test_intervals_cover_new_outcomes_in_both_seasons(spread, noise):
    banded = calibrated(table(1500, noise, 1), table(2000, noise, 0), spread=spread)
    for level in (80, 95):
        inside = banded["observed"].between(banded[f"lower_{level}"], banded[f"upper_{level}"])
        assert list(100 * inside.groupby(banded["forecast"] > 50).mean()) == pytest.approx(
            [level] * 2, abs=5
        )


def test_few_errors_give_students_interval_widened_for_an_untested_lead():
    past = table(4, lambda level, rng: level + np.array([1, -1, 1, -1]), 0)
    banded = calibrated(past[:2].assign(lead=[1, 4]), past)
    assert list(banded["upper_95"] - banded["forecast"]) == pytest.approx(
        [2.776, 2 * 2.776], abs=0.001
    )
    assert calibrated(past, past[:0])["upper_95"].isna().all()
