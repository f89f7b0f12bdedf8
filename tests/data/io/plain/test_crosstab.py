import pandas as pd
import pytest

from afluente import InputError

MONTHS = "Jan;Feb;Mar;Apr;May;Jun;Jul;Aug;Sep;Oct;Nov;Dec"
TWELVE = ";".join(f"{month}.5" for month in range(1, 13))


def test_a_water_year_names_both_its_years(read_text):
    table = read_text([f"Year;{MONTHS[36:]};{MONTHS[:35]}", f"2019/20;{TWELVE}"])
    assert list(table["time"]) == list(pd.date_range("2019-10", periods=12, freq="MS"))
    assert table["value"][0] == 1.5


def test_a_column_of_water_years(read_text):
    months = pd.date_range("2018-10", periods=30, freq="MS")
    rows = [f"{time.year + (time.month >= 10)},{time.month},1.5" for time in months]
    assert list(read_text(["water_year,month,flow", *rows])["time"]) == list(months)
    with pytest.raises(InputError, match="their year is open"):
        read_text(["year,month,flow", *rows])


@pytest.mark.parametrize(
    ("header", "variable"),
    [("J;F;M;A;M;J;J;A;S;O;N;D", "value"), (MONTHS.replace(";", "_flow;") + "_flow", "flow")],
)
def test_other_names_for_months(read_text, header, variable):
    table = read_text([f"Year;{header}", f"2019;{TWELVE}", "2020;1.5;2.5"])
    assert list(table["time"]) == list(pd.date_range("2019", periods=14, freq="MS"))
    assert list(table["value"]) == list(table["time"].dt.month + 0.5)
    assert set(table["variable"]) == {variable}


def test_a_yearbook_takes_each_year_from_its_title(read_text):
    def page(year):
        days = (f"{day};" + ";".join([f"{year}.{day:02}"] * 12) for day in range(1, 32))
        return [f"Daily flows in {year}", f"Day;{MONTHS}", *days, f"Mean;{TWELVE}", ""]

    table = read_text(page(2019) + page(2020))
    days = pd.date_range("2019", "2020-12-31")
    assert list(table["time"]) == list(days)
    assert list(table["value"]) == [float(f"{day:%Y.%d}") for day in days]
    with pytest.raises(InputError, match="no year"):
        read_text(page(2019)[1:])


def test_a_block_of_years_for_each_plant(read_text):
    def block(title, mean):
        years = (f"{year};{TWELVE};{mean}" for year in range(2001, 2004))
        return [title, f"Ano;{MONTHS};MED", *years, f"MED;{TWELVE};{mean}"]

    table = read_text(
        ["Vazões mensais", *block("ALTA (1)", 6), *block("BAIXA (2)", 7)], strict=True
    )
    assert table["site"].value_counts().to_dict() == {"ALTA (1)": 36, "BAIXA (2)": 36}


def test_days_that_do_not_exist_are_ignored(read_text):
    header = "month;total;" + ";".join(f"rain{day:02}" for day in range(1, 32))
    table = read_text([header, "02/2021;42" + ";1.5" * 28 + ";0" * 3])
    assert (len(table), set(table["variable"])) == (28, {"rain"})


def test_readings_at_set_hours(values):
    assert values("date;07:00;17:00\n2020-03-01;1.5;2.5\n") == {
        "gauge value 2020-03-01 07:00": 1.5,
        "gauge value 2020-03-01 17:00": 2.5,
    }


@pytest.mark.parametrize(
    ("names", "step"),
    [(range(1, 32), "D"), (range(1, 13), "MS"), (range(1990, 2000), "D")],
)
def test_numbered_members_of_an_ensemble_stay_variables(read_text, names, step):
    times = pd.date_range("2020-01-01", periods=5, freq=step)
    lines = [f"{time:%Y-%m-%d}" + ";1.5" * len(names) for time in times]
    table = read_text([";".join(["date", *map(str, names)]), *lines])
    assert set(table["variable"]) == set(map(str, names))


@pytest.mark.parametrize(("first", "warned"), [("year", True), ("date", False)])
def test_months_with_a_header_missing_are_not_taken_for_variables_in_silence(
    read_text, caplog, first, warned
):
    rows = [f"{first},,2,3,4,5,6,7,8,9,10,11,12"]
    rows += [f"{2000 + n}{'' if warned else '-03-14'}" + f",{n}.5" * 12 for n in range(5)]
    read_text(rows)
    assert ("If they are months" in caplog.text) is warned
