"""Every number in the README's results is the one in the committed tables."""

import re
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent
README = " ".join((ROOT / "README.md").read_text("utf-8").split())


def table(name, *index):
    return pd.read_csv(ROOT / f"tables/thesis/{name}.csv", index_col=list(index))


def findings():
    leaks = table("synthesis/leaks", "leak")["difference"]
    yield f"adds {leaks['STL (period 7) is fitted before the split']:.2f} of false NSE"
    rmse = table("ensembles/leaderboard_leak_free", "model")["mean_rmse"]
    yield f"RMSE {rmse['cSM']:.2f} m for the median, {rmse['seasonal naive']:.2f} m for last year"
    skill = table("clustering/leaderboard_leak_free", "model")["event windows"]
    few, more = (skill[f"SVR, {inputs}: Model 2"] for inputs in ("thesis inputs", "3 lags"))
    yield f"skill from {few:.2f} to {more:.2f}"
    yield f"skill {table('bma/significance', 'rival').loc['mean', 'skill']:.2f} over the plain mean"
    covered = table("bma/calibration", "lead").loc[11, "within_90"]
    yield f"90% interval holds {covered:.0%} at 11 days"
    skill = table("seasonal/leaderboard_leak_free", "model")["skill"]
    yield f"skill {skill['MLR']:.2f} and {skill['SVM']:.2f}".replace("-", "−")
    yield f"all {len(table('synthesis/all_claims', 'study'))} claims"


def headline_rows():
    ours = table("synthesis/headline", "case", "metric")
    aims = pd.read_csv(ROOT / "data/published/synthesis/references.csv", index_col=[0, 1])["aim"]
    for row, aim in aims.items():
        best, value = ours.loc[row, ["best_known", "ours"]]
        yield f"| {best:.2f} | {aim:.2f} | {value:.2f} |"


def rank():
    ranks = table("synthesis/ranks", "model")["mean"]
    assert ranks.idxmin() == "blend"
    yield f"mean rank of {ranks['blend']:.1f} among {len(ranks)} methods"


@pytest.mark.parametrize("phrases", [findings, headline_rows, rank])
def test_it_says_what_the_tables_hold(phrases):
    assert [phrase for phrase in phrases() if phrase not in README] == []


def test_it_has_no_other_measured_number():
    rest = README.replace("Python 3.11 to 3.13", "").replace("80% and 95%", "")
    for phrase in (*findings(), *headline_rows(), *rank()):
        rest = rest.replace(phrase, "")
    assert re.findall(r"\d+\.\d+|\d+%", rest) == []


def test_it_owns_up_to_the_aims_that_were_missed():
    verdicts = table("synthesis/claims", "claim")["verdict"]
    assert list(verdicts.index[verdicts != "holds"]) == [1, 4, 6, 7]
    headline = table("synthesis/headline", "case", "metric")
    lead = headline["ours"] - headline["best_known"]
    assert [case for case, _ in lead.filter(like="statsforecast").loc[lambda x: x < 0].index] == [
        "prices"
    ]
    off = lead.filter(like="coverage").loc[lambda x: x.abs() > 5]
    assert list(off.index) == [
        (case, "coverage of the 80% interval") for case in ("wells", "prices")
    ]
    assert (off > 0).all()
