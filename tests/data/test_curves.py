import numpy as np
import pandas as pd
import pytest

from afluente import InputError
from afluente.data.curves import ForwardCurve, as_known, month_number
from afluente.data.io.trades import read_trades

DEALS = """Produto;Data;MWh;Preço;Cancelado?
SE CON MEN FEV/20 - Preço Fixo;31/01/2020 12:00:00;744;100,5;NÃO
SE CON MEN FEV/20 - Preço Fixo;31/01/2020 11:00:00;744;110;NÃO
SE CON MEN FEV/20 - Preço Fixo;31/01/2020 10:00:00;744;1.300,00;NÃO
SE CON MEN FEV/20 - Preço Fixo;31/01/2020 09:00:00;744;1;SIM
SE CON MEN FEV/20 - Spread;31/01/2020 09:00:00;744;2;NÃO
SU CON MEN FEV/20 - Preço Fixo;31/01/2020 09:00:00;744;3;NÃO
SE CON TRI ABR/20 JUN/20 - Preço Fixo;31/01/2020 09:00:00;744;4;NÃO
SE CON MEN MAR/20 - Preço Fixo;03/02/2020 09:00:00;744;200;NÃO
SE CON MEN FEV/20 - Preço Fixo;03/02/2020 09:00:00;744;115;NÃO
"""


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_trades_become_daily_medians_by_delivery(tmp_path, encoding):
    (tmp_path / "deals.csv").write_text(DEALS, encoding)
    curve = ForwardCurve.from_trades(read_trades(tmp_path / "deals.csv"))
    assert list(curve.by_maturity([1])["M+1"]) == [110, 200]
    np.testing.assert_array_equal(curve.changes([1])["M+1"], [5, np.nan])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("SIM", "?", "line 5"), ("Produto", "Item", "no header"), ("SE CON", "NE CON", "no deal")],
)
def test_a_bad_list_of_trades_is_explained(tmp_path, old, new, cause):
    (tmp_path / "deals.csv").write_text(DEALS.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=cause):
        read_trades(tmp_path / "deals.csv")


@pytest.mark.parametrize(
    ("name", "deals", "days"), [("2017-2018.xlsx", 10540, 276), ("2020.csv", 5262, 137)]
)
def test_real_lists_give_the_documented_next_month_deals(mirror, name, deals, days):
    trades = read_trades(mirror / f"market-bbce-trades/bbce_negociacoes_{name}")
    assert (trades["delivery"] == month_number(pd.DatetimeIndex(trades["time"])) + 1).sum() == deals
    assert ForwardCurve.from_trades(trades).by_maturity([1])["M+1"].count() == days


def test_contracts_roll_on_their_expiry():
    days = pd.bdate_range("2020-01-28", periods=4)
    expiries = pd.Series([1, 2], pd.to_datetime(["2020-01-29", "2020-02-26"]))
    table = pd.DataFrame({"M+1": [10, 11, 22, 23], "M + 2": [20, 21, 30, 31]}, days)
    changes = ForwardCurve.from_maturities(table, expiries).changes([1, 2])
    np.testing.assert_array_equal(changes[:3], [[1, 1], [np.nan, 1], [1, 1]])


def test_an_input_is_joined_as_of_its_publication_until_it_goes_stale():
    series = pd.Series([1.0, 2.0], pd.to_datetime(["2020-01-01", "2020-01-08"]))
    times = pd.to_datetime(["2020-01-02", "2020-01-09", "2020-01-10", "2020-06-01"])
    np.testing.assert_array_equal(as_known(series, times, delay_days=2), [np.nan, 1, 2, np.nan])


def test_trades_on_every_sheet_of_a_workbook_are_read(tmp_path):
    header, *rows = (line.split(";") for line in DEALS.splitlines())
    with pd.ExcelWriter(tmp_path / "deals.xlsx") as book:
        for sheet, part in (("January", rows[:1]), ("February", rows[-1:])):
            pd.DataFrame(part, columns=header).to_excel(book, sheet_name=sheet, index=False)
    assert list(read_trades(tmp_path / "deals.xlsx")["price"]) == [100.5, 115]
