import numpy as np
import pandas as pd
import pytest

from afluente import InputError
from afluente.data.io.cells import Hints, numbers
from afluente.data.io.text import Number
from afluente.data.notices import StrictError, strictly


def parsed(*cells, decimal=None, usual="", missing=()):
    table = pd.DataFrame({"x": cells}, index=range(2, len(cells) + 2), dtype=object)
    return numbers(table, Hints.from_options(decimal, None, missing), usual)["x"].tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "1.234", ",5"], [1234.5, 1234, 0.5]),
        (["1,234.5", "1,234", ".5"], [1234.5, 1234, 0.5]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0.123", "1.234"], [0.123, 1.234]),
        (["1 234,5", "−2", "+3", "1,5E+03"], [1234.5, -2, 3, 1500]),
        (["R$ 1.234,50"], [1234.5]),
        (["１２．５"], [12.5]),
        (["1,5 mm", "2mm"], [1.5, 2]),
        ([Number("1.234"), "2,5", "1.234"], [1.234, 2.5, 1234]),
    ],
)
def test_the_column_shows_its_decimal_mark(cells, expected):
    assert parsed(*cells) == expected


@pytest.mark.parametrize("blank", ["null", "NULL", "NaN", "", "----"])
def test_a_blank_is_no_measurement(blank, caplog):
    np.testing.assert_equal(parsed("1", blank, "-98"), [1, np.nan, -98])
    assert not caplog.text


@pytest.mark.parametrize("word", ["Ice", "#DIV/0!", "#VALOR!", "sem leitura", "INF", "<0.1"])
def test_a_word_is_a_gap_and_is_counted(word, caplog):
    np.testing.assert_equal(parsed("1.5", word, word, "2"), [1.5, np.nan, np.nan, 2])
    assert f"line 3: read 2 cells of 'x' ({word!r}) as missing" in caplog.text
    with strictly(), pytest.raises(StrictError):
        parsed("1.5", word)


def test_a_trace_is_no_rain_unless_the_user_says_otherwise(caplog):
    assert parsed("0", "T", "2.5") == [0, 0, 2.5]
    assert "1 cell of 'x' ('T') as a trace" in caplog.text
    with strictly():
        np.testing.assert_equal(parsed("0", "T", missing=["t"]), [0, np.nan])
    np.testing.assert_equal(parsed("4.5", "T"), [4.5, np.nan])


def test_a_dry_river_has_no_flow_but_a_dry_well_has_no_level():
    table = pd.DataFrame({"vazão": ["1,5", "seco"], "nível": ["1,5", "seco"]})
    np.testing.assert_equal(numbers(table, Hints()).iloc[1].tolist(), [0, np.nan])


def test_flags_and_a_slip_of_the_decimal_mark_lose_no_value(caplog):
    assert parsed("1,5", "0,5", "2,5*", "e3", "4 E", "5.5") == [1.5, 0.5, 2.5, 3, 4, 5.5]
    assert "3 cells" in caplog.text
    with pytest.raises(InputError, match=r"line 5: '5\.5' lacks the column's decimal mark"):
        parsed("1,5", "0,5", "1.234", "5.5")


def test_1_234_needs_the_option():
    with pytest.raises(InputError, match=r"line 3: '1\.234'.*--decimal"):
        parsed("987", "1.234")
    assert parsed("987", "1.234", decimal=",") == [987, 1234]
    assert parsed("987", "1.234", decimal=".") == [987, 1.234]


def test_a_usual_mark_does_not_make_the_other_a_thousands_separator():
    assert parsed("1,234", usual=",") == [1.234]
    with pytest.raises(InputError, match="--decimal"):
        parsed("1.234", usual=",")


def test_other_columns_settle_the_mark():
    table = pd.DataFrame({"flow": ["1.234"], "rain": ["0,5"]})
    assert numbers(table, Hints()).iloc[0].tolist() == [1234, 0.5]


@pytest.mark.parametrize("cell", ["1O", "1e999", "1,2,3", "1_0", "3 m"])
def test_damage_is_reported_with_its_line(cell):
    with pytest.raises(InputError, match="line 4: "):
        parsed("1,5", "2,5", cell, "1 cm" if cell == "3 m" else "1")
