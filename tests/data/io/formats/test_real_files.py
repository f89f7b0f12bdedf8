"""The agencies' own files, against the totals in them or a bare `pandas.read_csv`."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import afluente
from afluente import InputError

# The days in these rows do not add up to the total beside them.
MISPRINTS = {"chuvas_C_02346117": {"1973-03", "1982-03"}}


def found(mirror, *patterns):
    paths = [path for pattern in patterns for path in sorted(mirror.glob(pattern))]
    assert paths
    return [path for path in paths if path.name != "SOURCE.md"]


def from_header(path, header, **options):
    data = path.read_bytes()
    while data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        data = archive.read(archive.namelist()[0])
    text = data.decode("latin-1")
    return pd.read_csv(io.StringIO(text[text.index(header) :]), sep=";", index_col=False, **options)


def assert_same_values(table, expected):
    expected = np.asarray(expected, dtype=float).ravel()
    np.testing.assert_allclose(np.sort(table["value"]), np.sort(expected[~np.isnan(expected)]))


@pytest.mark.parametrize(
    "pattern",
    ["aquidauana/*", "long-rain-gauges/*", "formats/hidroweb-[no]*/*", "formats/*zips/[cjv]*"],
)
def test_hidroweb_agrees_with_its_monthly_figures(mirror, pattern):
    for path in found(mirror, pattern):
        rows = from_header(path, "EstacaoCodigo", decimal=",")
        figure, how = ("Total", "sum") if "Total" in rows else ("Media", "mean")
        rows = rows[rows["MediaDiaria"] == 1] if "MediaDiaria" in rows else rows
        rows.index = pd.to_datetime(rows["Data"], format="%d/%m/%Y")
        checked = rows.groupby(level=0)["NivelConsistencia"].transform("max")
        # A month with days missing may carry an estimated figure.
        whole = rows.filter(regex=r"\d\d$").count(axis=1) >= rows.index.days_in_month
        printed = rows.loc[(rows["NivelConsistencia"] == checked) & whole, figure].dropna()
        table = afluente.read(path)
        months = table.set_index("time")["value"].resample("MS").agg(how).reindex(printed.index)
        # Stages are printed in whole centimetres.
        close = np.isclose(months, printed, rtol=1e-3, atol=1 if "Cota01" in rows else 0.051)
        assert len(close) > 100
        assert set(printed.index[~close].strftime("%Y-%m")) == MISPRINTS.get(path.stem, set())
        assert set(table["site"]) == {f"{rows['EstacaoCodigo'].iloc[0]:08}"}


def test_gaugings_are_no_series(mirror):
    with pytest.raises(InputError, match="not a daily series"):
        afluente.read(*found(mirror, "formats/hidroweb-zips/Resumo*"))


def test_ana_replies_agree_with_their_mean_and_day_of_maximum(mirror):
    for path in found(mirror, "formats/ana-*/*"):
        flow = afluente.read(path).set_index("time")["value"]
        assert flow.mean() == pytest.approx(29362.4, abs=0.1)
        assert (len(flow), flow.idxmax()) == (31, pd.Timestamp("2020-01-13"))


@pytest.mark.parametrize(
    ("folder", "header", "decimal", "site", "keys", "step"),
    [
        ("automatic-to2018", "DATA (YYYY", ",", "A409", 2, "h"),
        ("automatic-2019on", "Data;", ",", "A409", 2, "h"),
        ("bdmep-new", "Data Medicao", ".", "83696", 1, "D"),
        ("bdmep-monthly", "Data Medicao", ",", "A868", 1, "ME"),
        ("bdmep-old", "Estacao;", ".", "83286", 3, "D"),
    ],
)
def test_inmet(mirror, folder, header, decimal, site, keys, step):
    (path,) = found(mirror, f"formats/inmet-{folder}/*")
    rows = from_header(path, header, decimal=decimal, na_values=[-9999])
    table = afluente.read(path)
    assert_same_values(table, rows.iloc[:, keys:])
    assert_same_values(table[table["variable"] == "rain"], rows.filter(regex="(?i)^precipita"))
    (record,) = afluente.records(table, "rain")
    assert (record.site, record.step, record.unit) == (site, step, "mm")


@pytest.mark.parametrize(
    "pattern", ["market-ons-e*/*", "market-ons-load/*", "ons-plants*/*_dia.csv"]
)
def test_ons(mirror, pattern):
    paths = found(mirror, pattern)
    rows = pd.concat(pd.read_csv(path, sep=";") for path in paths)
    assert_same_values(afluente.read(*paths), rows.filter(regex="^(val|ear|ena)_(?!data)"))


def test_ccee_weekly_prices_are_the_means_of_the_hourly_ones(mirror):
    weekly, hourly = (
        afluente.read(*found(mirror, f"market-ccee-pld-{step}/*")) for step in ("weekly", "hourly")
    )
    assert (len(weekly), len(hourly)) == (4 * 1266, 24 * 1438 - 1)
    weeks = weekly[weekly["site"] == "SUDESTE"].set_index("time")["value"][
        "2021-01-02":"2022-03-26"
    ]
    means = hourly.set_index("time")["value"]["2021-01-02":].resample("7D").mean()
    np.testing.assert_allclose(means[weeks.index], weeks, atol=0.006)


def test_psl(mirror):
    for path in found(mirror, "climate-indices-psl/*"):
        first, last = map(int, path.read_text().split()[:2])
        years = np.loadtxt(path, skiprows=1, max_rows=last - first + 1)[:, 1:].ravel()
        code = float(path.read_text().splitlines()[last - first + 2])
        expected = pd.Series(years, pd.date_range(str(first), periods=len(years), freq="MS"))
        table = afluente.read(path)
        assert table.set_index("time")["value"].to_dict() == expected[years != code].to_dict()


def test_unifei(mirror):
    for path in found(mirror, "climate-indices-unifei/*"):
        assert_same_values(afluente.read(path), np.loadtxt(path, skiprows=1, usecols=1))


def test_rimas(mirror):
    table = afluente.read(*found(mirror, "rimas/*"))
    assert (table["site"].nunique(), len(table)) == (21, 56_779 - 1)  # one date has two readings


def test_mgb(mirror):
    for path in found(mirror, "parana-rain-gauges/*"):
        rain = np.loadtxt(path, usecols=3)
        assert_same_values(afluente.read(path), rain[rain != -1])


def test_iat(mirror):
    table = afluente.read(*found(mirror, "iguacu-upstream/*"))
    flow = table[(table["variable"] == "flow") & table["time"].between("1964", "2015-12-31")]
    means = flow.groupby("site")["value"].mean().round(1).to_dict()
    assert means == {"65220000": 393.8, "65100000": 77.4, "65060000": 124.0}


def test_workbook_with_dashes_for_gaps(mirror):
    table = afluente.read(mirror / "iguacu-uniao-da-vitoria/UVA_vazoes.xlsx")
    flow = table[table["variable"] == "vazao"].set_index("time")["value"]["1964":"2015"]
    assert (len(flow), flow.idxmax()) == (18922, pd.Timestamp("1983-07-18"))
