import pandas as pd
import pytest

import afluente
from afluente.data.io.trades import read_trades

PRODUCT = "SE CON MEN MAI/21 - Preço Fixo"


@pytest.mark.parametrize(
    ("header", "between", "kept", "cancelled"),
    [
        ("Data/Hora;Preço (R$);Cancelado", " ", "Não", "Sim"),
        ("Data;Hora;Preço (R$/MWh);Status", ";", "Ativo", "Cancelado"),
    ],
)
def test_each_export_gives_its_deals(tmp_path, header, between, kept, cancelled):
    rows = [
        f"{PRODUCT};03/04/2021{between}14:31:52;{deal}"
        for deal in (f"148,5;{kept}", f"148,5;{kept}", f"10;{cancelled}")
    ]
    (tmp_path / "deals.csv").write_text("\n".join([f"Produto;{header}", *rows]), "utf-8")
    deals = read_trades(tmp_path / "deals.csv")
    assert list(deals["price"]) == [148.5, 148.5]
    assert set(deals["time"]) == {pd.Timestamp("2021-04-03 14:31:52")}
    with pytest.raises(afluente.InputError, match="read_trades"):
        afluente.read(tmp_path / "deals.csv")
