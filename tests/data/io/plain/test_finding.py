"""One small record, among the titles, notes and extra columns that people and loggers add."""

import numpy as np
import pandas as pd
import pytest

from afluente import InputError
from afluente.data.notices import StrictError

DAYS = pd.date_range("2019-12-10", periods=60)
FLOW = (np.arange(60) * 7 % 23 + 0.5).tolist()
RAIN = (np.arange(60) * 5 % 11 / 4).tolist()
ISO = "{t:%Y-%m-%d}"
DETAILS = "Station,Opened,Latitude\nAlder,1990-01-01,-10.5\nAlder,1995-01-01,-10.5\n\n"


def rows(form, days=slice(None)):
    """In a form, t is the date, q the flow, p the rain and n the row's number."""
    lines = [form.format(t=DAYS[i], q=FLOW[i], p=RAIN[i], n=i + 1) + "\n" for i in range(60)]
    return "".join(lines[days])


def series(table):
    found = table.groupby(["site", "variable"])
    assert all(list(rows["time"]) == list(DAYS) for _, rows in found)
    return {" ".join(name): list(rows["value"]) for name, rows in found}


FLOW_ONLY = {
    "station details": DETAILS + "date,flow\n" + rows(ISO + ",{q}"),
    "details as pairs": "Start,2019-12-10\nArea,12.5\nYear,2020\ndate,flow\n" + rows(ISO + ",{q}"),
    "long notes": "Read, with care\n" * 400 + "date;flow\n" + rows(ISO + ";{q}"),
    "title of words": "Data from Alder\n\ndate flow\n" + rows(ISO + " {q}"),
    "units and types": "date,flow\nyyyy-mm-dd,m3/s\ndate,float\n" + rows(ISO + ",{q}"),
    "units under any name": "quando,flow\n,m3/s\n" + rows(ISO + ",{q}"),
    "units as the last row": "station,flow\ndate,m3/s\n" + rows(ISO + ",{q}"),
    "header in a comment": "# date flow\n# Read by hand\n" + rows(ISO + " {q}"),
    "notes beside": "date,flow\n" + rows(ISO + ",{q}").replace(",7.5\n", ",7.5,,new staff,3\n"),
    "remarks beside": "date,flow\n" + rows(ISO + ",{q}").replace(",7.5\n", ",7.5,new staff\n"),
    "totals between": "date,flow\n"
    + rows(ISO + ",{q}").replace("2020-01-01", "Total,9\n2020-01-01"),
    "summary below": "date,flow\n" + rows(ISO + ",{q}") + "\nyear,flow\n2019,4\n2020,5\n",
    "pages": "".join(
        f"Page {n}\ndate,flow\n,m3/s\n" + rows(ISO + ",{q}", slice(n, n + 20)) for n in (0, 20, 40)
    ),
    "row names of R": '"date" "flow"\n' + rows('"{n}" ' + ISO + " {q}"),
    "clock without a name": "time flow\n" + rows(ISO + " 00:00 {q}"),
    "no clock": "YYYY-MM-DD;hh:mm; flow\n" + rows(ISO + ";--:--;   {q}"),
    "counter": "#,date,flow\n" + rows("{n}," + ISO + ",{q}"),
    "counter under any name": "leitura,date,flow\n" + rows("{n}," + ISO + ",{q}"),
    "counter at the end": "date,flow,RECORD\n" + rows(ISO + ",{q},{n}"),
    "date parts": "date,YR,MO,DOY,wy,flow\n" + rows(ISO + ",{t:%Y,%m,%j},2020,{q}"),
    "flags and place": "date,lat,lon,flow,flow_flag,qc\n" + rows(ISO + ",-9.5,-40.25,{q},1,0"),
    "summary beside": "date,flow,,date,mean\n"
    + rows(ISO + ",{q},,,").replace(",,,", ",,2020-01-01,9", 1),
    "station number": "k,date,flow\n" + rows("61998080," + ISO + ",{q}"),
    "unit above": "unit,m3/s\ndate,flow\n" + rows(ISO + ",{q}"),
    "details below any header": "quando,flow\nlatitude,-9.5\n" + rows(ISO + ",{q}"),
    "quality code": "date,flow,code\n" + rows(ISO + ",{q},A").replace("7.5,A", "7.5,E"),
    "time of update": "Data_Atualizacao,Data_Medicao,flow\n" + rows("2021-01-01," + ISO + ",{q}"),
    "parts": "YEAR,MO,DY,flow\n" + rows("{t:%Y,%m,%d},{q}"),
    "short parts": "dd mm yy flow\n" + rows("{t:%d %m %y} {q}"),
    "letters": "y,m,d,flow\n" + rows("{t:%Y,%m,%d},{q}"),
    "German parts": "Tag;Monat;Jahr;flow\n" + rows("{t:%d;%m;%Y};{q}"),
    "parts under any name": "vuosi,kk,pv,flow\n" + rows("{t:%Y,%m,%d},{q}"),
    "day called date": "Year,Month,Date,flow\n" + rows("{t:%Y,%b,%d},{q}"),
    "day of year": "year,day,flow\n" + rows("{t:%Y,%j},{q}"),
    "month and day": "month,day,flow\n" + rows("{t:%Y-%m,%d},{q}"),
    "parts and clock": "year,month,day,time,flow\n" + rows("{t:%Y,%m,%d},0000,{q}"),
    "merged years": "ano;mes;dia;flow\n2019"
    + rows(";{t:%m;%d};{q}").replace(";01;01;", "2020;01;01;"),
    "on its side": "date"
    + rows("," + ISO).replace("\n", "")
    + "\nflow"
    + rows(",{q}").replace("\n", ""),
}


