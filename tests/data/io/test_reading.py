import csv
import io
import subprocess
import sys

import pandas as pd
import pytest

import afluente
from afluente import InputError
from afluente.data.io.writing import to_csv


def saved(folder, content, name="gauge.csv"):
    (folder / name).write_text(content, encoding="utf-8")
    return folder / name


def test_files_join_into_one_sorted_table(tmp_path):
    later = saved(tmp_path, "site,time,level (m)\nA,2020-01-03,3\nA,2020-01-02,2\n", "b.csv")
    earlier = saved(tmp_path, "site,time,level (m)\nA,2020-01-01,1\nA,2020-01-02,2\n", "a.csv")
    times = pd.date_range("2020-01-01", periods=3)
    expected = {"site": "A", "variable": "level", "time": times, "value": [1.0, 2, 3], "unit": "m"}
    pd.testing.assert_frame_equal(afluente.read(later, earlier), pd.DataFrame(expected))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("site,time,level (m)\nA,2020-01-01,2\n", r"line 2 of .*b\.csv: .* on line 2 of .*a\.csv"),
        ("site,time,level (cm)\nA,2020-01-02,100\n", r"b\.csv: .* 'cm' here, but in 'm'"),
    ],
)
def test_files_that_disagree(tmp_path, other, message):
    first = saved(tmp_path, "site,time,level (m)\nA,2020-01-01,1\n", "a.csv")
    with pytest.raises(InputError, match=message):
        afluente.read(first, saved(tmp_path, other, "b.csv"))


def test_what_is_not_a_table(tmp_path):
    for path in (
        tmp_path / "absent.csv",
        tmp_path,
        saved(tmp_path, ""),
        saved(tmp_path, "%PDF", "a"),
        saved(tmp_path, "cpt:nfields=1\n2020-01\t1.5\n2020-02\t2.5\n", "b"),
    ):
        with pytest.raises(InputError, match=path.name):
            afluente.read(path)


def test_options_leave_a_file_that_shows_its_dialect_alone(tmp_path):
    path = saved(tmp_path, "time;y\n01/25/2020;1.5\n")
    table = afluente.read(path, decimal=",", dayfirst=True)
    assert (table["time"][0], table["value"][0]) == (pd.Timestamp("2020-01-25"), 1.5)


@pytest.mark.parametrize(
    "name",
    ["=1+1", "+a", "-1", "@a", "'=a", "'a", "a;b", 'a,"b"', "#1", "Total", "2020-01", "q (m)"],
)
def test_output_stays_text_in_a_spreadsheet_and_reads_back_the_same(tmp_path, name):
    times = pd.to_datetime(["2020-01-01 00:00", "2020-01-01 06:00", "2020-01-02 00:00"])
    table = pd.DataFrame(
        {"site": name, "variable": name, "time": times, "value": [1.234, -2.345, 1.0]}
    )
    written = to_csv(table)
    assert not any(
        cell[0] in "=+-@" for row in csv.reader(io.StringIO(written)) for cell in row[:2]
    )
    pd.testing.assert_frame_equal(
        afluente.read(saved(tmp_path, written)).drop(columns="unit"), table
    )


def test_an_input_that_ends_early_does_not_shorten_the_target(tmp_path):
    rows = "".join(f"2020-01-0{day},{day},{day if day < 3 else ''}\n" for day in range(1, 7))
    table = afluente.read(saved(tmp_path, "time,Vazão (m³/s),rain\n" + rows))
    (record,) = afluente.records(table, "vazao", ["RAIN"])
    assert list(record.values) == [1, 2, 3, 4, 5, 6]
    assert record.inputs["rain"].count() == 2
    assert record.label == "Vazão (m³/s)"
    for target in (None, "snow"):
        with pytest.raises(InputError, match="Vazão, rain"):
            afluente.records(table, target)


def test_a_stray_second_does_not_make_billions_of_steps(tmp_path):
    path = saved(tmp_path, "time,y\n1950-01-01,1\n1950-01-02 00:00:01,2\n2020-01-01,3\n")
    with pytest.raises(InputError, match="5,000,000 steps"):
        afluente.records(afluente.read(path))


def test_reading_text_loads_nothing_heavy(tmp_path):
    script = "import sys, afluente; afluente.read(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", script, saved(tmp_path, "time,y\n2020-01-01,1\n")]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "sklearn", "numba", "torch", "matplotlib", "python_calamine"} & set(loaded)
