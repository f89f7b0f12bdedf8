"""Any table, written in any supported layout, reads back the same."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afluente

MONTH_NAMES = "Jan Fev Mar Abr Mai Jun Jul Ago Set Out Nov Dez"
PART_NAMES = ["year month day hour", "Ano Mês Dia Hora", "YR MO DY HR", "Jahr Monat Tag Stunde"]
PARTS = ["year", "month", "day", "hour"]
STEPS = {"month": ("MS", 40), "day": ("D", 400), "hour": ("h", 80)}


@st.composite
def tables(draw, step, sites, variables):
    frequency, length = STEPS[step]
    start = pd.Timestamp(draw(st.integers(1931, 2030)), draw(st.integers(1, 12)), 1)
    times = pd.date_range(start, periods=length, freq=frequency)
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    index = pd.MultiIndex.from_product(
        [sites, variables, times], names=["site", "variable", "time"]
    )
    level, gaps = draw(st.sampled_from([-20, 0, 3000])), draw(st.sampled_from([0, 0.1]))
    values = pd.Series((level + rng.gamma(2, 10, len(index))).round(2), index, name="value")
    return values[rng.random(len(values)) >= gaps].reset_index()


def wide(table):
    return table.pivot(index=["site", "time"], columns="variable", values="value").reset_index()


def in_parts(frame, step, names):
    parts = PARTS[: PARTS.index(step) + 1]
    columns = {
        name: getattr(frame["time"].dt, part)
        for part, name in zip(parts, names.split(), strict=False)
    }
    return pd.concat([pd.DataFrame(columns), frame.drop(columns="time")], axis=1)


def across(table, step, part, labels, names):
    """A crosstab with a column for each hour, day, month or year."""
    frame = in_parts(table, step, " ".join(PARTS))
    keys = [column for column in frame if column not in (part, "value")]
    grid = frame.pivot(index=keys, columns=part, values="value")
    every = {"hour": range(24), "day": range(1, 32), "month": range(1, 13)}.get(part, grid.columns)
    grid = grid.reindex(columns=every)
    grid.columns = [labels(number) for number in every]
    return grid.reset_index().rename(columns=dict(zip(PARTS, names.split(), strict=True)))


def saved_and_read(draw, frame, header=True):
    delimiter, decimal = draw(st.sampled_from([",.", ";,", ";.", "\t.", "|,"]))
    gap = draw(st.sampled_from(["", "NA", "-9999", "-999999", "-32768", "Eqp", "#DIV/0!"]))
    text = frame.to_csv(sep=delimiter, decimal=decimal, na_rep=gap, index=False, header=header)
    title = draw(
        st.sampled_from(["", "Alder Fork\n\n", f"# notes\nIssued:{delimiter}2031-05-20\n\n"])
    )
    footer = draw(st.sampled_from(["", "\nSource: made up\n"]))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "gauge.txt")).write_text(title + text + footer, "utf-8")
        return afluente.read(path).drop(columns="unit")


def examples(test):
    seeded = settings(max_examples=5, derandomize=True, deadline=None, database=None)
    return seeded(given(data=st.data())(test))


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("shape", ["long", "wide", "parts"])
@examples
def test_a_row_for_each_time(data, shape, step):
    table = data.draw(tables(step, ["02500100", "41000200"], ["flow", "stage"]))
    frame = table if shape == "long" else wide(table)
    if shape == "parts":
        frame = in_parts(frame, step, data.draw(st.sampled_from(PART_NAMES)))
    site = data.draw(st.sampled_from(["site", "gauge_id", "Código da estação", "STN"]))
    frame = frame.rename(columns={"site": site})
    if data.draw(st.booleans()):
        frame.insert(0, "No", range(1, len(frame) + 1))
    pd.testing.assert_frame_equal(saved_and_read(data.draw, frame), table, check_exact=True)


@pytest.mark.parametrize(
    ("step", "part", "labels"),
    [
        ("month", "month", [str, "M{}".format, lambda month: MONTH_NAMES.split()[month - 1]]),
        ("month", "year", [str]),
        ("day", "day", [str, "d{}".format, "Dia {:02}".format]),
        ("day", "month", [str, lambda month: MONTH_NAMES.split()[month - 1]]),
        ("day", "year", [str]),
        ("hour", "hour", [str, "{:02}:00".format, "{}h".format]),
    ],
)
@examples
def test_part_of_the_time_in_the_header(data, step, part, labels):
    table = data.draw(tables(step, ["Alder", "Birch"], ["flow", "stage"]))
    names = data.draw(st.sampled_from(PART_NAMES))
    frame = across(table, step, part, data.draw(st.sampled_from(labels)), names)
    pd.testing.assert_frame_equal(saved_and_read(data.draw, frame), table, check_exact=True)


@pytest.mark.parametrize(
    ("step", "part"), [*((step, None) for step in STEPS), ("month", "month"), ("day", "day")]
)
@examples
def test_no_header(data, step, part):
    table = data.draw(tables(step, ["41000200", "41000300"], ["value"]))
    if part:
        frame = across(table, step, part, str, PART_NAMES[0])
    else:
        frame = in_parts(table, step, PART_NAMES[0])
    frame = frame.set_index("site").drop(columns="variable").reset_index()
    found = saved_and_read(data.draw, frame, header=False)
    pd.testing.assert_frame_equal(found, table, check_exact=True)


@pytest.mark.parametrize("step", STEPS)
@examples
def test_a_column_for_each_time(data, step):
    table = data.draw(tables(step, ["Alder", "Birch"], ["flow", "stage"]))
    frame = table.pivot(index=["site", "variable"], columns="time", values="value").reset_index()
    pd.testing.assert_frame_equal(saved_and_read(data.draw, frame), table, check_exact=True)
