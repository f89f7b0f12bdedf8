import datetime
import json

import openpyxl
import pytest

import afluente
from afluente import InputError

TITLE = "Sistema de Informações Hidrológicas\n\nNivelConsistencia: 1 = Bruto, 2 = Consistido\n\n"


def export(*rows, prefix="Vazao"):
    """Each row is (level, date, daily mean or not, monthly mean, the values of its days)."""
    days = [f"{prefix}{day:02}" for day in range(1, 32)]
    lines = [["EstacaoCodigo;NivelConsistencia;Data;MediaDiaria;Media", *days, f"{days[0]}Status"]]
    lines += [["1234567", *map(str, row[:4]), *(row[4] + [""] * 31)[:31], "1;"] for row in rows]
    return TITLE + "".join(";".join(line) + "\r\n" for line in lines)


@pytest.mark.parametrize(
    ("prefix", "name"), [("Chuva", "rain"), ("Vazao", "flow"), ("Cota", "stage")]
)
def test_variables(values, prefix, name):
    found = values(export((1, "01/03/2020", 1, "", ['"1,5"', "", "0,0"]), prefix=prefix), "latin-1")
    assert found == {f"01234567 {name} 2020-03-01": 1.5, f"01234567 {name} 2020-03-03": 0}


@pytest.mark.parametrize("order", [1, -1])
def test_a_month_given_twice_counts_once_as_checked(values, order):
    rows = [(1, "01/03/2020", 1, "", ["9", "9"]), (2, "01/03/2020", 1, "", ["5"])]
    assert values(export(*rows[::order])) == {"01234567 flow 2020-03-01": 5}


def test_a_finished_row_replaces_its_draft(values):
    found = values(export((1, "01/03/2020", 1, "", ["9"]), (1, "01/03/2020", 1, "5", ["5"])))
    assert list(found.values()) == [5]


def test_30_february_does_not_appear(values):
    found = values(
        export((1, "01/02/2021", 1, "", ["1"] * 31), (1, "01/02/2020", 1, "", ["1"] * 31))
    )
    assert len(found) == 28 + 29
    assert all("-02-" in name for name in found)


@pytest.mark.parametrize("form", ["01/{:02}/2020", "{}/1/2020", "2020-01-{:02}", "01/{:02}/20"])
def test_every_month_comes_back_however_a_spreadsheet_wrote_its_date(values, form):
    rows = [(1, form.format(month), 1, "", [str(month)]) for month in range(1, 13)]
    assert values(export(*rows)) == {f"01234567 flow 2020-{m:02}-01": m for m in range(1, 13)}


def test_readings_at_set_hours_stand_in_for_absent_daily_means(values):
    readings = [(1, f"01/0{m}/2020", 0, "", [stage]) for m in (3, 4) for stage in ("10", "20")]
    found = values(export(*readings, (1, "01/03/2020", 1, "", ["17"]), prefix="Cota"))
    assert found == {"01234567 stage 2020-03-01": 17, "01234567 stage 2020-04-01": 15}


def test_a_download_cut_short(values):
    rows = [(1, f"01/0{month}/2020", 1, "", ["12,5"] * 31) for month in (3, 4, 5)]
    with pytest.raises(InputError, match=r"gauge\.csv: line 8: expected 37 cells but found"):
        values(export(*rows)[:-40])


@pytest.mark.parametrize("separator", [";", ","])
def test_opened_in_excel_and_saved_as_a_workbook(tmp_path, separator):
    book = openpyxl.Workbook()
    for line in export((1, "01/03/2020", 1, "", ["1,234", "2,5"])).splitlines():
        cells = line.split(separator)
        if cells[0] == "1234567":
            cells[:7] = [1234567, 1, datetime.datetime(2020, 3, 1), 1, None, 1.234, 2.5]
        book.active.append(cells)
    book.save(tmp_path / "a.xlsx")
    table = afluente.read(tmp_path / "a.xlsx")
    assert list(table["value"]) == [1.234, 2.5]
    assert list(table.iloc[0][["site", "unit"]]) == ["01234567", "m³/s"]
    assert str(table["time"][1].date()) == "2020-03-02"


def test_xml_reply(values):
    days = "".join(f"<Chuva{day:02} />" for day in range(3, 32))
    reply = (
        '<?xml version="1.0"?><DataTable xmlns="http://MRCS/"><SerieHistorica>'
        "<EstacaoCodigo>1234567</EstacaoCodigo><NivelConsistencia>1</NivelConsistencia>"
        f"<DataHora>2020-03-01 00:00:00</DataHora><Chuva02>1.234</Chuva02>{days}"
        "</SerieHistorica></DataTable>"
    )
    assert values(reply) == {"01234567 rain 2020-03-02": 1.234}
    with pytest.raises(InputError, match="line 1: the XML is damaged"):
        values(reply[:-5])


def test_json_reply(values):
    item = {"Data_Hora_Dado": "2020-03-01 00:00:00.0", "codigoestacao": "1234567"}
    item |= {f"Cota_{day:02}": "1.234" if day == 2 else None for day in range(1, 32)}
    assert values(json.dumps({"items": [item]})) == {"01234567 stage 2020-03-02": 1.234}
    with pytest.raises(InputError, match="item 2: '1x' is not a number"):
        values(json.dumps({"items": [item, item | {"Cota_05": "1x"}]}))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"message": "Token inválido", "items": null}', "no series: 'Token inválido'"),
        ("<DataTable><ErrorTable><Error>Sem dados</Error></ErrorTable></DataTable>", "Sem dados"),
        ('{"items": [', "line 1, column 12"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ("EstacaoCodigo;NivelConsistencia;Data;Vazao\n1;1;25/03/2020;3\n", "not a daily series"),
    ],
)
def test_files_without_a_series(values, content, message):
    with pytest.raises(InputError, match=message):
        values(content)


def test_a_month_given_twice_at_one_level_costs_only_the_days_that_differ(values, caplog):
    rows = [(2, f"01/0{month}/2020", 1, "", ["1", "2", "3"]) for month in (3, 4, 5)]
    content = export(*rows, (2, "01/04/2020", 1, "", ["1", "7", "8"]))
    found = values(content)
    assert [name[-5:] for name in found if "-04-" in name] == ["04-01"]
    assert len(found) == 7
    assert "Left out 4 values that disagree in this way, in 2020-04" in caplog.text
    with pytest.raises(InputError, match=r"2020-04-02 is 7\.0, but 2\.0"):
        values(content, strict=True)


def test_a_code_is_not_averaged_with_a_reading(values):
    rows = [(1, "01/03/2020", 0, "", [stage]) for stage in ("10", "-9999")]
    assert values(export(*rows, prefix="Cota")) == {"01234567 stage 2020-03-01": 10}
