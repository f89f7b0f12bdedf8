import datetime
import gzip
import io
import struct
import zipfile

import openpyxl
import pandas as pd
import pytest

import afluente
from afluente import InputError
from afluente.data.io import limits, tables, text
from afluente.data.notices import StrictError

TABLE = b"time,y\n2020-01-01,1\n"
GAUGINGS = b"EstacaoCodigo;NivelConsistencia;Data;Vazao\n1;1;25/03/2020;3\n"


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "file").write_bytes(data)
        return afluente.read(tmp_path / "file", **options)

    return read


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for place, value in cells.items():
            sheet[place] = value
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def xls(rows):
    """The smallest Excel 97 workbook: BIFF8 records in a compound file of 512-byte sectors."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def entry(name, kind, child, start, size):
        spelt = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiQ", spelt, len(spelt), kind, 1, -1, -1, child, start, size)

    stream = record(0x809, struct.pack("<HH12x", 0x600, 5))
    stream += record(0x85, struct.pack("<IHBBc", 37, 0, 1, 0, b"A")) + record(0x0A)
    stream += record(0x809, struct.pack("<HH12x", 0x600, 16))
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            place = struct.pack("<3H", row, column, 0)
            if isinstance(cell, str):
                stream += record(0x204, place + struct.pack("<HB", len(cell), 0) + cell.encode())
            else:
                stream += record(0x203, place + struct.pack("<d", cell))
    signature = bytes.fromhex("d0cf11e0a1b11ae1")
    header = struct.pack(
        "<8s16x5H10x8i", signature, 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    chains = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    names = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    sectors = [(header + bytes(4)).ljust(512, b"\xff"), chains.ljust(512, b"\xff")]
    return b"".join([*sectors, names.ljust(512, b"\0"), (stream + record(0x0A)).ljust(4096, b"\0")])


def test_a_zip_of_zips_passes_over_what_is_no_series(read, caplog):
    inner = {"a.zip": zipped({"dir/a.csv": TABLE}), "b.zip": zipped({"Resumo.csv": GAUGINGS})}
    table = read(zipped(inner | {"__MACOSX/._a.csv": b"\0\5", "logo.bin": b"\1\0\2\3" * 9}))
    assert list(table["site"]) == ["a"]
    assert "Resumo.csv" in caplog.text


def test_damage_inside_a_zip_costs_only_that_member(read, caplog):
    data = zipped({"a.zip": zipped({"a.csv": TABLE, "b.csv": TABLE + b"2020-01-02,1x\n"})})
    assert list(read(data)["site"]) == ["a"]
    assert "file/a.zip/b.csv: line 3: '1x'" in caplog.text
    with pytest.raises(StrictError, match=r"file/a\.zip/b\.csv: line 3"):
        read(data, strict=True)


def test_a_broken_zip_or_workbook_inside_a_zip_costs_only_itself(read, caplog):
    broken = {"b.zip": zipped({"b.csv": TABLE})[:-30], "c.xls": xls([["a"]])[:900]}
    data = zipped(broken | {"a.csv": TABLE})
    assert list(read(data)["site"]) == ["a"]
    assert len(caplog.records) == 2
    with pytest.raises(StrictError, match=r"b\.zip: .*damaged"):
        read(data, strict=True)


def test_an_odd_sheet_costs_only_itself(read, caplog):
    good = {"A1": "date", "B1": "y", "A2": "2020-01-02", "B2": 1.5}
    data = xlsx(Good=good, Odd=good | {"A2": "02/01/2020"}, Notes={"A1": "About"})
    assert list(read(data)["value"]) == [1.5]
    assert "sheet 'Odd': line 2" in caplog.text
    with pytest.raises(StrictError, match="--dayfirst"):
        read(data, strict=True)
    assert len(read(data, strict=True, dayfirst=True)) == 2


def test_a_title_above_a_table_and_notes_beside_it(read, caplog):
    cells = {"A1": "Monthly flows", "A2": "Revised", "B2": datetime.date(2021, 5, 20)}
    cells |= {"A4": "Data", "B4": "Vazão (m³/s)", "D4": "Máxima", "E4": 12.5, "D6": "Régua nova"}
    cells |= {"D7": "Média", "E7": 7.0}
    for month in range(1, 13):
        cells |= {f"A{month + 4}": datetime.date(2020, month, 1), f"B{month + 4}": month + 0.5}
    table = read(xlsx(Data=cells))
    assert list(table["value"]) == [month + 0.5 for month in range(1, 13)]
    assert set(table["variable"]) == {"Vazão"}
    assert "beside the table" in caplog.text


def test_gzip(read):
    assert list(read(gzip.compress(TABLE))["value"]) == [1]


def test_workbook_numbers_are_never_ambiguous(read):
    cells = {"B1": "Title", "B3": "Data", "C3": "y", "B4": datetime.date(2020, 1, 2), "C4": 1.234}
    table = read(xlsx(Notes={"A1": "About"}, Data=cells))
    assert table.iloc[0].tolist() == ["file", "y", pd.Timestamp("2020-01-02"), 1.234, ""]
    assert list(read(xlsx(A=cells, B=cells))["site"]) == ["file A", "file B"]
    with pytest.raises(InputError, match="sheet 'A': line 5: '1x'"):
        read(xlsx(A=cells | {"B5": "2020-01-03", "C5": "1x"}))


def test_xls(read):
    table = read(xls([["data", "flow"], [43915, 1.234]]))
    assert table.iloc[0].tolist() == ["file", "flow", pd.Timestamp("2020-03-25"), 1.234, ""]


def test_parquet(read):
    times = pd.date_range("2020-01-01", periods=3, tz="America/Sao_Paulo")
    table = read(pd.DataFrame({"y": [1.234, None, 0.1]}, times, dtype="float32").to_parquet())
    assert list(table["value"]) == [1.234, 0.1]
    assert list(table["time"].astype(str)) == ["2020-01-01", "2020-01-03"]


def test_files_cut_short(read):
    whole = [zipped({"a.csv": TABLE}), xlsx(A={"A1": 1}), pd.DataFrame({"y": [1]}).to_parquet()]
    for data in [*whole, xls([["a"]])[:1000]]:
        with pytest.raises(InputError, match="damaged"):
            read(data[:-30])


def test_file_size_is_limited(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than 256 MB"):
        afluente.read(tmp_path / "big.csv")


def test_unpacked_size_is_counted_over_all_inner_zips(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 5000)
    inner = zipped({"a.csv": TABLE + b"\n" * 3000})
    assert len(read(zipped({"1.zip": inner}))) == 1
    with pytest.raises(InputError, match="unpacks to more than"):
        read(zipped({"1.zip": inner, "2.zip": inner}))


def test_nesting_is_limited(read):
    data = TABLE
    for _ in range(limits.ZIP_DEPTH):
        data = zipped({"a": data})
    assert len(read(data)) == 1
    with pytest.raises(InputError, match="nested more than 4"):
        read(zipped({"a": data}))


def test_a_stray_cell_far_away_is_refused_before_loading(read):
    with pytest.raises(InputError, match="row 100000 and column 702"):
        read(xlsx(A={"A1": "time", "ZZ100000": 1}))


@pytest.mark.parametrize("delimiter", [",", " "])
def test_too_many_cells_are_refused_before_the_rows_are_split(read, monkeypatch, delimiter):
    lengths, split = [], text.split
    monkeypatch.setattr(
        text, "split", lambda rows, mark: lengths.append(len(rows)) or split(rows, mark)
    )
    monkeypatch.setattr(limits, "CELLS", 5000)
    large = f"time{delimiter}y\n" + f"2020-01-01{delimiter}1\n" * 3000
    with pytest.raises(InputError, match="more than 5,000 cells"):
        read(zipped({"a.csv": TABLE, "b.csv": large}))
    assert max(lengths) <= text.HEAD


def test_a_limit_deep_in_a_zip_is_met_before_any_table_is_read(read, monkeypatch):
    monkeypatch.setattr(limits, "ZIP_MEMBERS", 5)
    monkeypatch.delattr(tables, "_from_file")
    with pytest.raises(InputError, match="more than 5 files"):
        read(zipped({"a.csv": TABLE, "z.zip": zipped(dict.fromkeys("bcdef", TABLE))}))
