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
    median = table("ensembles/significance", "rival", "model").loc["seasonal naive", "cSM"]
    yield "{relative_rmse:.2f} times its RMSE ({low:.2f} to {high:.2f})".format(**median)
    yield f"wins {median['wells_won']} wells"
    lags = table("clustering/what_matters", "change").loc["give the SVR three days of every gauge"]
    yield f"skill from {lags['skill_before']:.2f} to {lags['skill_after']:.2f}"
    skill = table("fuzzy/leaderboard_leak_free", "rain", "model")["skill_1"]["no future rain"]
    new = skill.filter(regex="^(VSA|MVSA|MVS)-eMG")
    yield f"skill is {new.min():.2f} to {new.max():.2f}, against {skill['eMG']:.2f} for plain eMG"
    yield f"{skill['least squares']:.2f} for least squares"
    skill = table("bma/significance", "rival")["skill"]
    yield f"skill {skill['best member']:.2f} over the member chosen in advance"
    covered = table("bma/intervals", "model", "lead").loc["BMA", "coverage_90"]
    yield f"90% interval holds {covered.min():.0f} to {covered.max():.0f}%"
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


def test_what_it_says_of_bma_in_words():
    tests = table("bma/significance", "rival")
    ties = tests.loc[["mean", tests.index[0]]]
    assert ((ties["low"] < 1) & (ties["high"] > 1)).all()
    furnas = table("bma/weather_forecasts", "model")
    late = furnas[["median distance 7", "median distance 11"]]
    assert (late.loc[["BMA", "mean"]] < late[furnas["mean_weight"].notna()].min()).all(axis=None)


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
