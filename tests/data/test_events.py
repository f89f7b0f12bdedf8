"""Events, their indicators, and gap filling through duration curves."""

import numpy as np
import pandas as pd
import pytest

from afluente import InputError
from afluente.data import EventRule, fill_by_duration
from afluente.data.duration import exceeded
from afluente.data.events import event_numbers, indicators

#       0  1  2  3  4  5  6  7  8  9 10 11 12 13 14 15
FLOW = [1, 1, 2, 6, 9, 7, 3, 8, 2, 1, 1, 6, 1, 2, 7, 9]
RULE = EventRule(level=5, threshold=7, lead=2)


@pytest.fixture
def river(record_of):
    return record_of(FLOW, "D", inputs={"upstream": 100 + np.arange(16)})


def days(times):
    return [time.day - 1 for time in times]


def test_events_follow_the_rule(river):
    events = RULE.find(river)
    assert events.apply(days).to_numpy().tolist() == [
        [1, 3, 4, 6],
        [7, 7, 7, 8],  # it would overlap the first, so it starts after it
        [12, 14, 15, 15],  # the run on day 11 is too small; this one is cut short
    ]
    assert "".join(map(str, event_numbers(river, events))) == "0111111220003333"


def test_indicators_describe_the_peak_and_the_start(river):
    table = indicators(river, RULE.find(river), {"upstream": 2})
    assert table.to_numpy().tolist() == [[3, 9, 1, 102], [0, 8, 8, 105], [3, 9, 1, 113]]
    with pytest.raises(InputError, match="after the peak"):
        indicators(river, RULE.find(river), {"upstream": -1})


def test_a_run_under_way_is_the_same_whatever_follows(river):
    whole = RULE.under_way(river)
    assert days(whole.index) == [3, 4, 5, 7, 11, 14, 15]
    for time in river.times:
        assert list(RULE.under_way(river.until(time))) == list(whole[:time])


def test_a_gap_does_not_split_an_event(record_of):
    events = RULE.find(record_of([np.nan, 1, 8, np.nan, np.nan, 9, 1], "D"))
    assert events.apply(days).to_numpy().tolist() == [[0, 2, 5, 6]]


def test_a_calm_record_has_no_events(record_of):
    calm = record_of([1] * 9, "D")
    assert RULE.find(calm).empty
    assert RULE.under_way(calm).empty
    assert indicators(calm, RULE.find(calm), {}).empty


@pytest.fixture
def donor():
    flows = np.random.default_rng(0).lognormal(3, 0.6, 2000)
    return pd.Series(flows, pd.date_range("2000-01-01", periods=2000), name="donor")


def test_duration_curves_recover_any_rising_relation(donor):
    truth = 0.2 * donor**1.5
    gaps = (np.arange(2000) % 10 == 0) & donor.between(8, 50)
    np.testing.assert_allclose(fill_by_duration(truth.mask(gaps), donor), truth, rtol=1e-3)
    assert (truth > exceeded(truth, 5)).mean() == pytest.approx(0.05)


def test_a_record_flood_is_scaled_and_later_values_are_not_learned_from(donor):
    donor.iloc[-1] = 3 * donor.max()
    own = (2 * donor).where(donor.index < "2004", 1.0)
    own.iloc[-1] = np.nan
    assert fill_by_duration(own, donor, "2003-12-31").iloc[-1] == pytest.approx(2 * donor.iloc[-1])
    with pytest.raises(InputError, match="share 10 values"):
        fill_by_duration(own, donor, "2000-01-10")
