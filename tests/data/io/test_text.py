import codecs

import pytest

from afluente import InputError
from afluente.data.io import text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "latin-1", "cp1252", "utf-16", "utf-16-le", "utf-16-be"]
)
def test_decodes(encoding):
    assert text.decode("Data;Vazão (m³/s)".encode(encoding)) == "Data;Vazão (m³/s)"


def test_decodes_files_joined_across_encodings():
    assert text.decode("São ".encode() + "João".encode("latin-1")) == "São João"


def test_separate_accents_and_hard_spaces_become_plain():
    assert text.decode("Sa\u0303o\xa0João".encode()) == "São João"


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"a;b\n1;\0\0002\n" + b"3;4\n" * 9, "line 2"), (codecs.BOM_UTF16_LE + b"a\0b", "utf-16")],
)
def test_refuses_damaged_bytes(data, message):
    with pytest.raises(InputError, match=message):
        text.decode(data)


def test_decimal_commas_do_not_outvote_semicolons():
    assert text.delimiters(["a, b\n", "x;y\n", "1,5;2,5\n", "1,5;2,5\n"])[0] == ";"


def test_rows_keep_their_line_numbers():
    lines = text.lines_of('a; b \r\n\r\n;\r"x\ny";2\n3;4')
    assert text.split(lines, ";") == {1: ["a", "b"], 4: ["x\ny", "2"], 6: ["3", "4"]}


@pytest.mark.parametrize("rest", [1, 100])
def test_an_open_quote_is_reported_where_it_opens(rest):
    with pytest.raises(InputError, match="line 2: a quotation mark"):
        text.split(["a;b\n", '1;"2\n'] + ["3;4\n"] * rest, ";")


@pytest.mark.parametrize(
    ("name", "encoding", "garbled"),
    [
        ("Волга", "cp1251", True),
        ("长江三峡", "gbk", True),
        ("シナノ", "cp932", True),
        ("한강대교", "cp949", True),
        ("PRECIPITAÇÃO – nº 3 (°C)", "cp1252", False),
    ],
)
def test_a_code_page_that_garbles_names_is_reported(caplog, name, encoding, garbled):
    text.decode(f"date;{name}".encode(encoding))
    assert ("Save it as UTF-8" in caplog.text) is garbled