@pytest.mark.parametrize("case", FLOW_ONLY)
def test_the_flow_and_nothing_else(read_text, case):
    assert series(read_text(FLOW_ONLY[case])) == {"gauge flow": FLOW}


@pytest.mark.parametrize(
    "form",
    [
        "{t:%Y %m %d} {q}",
        "{t:%d;%m;%Y};{q}",
        "{t:%m,%d,%Y},{q}",
        "{t:%Y %j} {q}",
        "{n} {t:%Y %m %d} {q}",
        "{t.year:.7e} {t.month:.7e} {t.day:.7e} {q}",
        "{t:%Y%m%d} {q}",
    ],
)
@pytest.mark.parametrize("title", ["", "Alder Fork, since 1990\n"])
def test_no_header(read_text, title, form):
    assert series(read_text(title + rows(form))) == {"gauge value": FLOW}


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (
            ",Alder,Birch\ndate,flow,flow\n" + rows(ISO + ",{q},{p}"),
            "gauge Alder flow|gauge Birch flow",
        ),
        ("date,Alder,\n,flow,rain\n" + rows(ISO + ",{q},{p}"), "gauge Alder flow|gauge Alder rain"),
        (",flow,rain\ndate,,\n" + rows(ISO + ",{q},{p}"), "gauge flow|gauge rain"),
        ("station,A,B\ndate,flow,flow\n" + rows(ISO + ",{q},{p}"), "A flow|B flow"),
        ("date,flow,rain\nlatitude,-9.5,-9.6\n" + rows(ISO + ",{q},{p}"), "gauge flow|gauge rain"),
        (
            "gauge_id,date,y\n" + rows("17," + ISO + ",{q}") + rows("18," + ISO + ",{p}"),
            "17 y|18 y",
        ),
        ("STN,YYYYMMDD,RD,\n" + rows("1,{t:%Y%m%d},{q},") + rows("2,{t:%Y%m%d},{p},"), "1 RD|2 RD"),
        ("k,date,y\n" + rows("7," + ISO + ",{q}\n8," + ISO + ",{p}"), "7 y|8 y"),
        (rows("40001," + ISO + ",{q}") + rows("40002," + ISO + ",{p}"), "40001 value|40002 value"),
        ("lat,lon,date,y\n" + rows("1,5," + ISO + ",{q}\n1,6," + ISO + ",{p}"), "1 5 y|1 6 y"),
        ("site,what,date,value\n" + rows("A,Q," + ISO + ",{q}\nA,P," + ISO + ",{p}"), "A Q|A P"),
        (
            "date,flow\n" + rows(ISO + ",{q}") + "date,rain\n" + rows(ISO + ",{p}"),
            "gauge flow|gauge rain",
        ),
        (
            "Station: A\ndate,y\n"
            + rows(ISO + ",{q}")
            + "Station: B\ndate,y\n"
            + rows(ISO + ",{p}"),
            "A y|B y",
        ),
        (
            "Alder\ndate,y\n" + rows(ISO + ",{q}") + "Birch\ndate,y\n" + rows(ISO + ",{p}"),
            "Alder y|Birch y",
        ),
        (
            "station,river"
            + rows("," + ISO + "|").replace("|\n", "")
            + "\nA,Alder"
            + rows(",{q}").replace("\n", "")
            + "\nB,Birch"
            + rows(",{p}").replace("\n", ""),
            "A value|B value",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_two_series(read_text, content, names):
    assert series(read_text(content)) == dict(zip(names.split("|"), (FLOW, RAIN), strict=True))


@pytest.mark.parametrize("name", ["gauge_id", "well", "Nome da estação"])
def test_gauges_that_follow_each_other_stay_apart(read_text, name):
    first, second = rows("91," + ISO + ",{q}", slice(30)), rows("92," + ISO + ",{q}", slice(30, 60))
    table = read_text(f"{name},date,flow\n" + first + second)
    assert table.groupby("site")["value"].agg(list).to_dict() == {"91": FLOW[:30], "92": FLOW[30:]}


@pytest.mark.parametrize("gap", ["", ","])
def test_tables_side_by_side_keep_their_own_dates(read_text, gap):
    left, right = rows(ISO + ",{q}").splitlines(), rows(ISO + ",{p}").splitlines()[::-1]
    lines = [f"{one},{gap}{other}" for one, other in zip(left, right, strict=True)]
    table = read_text([f"date,flow,{gap}date,rain", *lines])
    assert series(table) == {"gauge flow": FLOW, "gauge rain": RAIN}


@pytest.mark.parametrize("name", ["mm", "min", "h", "hr", "reservoir", "dias", "n"])
def test_a_measurement_may_have_the_name_of_a_date_part_or_a_site(read_text, name):
    values = [100_000 + day * 7 if name == "reservoir" else day * 7 % 12 for day in range(60)]
    lines = rows("{t:%Y,%m,%d},{{}},{q}").format(*values)
    table = read_text(f"year,month,day,{name},flow\n" + lines)
    if name == "hr":  # directly after the day, it is the hour
        assert list(table["time"].dt.hour) == values
    else:
        assert series(table) == {"gauge flow": FLOW, f"gauge {name}": values}


def test_a_second_date_without_a_header_keeps_its_own_values(read_text):
    table = read_text(rows("a,b,c," + ISO + ",{q}," + ISO + ",{p}"))
    assert series(table) == {"gauge column_5": FLOW, "gauge column_7": RAIN}


def test_a_repeated_name_belongs_to_the_column_before_it(read_text):
    table = read_text("date,north,anomaly,south,anomaly\n" + rows(ISO + ",{q},{p},{p},{q}"))
    assert series(table)["gauge south anomaly"] == FLOW


def test_a_rare_slip_in_a_name_makes_no_new_series(read_text):
    content = "site,time,flow\n" + rows("Alder," + ISO + ",{q}").replace("Alder", "ALDER.", 1)
    assert series(read_text(content)) == {"Alder flow": FLOW}


def test_a_table_without_times_is_no_series(read_text):
    with pytest.raises(InputError, match="found no dates"):
        read_text("stage,flow\n1990,12\n2010,14\n2030,18\n2050,25\n")


def test_an_empty_cell_between_blanks_keeps_its_column(read_text):
    lines = rows(ISO + " {q:8} {p:8}").replace("     7.5", " " * 8)
    table = read_text("date flow rain\n" + lines).groupby("variable")["value"].agg(list)
    assert table.to_dict() == {"flow": [flow for flow in FLOW if flow != 7.5], "rain": RAIN}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2020-02-30,1", "not a day of the calendar"),
        ("2020-0x-01,1", "not a date"),
        (",1", "not a date"),
        ("2020-03-01,1O", "not a number"),
        ("2020-03-01,1,5", "expected 2 cells but found 3"),
        ("2020-03-01,\0\0\0,1", "binary data"),
        ("2020-03", "expected 2 cells but found 1"),
    ],
)
def test_a_damaged_row_costs_only_itself(read_text, caplog, row, cause):
    content = "date,flow\n" + rows(ISO + ",{q}") + row
    assert series(read_text(content)) == {"gauge flow": FLOW}
    assert "gauge.csv: line 62" in caplog.text
    with pytest.raises(StrictError, match=f"line 62.*{cause}.* Left out 1 such"):
        read_text(content, strict=True)


def test_a_damaged_column_costs_only_itself(read_text, caplog):
    content = "date,flow,rain\n" + rows(ISO + ",{q},{p}").replace(".25\n", ".2.5\n")
    assert series(read_text(content)) == {"gauge flow": FLOW}
    assert "Left out the 60 cells of 'rain'" in caplog.text


@pytest.mark.parametrize("header", ["date,flow", "quando,flow"])
def test_decimal_commas_between_commas_are_refused(read_text, header):
    with pytest.raises(InputError, match="expected 2 cells but found 3"):
        read_text(header + "\n" + rows(ISO + ",{n},5"))
