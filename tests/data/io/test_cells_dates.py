import pandas as pd
import pytest

from afluente import InputError
from afluente.data.io.clocks import clock_times
from afluente.data.io.dates import dates


def column(*cells):
    return pd.Series(cells, range(2, len(cells) + 2), dtype=object)


def parsed(*cells, **options):
    return [str(time).removesuffix(" 00:00:00") for time in dates(column(*cells), **options)]


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        ("2020-03-25", "2020-03-25|2020/3/25|20200325|25/03/2020|25.3.20|3/25/2020|43915"),
        ("2020-03-25", "25 de Março de 2020|25/MAR/2020|25-mar-20|March 25th, 2020"),
        ("2020-03-25", "quarta-feira, 25 de março de 2020|2020-03-24 24:00|25 de marzo de 2020"),
        (
            "2020-02-01",
            "2020.083|2020.125|2020-02|02/2020|fev/20|Fev./2020|fevereiro de 2020|Feb-2020|202002",
        ),
        ("1975-01-01", "1975|jan/75"),
        ("2020-03-25 18:00:00", "2020-03-25T18:00:00Z|2020-03-25 18:00:00.000-03:00|43915,75"),
        ("2020-03-25 18:00:00", "3/25/2020 6:00:00 PM|25/03/2020 18h00"),
        ("2020-03-25 18:00:00", "2020032518|202003251800|2020-03-25 18|2020-03-25 18:00 EDT"),
        ("2020-03-25 18:00:00", "1585159200|1585159200000|25/03/2020 6:00 p. m.|18:00 25/03/2020"),
    ],
)
def test_spellings(expected, spellings):
    for cell in spellings.split("|"):
        assert parsed(cell) == [expected], cell


def test_day_or_month_first_needs_the_option():
    with pytest.raises(InputError, match=r"line 3: '02/01/2020'.*--dayfirst or --monthfirst"):
        parsed("01/01/2020", "02/01/2020")
    assert parsed("02/01/2020", dayfirst=True) == ["2020-01-02"]
    assert parsed("02/01/2020", dayfirst=False) == ["2020-02-01"]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_every_month_of_each_year_comes_back(form):
    months = pd.date_range("2001-01", "2003-12", freq="MS")
    assert list(dates(column(*months.strftime(form)))) == list(months)
    with pytest.raises(InputError, match="--dayfirst"):
        parsed(*months[:12].strftime(form))


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_a_logger_that_runs_through_midnight_shows_the_order(form):
    hours = pd.date_range("2020-03-04", periods=30, freq="h")
    assert list(dates(column(*hours.strftime(form)))) == list(hours)
    with pytest.raises(InputError, match="--dayfirst"):
        parsed(*hours[:24].strftime(form))


def test_dates_that_a_spreadsheet_half_swapped_are_restored():
    days = parsed("2020-11-03", "2020-12-03", "13/03/2020", "14/03/2020")
    assert days == [f"2020-03-{day}" for day in range(11, 15)]


def test_summer_time_moves_to_standard_time():
    times = parsed("2018-02-17 23:00-02:00", "2018-02-17 23:00-03:00")
    assert times == ["2018-02-17 22:00:00", "2018-02-17 23:00:00"]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["28/02/2021", "30/02/2021"], "line 3: .*not a day of the calendar"),
        (["13/01/2020", "14/01/2020", "01/15/2020"], "line 4: .*not a day"),
        (["2020-01-01", "2202-01-02"], "line 3: .*outside the years 1800 to 2100"),
        (["2020-01-01", "0020-01-02"], "line 3: .*outside the years"),
        (["2020-01-01", "2020-01-02 25:00"], "line 3: .*time of day"),
        (["2020-01-01", "43915"], "line 3: .*not a date"),
        (["31/12/29", "01/01/30", "02/01/30"], "century"),
        (["20-01-01", "20-01-02", "20-01-03"], "year first or last"),
    ],
)
def test_refusals(cells, cause):
    with pytest.raises(InputError, match=cause):
        parsed(*cells)


@pytest.mark.parametrize(
    "cells",
    ["00:00|06:00|18:00", "0000 UTC|0600 UTC|1800 UTC", "0|600|1800", "0|6|18", "0|0,25|0,75"],
)
def test_clock_times(cells):
    assert list(clock_times(column(*cells.split("|"))) / pd.Timedelta(hours=1)) == [0, 6, 18]
