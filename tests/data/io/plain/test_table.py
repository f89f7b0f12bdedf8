import pytest

from afluente import InputError

EXPECTED = {"gauge flow 2020-03-13": 1.5, "gauge flow 2020-03-14": 2}
MONTHS = "Jan;Fev;Mar;Abr;Mai;Jun;Jul;Ago;Set;Out;Nov;Dez"


@pytest.mark.parametrize(
    "content",
    [
        "time,flow\n2020-03-13 ,1.5\n2020-03-14 00:00:00 ,2\n",
        "flow (m³/s);quando\n2;14/03/2020\n1,5;13/03/2020\n",
        "sep=;\nEmitido em;20/05/2021\nData:;20/05/2021\nData;flow\n13/03/2020;1,5\n14/03/2020;2\n",
        "Data;flow\n;m³/s\n13/03/2020;1,5\n# gap\nData;flow\n14/03/2020;2\nTotal;3,5\n2 linhas\n",
        "Ano;Mês;Dia;flow\n2020;março;13;1,5\n2020;3;14;2\nFonte: ANA, 2021\n",
        "dia;flow\n43903;1,5\n43904;2\n",
        ",date,flow\n0,2020-03-13,1.5\n1,2020-03-14,2\n",
        '"date" "flow"\n2020-03-13    1,5\n2020-03-14    2\n',
        "date,flow,note\n2020-03-13,1.5,ok\n2020-03-14,2,\n2020-03-14,2,\n",
        '"Data;flow"\n"13/03/2020;1,5"\n"14/03/2020;2"\n',
        'Data;flow,\n"13/03/2020;""1","5"""\n"14/03/2020;""2""",\n',
        "Data;flow,\n13/03/2020;1,5\n14/03/2020;2,\n",
        'date,flow\n"March 13, 2020 00:00",1.5\n"March 14, 2020 00:00",2\n',
        "Estação;Variável;Data;Valor\ngauge;flow;13/03/2020;1,5\ngauge;flow;14/03/2020;2\n",
        "date,flow,rain\n2020-03-12\n2020-03-13,1.5\n2020-03-14,2\n",
    ],
)
def test_layouts(values, content):
    assert values(content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("2020-03-13,1.234\n", {"gauge value 2020-03-13": 1.234}),
        ("Date (mm/dd/yyyy),y\n03/04/2020,4\n", {"gauge y 2020-03-04": 4}),
        ("2020-03-13 07:30 4\n", {"gauge value 2020-03-13 07:30": 4}),
        ("date,time,y\n2020-03-13,07:30,4\n", {"gauge y 2020-03-13 07:30": 4}),
        ("ano,y\n1999,4\n2000,5\n", {"gauge y 1999-01-01": 4, "gauge y 2000-01-01": 5}),
        (
            "site,time,y\n007,2020-03,4\nNA,2020-03,5\n",
            {"007 y 2020-03-01": 4, "NA y 2020-03-01": 5},
        ),
        ("rio,time,y\nA,2020-03,4\nB,2020-03,5\n", {"A y 2020-03-01": 4, "B y 2020-03-01": 5}),
        (
            "time,reservoir\n2020-03,4\n2020-04,5\n",
            {"gauge reservoir 2020-03-01": 4, "gauge reservoir 2020-04-01": 5},
        ),
        (
            f"Ano;{MONTHS};Total\n2020;1;2;3;4;5;6;7;8;9;10;11;12;78\nMédia" + ";1" * 13,
            {f"gauge value 2020-{month:02}-01": month for month in range(1, 13)},
        ),
    ],
)
def test_sites_and_times(values, content, expected):
    assert values(content) == expected


def test_a_skipped_column_is_named(values, caplog):
    values("date,flow,note\n2020-03-13,1.5,ok\n")
    assert "'note'" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2020-03-11,1,5\n2020-03-12,2\n", "line 2: expected 2 cells but found 3"),
        ("2020-03-11,1\n2020-03-12,2\n2020-0", "line 4: expected 2 cells but found 1"),
        ("2020-03-1x,1\n2020-03-12,2\n", "line 2: '2020-03-1x' is not a date"),
        ("2020-03-11,1\nsoon,2\n", "line 3: 'soon' is not a date"),
        ("2020-03-11,1\n,2\n", "line 3: '' is not a date"),
        ("2020-03-11,1\n2020-03-12,l2\n", "line 3: 'l2' is not a number"),
        ("2020-03-11,1\n2020-03-11,2\n", "line 3: 'flow' .* is 2.0, but 1.0 on line 2"),
        ('2020-03-11,"1,234"\n', "line 2: .*--decimal"),
        ("11/03/2020,1\n", "line 2: .*--dayfirst"),
        ("2020-03-11,-9999\n", "every value is missing"),
        ("", "found no dates"),
    ],
)
@pytest.mark.parametrize("header", ["date", "quando"])
def test_refusals_name_file_line_and_cause(values, header, rows, message):
    with pytest.raises(InputError, match=rf"gauge\.csv: {message}") as refusal:
        values(f"{header},flow\n{rows}")
    assert str(refusal.value).count("\n") <= 1


def test_columns_need_distinct_names(values):
    with pytest.raises(InputError, match="line 1: each column"):
        values("date,flow,flow\n2020-03-11,1,2\n")


def test_a_water_year_is_not_taken_for_a_calendar_year(values):
    with pytest.raises(InputError, match="January to December"):
        values(f"Ano;{MONTHS[36:]};{MONTHS[:35]}\n2020" + ";1" * 12)
