"""Each rule of the BMA chapter, on the thesis's own numbers and on a case that must fail."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from afluente.combine.moving import Members
from afluente.studies.bma import claims
from afluente.studies.bma.averaging import Averaged
from afluente.studies.bma.evidence import Evidence
from afluente.studies.bma.outcome import Outcome

SITES = [f"site {i}" for i in range(60)]
EXTRA = {"BMA, no pruning": 1.1, "BMA, fixed weights": 1.2}  # asserted by the thesis, not printed
# MAPE at days 1, 7 and 11, then NSE. The thesis quotes day 1, BMA's late MAPE and bounds on the
# other late MAPEs; the late NSEs only keep the order that it states.
WITH_SMAP = {
    "BMA": [15, 24, 30, 0.77, 0.6, 0.5],
    "SMAP/ONS": [16, 24, 30, 0.64, 0.5, 0.4],
    "ANN": [19, 30, 35, 0.74, 0.5, 0.4],
    "GR4J": [25, 35, 51, 0.64, 0.4, 0.3],
}
WITHOUT = {
    "BMA": [19, 31, 36, 0.734, 0.6, 0.4],
    "ANN": [20, 29, 33, 0.726, 0.5, 0.3],
    "GR4J": [24, 35, 40, 0.67, 0.5, 0.5],
}


def run(means, weights=None, won=0.8, extra=EXTRA, opposite=-1, scatter=0.002):
    rng, members, parts = np.random.default_rng(0), list(means)[1:], {}
    for model, values in (means | dict.fromkeys(extra, means["BMA"])).items():
        for lead, mape, nse in zip((1, 7, 11), values[:3], values[3:], strict=True):
            noisy = np.array([mape, nse]) * rng.normal(1, scatter, (len(SITES), 2))
            table = pd.DataFrame(noisy, SITES, ["mape", "nse"])
            distance = np.hypot(table["mape"] / 100, 1 - table["nse"]) * extra.get(model, 1)
            parts[lead, model] = table.assign(multicriteria_distance=distance)
    scores = pd.concat(parts, names=["lead", "model", "site"])
    index = pd.MultiIndex.from_product([SITES, range(20)], names=["site", "day"])
    swing = 0.1 * np.sin(index.get_level_values("day").to_numpy())
    weekly = pd.DataFrame(weights or dict.fromkeys(members, 0.3), index)
    weekly += rng.normal(0, 0.01, weekly.shape)
    weekly["ANN"] += swing
    if "SMAP/ONS" in weekly:
        weekly["SMAP/ONS"] += opposite * swing
    wins = pd.DataFrame(dict.fromkeys(members, np.arange(len(SITES)) < won * len(SITES)), SITES)
    return Evidence(members, scores, weekly, pd.concat({"one": wins * 1}, names=["reading"]))


def verdicts(findings):
    return {finding.claim: finding.verdict for finding in findings}


def accuracy(full, reduced):
    return verdicts(claims.about_accuracy("published", full, reduced))


def test_the_thesis_own_scores_give_its_claims():
    found = accuracy(run(WITH_SMAP), run(WITHOUT))
    assert {found[n] for n in (1, 2, 4, 5, 6, 7, 9, 14)} == {"holds"}


def test_the_opposite_scores_fail():
    worse = {"BMA": [40, 10, 10, 0.3, 0.3, 0.3]}
    full = run(WITH_SMAP | worse, won=0.2, extra=dict.fromkeys(EXTRA, 0.9))
    found = accuracy(full, run(WITHOUT | worse))
    assert found.pop(3) == "not testable"
    assert set(found.values()) == {"fails"}


def test_readings_of_the_test_that_disagree_settle_nothing():
    wins = pd.concat([run(WITH_SMAP).wins, run(WITH_SMAP, won=0.2).wins.rename({"one": "two"})])
    assert accuracy(replace(run(WITH_SMAP), wins=wins), run(WITHOUT))[9] == "inconclusive"


def test_a_lead_within_the_scatter_of_the_sites_settles_nothing():
    found = accuracy(run(WITH_SMAP, scatter=0.3), run(WITHOUT, scatter=0.3))
    assert (found[4], found[13]) == ("inconclusive", "holds")


@pytest.mark.parametrize(
    ("weights", "opposite", "verdict"),
    [([0.45, 0.23, 0.08], -1, "holds"), ([0.2, 0.3, 0.5], 1, "fails")],
)
def test_the_weights(weights, opposite, verdict):
    full = run(WITH_SMAP, dict(zip(list(WITH_SMAP)[1:], weights, strict=True)), opposite=opposite)
    reduced = run(WITHOUT, {"ANN": 0.38, "GR4J": 0.13})
    assert verdicts(claims.about_weights(full, reduced)) == {10: verdict, 11: verdict}


@pytest.mark.parametrize(("south", "verdict"), [(3, "holds"), (0.3, "fails")])
def test_the_regions(south, verdict):
    places, full = pd.DataFrame({"region": ["SUL", "NE", "SE"] * 20}, SITES), run(WITH_SMAP)
    factor = places["region"].map({"SUL": south, "NE": 1 / south, "SE": 1})
    full.scores["mape"] *= factor[full.scores.index.get_level_values("site")].to_numpy()
    assert claims.about_regions("published", full, places).verdict == verdict


@pytest.mark.parametrize(
    ("site", "error", "verdict"),
    [("Água Vermelha", 0.084, "holds"), ("Água Vermelha", 0.4, "fails"), ("B", 0, "not testable")],
)
def test_the_showcase(site, error, verdict):
    days = pd.date_range("2019-08-01", periods=420)
    y = 100 + 50 * np.sin(np.arange(420) / 9)
    rows = pd.DataFrame({"origin": days, "lead": 1})
    table = Members(["ANN", "BMA"], rows, y[:, None] * [1.2, 1 + error], y)
    outcome = Outcome({site: Averaged(table, pd.DataFrame(columns=["ANN"]), None, None, 0)})
    assert claims.about_showcase("published", outcome).verdict == verdict
