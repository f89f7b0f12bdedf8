"""Random series, written in random dialects, read back unchanged."""

import random

import pandas as pd
import pytest

import afluente

MONTHS = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]
DAYS = {
    "iso": lambda time: f"{time:%Y-%m-%d}",
    "day first": lambda time: f"{time:%d/%m/%Y}",
    "month first": lambda time: f"{time.month}/{time.day}/{time.year}",
    "named": lambda time: f"{time.day} de {MONTHS[time.month - 1]} de {time.year}",
}


def series(rng):
    step = rng.choice(["6h", "D", "7D", "MS", "ME"])
    start = pd.Timestamp("1931-01-01") + pd.Timedelta(days=rng.randrange(30_000))
    times = pd.date_range(start, periods=70 if step == "6h" else 30, freq=step)
    rows = [
        (site, variable, time, rng.randrange(-5_000, 10**8) / 1000)
        for site in rng.sample(["01234567", "São João", "Poço 7"], rng.randint(1, 2))
        for variable in ("chuva", "vazão")
        for time in times
        if rng.random() > 0.1
    ]
    # Nearly all values exceed 1000, so each column shows its decimal mark.
    table = pd.DataFrame(rows, columns=["site", "variable", "time", "value"])
    return table.sort_values(["site", "variable", "time"], ignore_index=True)


def written(table, rng):
    decimal, thousands = rng.choice([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")])
    missing = rng.choice(["", "null", "NaN", "-9999", "-999", f"-99{decimal}99", "-"])
    day = rng.choice([*DAYS.values(), None])
    clock = (table["time"].dt.hour > 0).any() or rng.random() < 0.2

    def number(value):
        marks = str.maketrans({".": decimal, ",": thousands})
        return missing if pd.isna(value) else f"{value:,.3f}".translate(marks)

    def stamp(time):
        if day is None:
            return f"{time.to_julian_date() - 2415018.5:.10g}".replace(".", decimal)
        return day(time) + (f" {time:%H:%M}" if clock else "")

    if rng.random() < 0.5:
        table = table.pivot(
            index=["site", "time"], columns="variable", values="value"
        ).reset_index()
    forms = {"site": str, "variable": str, "time": stamp}
    columns = rng.sample(list(table), len(table.columns))
    rows = list(zip(*(map(forms.get(c, number), table[c]) for c in columns), strict=True))
    case = rng.choice([str.lower, str.upper, str.title])
    names = rng.choice(
        [{}, {"site": "estação", "time": "data", "variable": "variável", "value": "valor"}]
    )
    header = [c if c in ("chuva", "vazão") else case(names.get(c, c)) for c in columns]

    delimiter, pad, end = rng.choice(";,\t|"), rng.choice(["", " "]), rng.choice(["", "trailing"])
    quote_all = rng.random() < 0.2
    lines = [
        delimiter.join(f'"{c}"' if quote_all or delimiter in c else pad + c + pad for c in row)
        + delimiter * bool(end)
        for row in [header, *rows[:: rng.choice([1, -1])]]
    ]
    lines.insert(rng.randrange(len(lines)), rng.choice(["", delimiter * 3]))
    title = rng.choice([[], ["Relatório, versão 2; emitido em 20/05/2021", ""]])
    footer = rng.choice([[], ["", "Fonte: ANA, 2021"]])
    content = rng.choice(["\n", "\r\n", "\r"]).join(title + lines + footer)
    return content.encode(rng.choice(["utf-8", "utf-8-sig", "latin-1", "utf-16", "utf-16-be"]))


@pytest.mark.parametrize("seed", range(30))
def test_round_trip(tmp_path, seed):
    rng = random.Random(seed)
    table = series(rng)
    (tmp_path / "series.txt").write_bytes(written(table, rng))
    found = afluente.read(tmp_path / "series.txt").drop(columns="unit")
    pd.testing.assert_frame_equal(found, table, check_exact=True)
