import numpy as np
import pandas as pd
import pytest

from afluente import InputError
from afluente.data.io.cells import numbers
from afluente.data.io.text import Number


def parsed(*cells, **options):
    table = pd.DataFrame({"x": cells}, index=range(2, len(cells) + 2), dtype=object)
    return numbers(table, **options)["x"].tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "1.234", ",5"], [1234.5, 1234, 0.5]),
        (["1,234.5", "1,234", ".5"], [1234.5, 1234, 0.5]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0.123", "1.234"], [0.123, 1.234]),
        (["1 234,5", "−2", "+3", "1,5E+03"], [1234.5, -2, 3, 1500]),
        (["R$ 1.234,50"], [1234.5]),
        (["1,5 mm", "2mm"], [1.5, 2]),
        ([Number("1.234"), "2,5", "1.234"], [1.234, 2.5, 1234]),
    ],
)
def test_the_column_shows_its_decimal_mark(cells, expected):
    assert parsed(*cells) == expected


@pytest.mark.parametrize(
    "code", ["-9999", "−9999", "-999", "-999,0", "-99.99", "null", "NULL", "NaN", "", "----"]
)
def test_a_missing_value_code_is_no_measurement(code):
    np.testing.assert_equal(parsed("1", code, "-98"), [1, np.nan, -98])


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
    assert numbers(table).iloc[0].tolist() == [1234, 0.5]


@pytest.mark.parametrize("cell", ["1O", "inf", "1e999", "1,2,3", "2.5", "1_0", "#DIV/0!", "3 m"])
def test_damage_is_reported_with_its_line(cell):
    with pytest.raises(InputError, match="line 4: "):
        parsed("1,5", "2,5", cell, "1 cm" if cell == "3 m" else "1")
