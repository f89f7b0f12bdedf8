"""Lists of deals exported from BBCE, the Brazilian energy trading platform."""

from pathlib import Path

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io.archives import files
from afluente.data.io.cells import Hints, numbers
from afluente.data.io.clocks import clock_times
from afluente.data.io.codes import without_codes
from afluente.data.io.dates import dates
from afluente.data.io.formats import bbce
from afluente.data.io.headed import headed_tables
from afluente.data.io.layout import body
from afluente.data.io.messages import drop_damaged, first_of, located
from afluente.data.io.text import Rows, key

_MONTHS = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]
_PRODUCT = (
    rf"^(?P<submarket>\w+) (?P<energy>\w+) men (?P<month>{'|'.join(_MONTHS)}) (?P<year>\d\d) "
    r"pre\w*o fixo$"
)
_CANCELLED = dict.fromkeys(["sim", "s", "true", "verdadeiro", "cancelado"], True)
_CANCELLED |= dict.fromkeys(["nao", "n", "false", "falso", "ativo"], False)


def read_trades(*paths: Path, submarket: str = "SE", energy: str = "CON") -> pd.DataFrame:
    """The fixed-price deals in single months, as `time, delivery, price`, from CSV or workbooks.

    Cancelled deals are dropped. Identical rows are kept, as they may be separate deals.
    `delivery` is a `month_number`.
    """
    found = []
    for file in (file for path in paths for file in files(path)):
        with located(file.place):
            if not (tables := list(headed_tables(file.data, bbce.is_header))):
                raise InputError("no header has the columns Produto, Data, Preço and Cancelado.")
            found += [_deals(rows, header) for rows, header in tables]
    deals = pd.concat(found)
    deals = deals[(deals["submarket"] == submarket.lower()) & (deals["energy"] == energy.lower())]
    if deals.empty:
        raise InputError(
            f"There is no deal in a product such as '{submarket} {energy} MEN OUT/18 - Preço Fixo'."
        )
    delivery = (2000 + deals["year"].astype(int)) * 12 + deals["month"].map(_MONTHS.index)
    return deals.assign(delivery=delivery)[["time", "delivery", "price"]].sort_values(
        ["time", "delivery", "price"], ignore_index=True
    )


def _deals(rows: Rows, header: int) -> pd.DataFrame:
    columns = bbce.columns([key(cell) for cell in rows[header]])
    table = body(rows, header, when=columns["time"])
    cells = {name: table[column] for name, column in columns.items()}
    cancelled = cells["cancelled"].map(key).map(_CANCELLED)
    if (odd := cancelled.isna()).any():
        cause = first_of(odd, cells["cancelled"], "under Cancelado is neither SIM nor NÃO")
        drop_damaged(cause, int(odd.sum()), len(odd))
    time = dates(cells["time"], usual=True)
    if "hour" in cells:
        time = time.dt.normalize() + clock_times(cells["hour"])
    price = numbers(cells["price"].to_frame("price"), Hints(), usual=",")["price"]
    products = cells["product"].map(key).str.extract(_PRODUCT)
    deals = products.assign(time=time, value=price, site="BBCE", variable="price")
    deals = without_codes(deals[cancelled.eq(False)].dropna(), Hints())
    return deals.rename(columns={"value": "price"})
