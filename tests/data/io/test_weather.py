import pandas as pd
import pytest

from afluente import InputError
from afluente.data.io.weather import read_forecasts

ARCHIVE = (
    "issued,time,site,value\n2020-01-13,2020-01-14,Iguaçu,4.5\n2020-01-13,2020-01-15,Iguaçu,0\n"
)
BRAZILIAN = (
    "Previsões\r\n\r\nIssued;Time;Site;Value\r\n13/01/2020;14/01/2020;Iguaçu ;4,5\r\n;;;\r\n"
    "13/01/2020;15/01/2020;Iguaçu;0\r\n13/01/2020;16/01/2020;Iguaçu;-999\r\n"
)


@pytest.mark.parametrize(
    "data", [ARCHIVE.encode("utf-16"), BRAZILIAN.encode("cp1252")], ids=["utf-16", "spreadsheet"]
)
def test_an_archive_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    issued = pd.Timestamp("2020-01-13")
    assert read_forecasts(tmp_path / "a.csv").to_dict() == {
        ("Iguaçu", issued, 1): 4.5,
        ("Iguaçu", issued, 2): 0,
    }


def test_every_sheet_of_a_workbook_is_read(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for site in "AB":
            row = {"issued": "2020-01-13", "time": "2020-01-14", "site": site, "value": 1.234}
            pd.DataFrame([row]).to_excel(book, sheet_name=site, index=False)
    found = read_forecasts(tmp_path / "a.xlsx")
    assert found.droplevel(["issued", "lead"]).to_dict() == {"A": 1.234, "B": 1.234}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("4.5", "4.5.", "a.csv: line 2: '4.5.' is not a number"),
        ("Iguaçu,0", ",0", "line 3: the forecast has no site"),
        ("Iguaçu,0", "IGUAÇU,0", "spelled both"),
        ("issued,time", "time,issued", "line 2: the forecast was issued after"),
        ("site,value", "value,value", "2 columns stand for 'value'"),
        (ARCHIVE.partition("\n")[2], "", "holds no forecast"),
    ],
)
def test_a_damaged_archive_is_explained(tmp_path, old, new, cause):
    (tmp_path / "a.csv").write_text(ARCHIVE.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=cause):
        read_forecasts(tmp_path / "a.csv")
