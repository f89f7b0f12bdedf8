"""From files in the providers' layouts, with made-up values, to the thesis's items and claims."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from afluente.data import InputError
from afluente.data.regions import BRAZIL
from afluente.evaluation import Runner
from afluente.models import Stepwise
from afluente.studies.seasonal import claims, domain, figures, protocols, tables
from afluente.studies.seasonal.hindcast_claims import about_hindcast
from afluente.studies.seasonal.methods import Method, Shrunk
from afluente.studies.seasonal.outcome import LINEAR, run
from afluente.studies.seasonal.predictors import DYNAMICAL

CHANGES = {
    "data.files": ["made_up/cpc.nc"],
    "hindcast": {"files": ["made_up/seas5.nc"]},
    "borders": "made_up/states.json",
    "train": [2005, 2015],
}


@pytest.fixture(scope="module")
def chapter(open_chapter):
    """Five cells, one a region. The model is too wet by 10 mm a lead, and 2 mm a degree east."""
    chapter = open_chapter("seasonal", changes=CHANGES)
    folder = chapter.params.root / "data/sample/made_up"
    folder.mkdir()
    states = [
        {
            "properties": {"adm0_a3": "BRA", "postal": codes[:2]},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[x, -10], [x + 1, -10], [x + 1, -9], [x, -9], [x, -10]]],
            },
        }
        for x, codes in enumerate(BRAZIL.values(), -50)
    ]
    (folder / "states.json").write_text(json.dumps({"features": states}))
    days = pd.date_range("2004-01-01", "2020-07-31")
    rain = pd.Series(np.random.default_rng(0).gamma(0.5, 8, len(days)), days)
    grid = {"lat": [-9.5, -10.5], "lon": np.arange(310.5, 315)}
    cpc = xr.DataArray(rain.rename_axis("time")).expand_dims(grid).assign_attrs(units="mm")
    cpc.rename("precip").to_netcdf(folder / "cpc.nc")

    totals, leads = rain.resample("MS").sum(), np.arange(1, 8)
    starts = totals["2005":"2019"].index
    axes = {"forecast_reference_time": starts, "forecastMonth": leads}
    wet = xr.DataArray([totals[start:][:7] + 10 * leads for start in starts], axes)
    east = xr.DataArray(2.0 * np.arange(6), {"longitude": np.arange(-50.0, -44)})
    seas5 = ((wet + east) / 1000).expand_dims(latitude=[-9.0, -10.0]).assign_attrs(units="m")
    seas5.rename("tp").to_netcdf(folder / "seas5.nc")
    return chapter


def test_two_paths_give_the_hindcast_items_and_make_their_claims_testable(chapter):
    sites = domain.load(chapter)
    past = run("published", protocols.hindcast, sites, Runner())
    tables.save_hindcast(chapter, past, own=True)
    table = pd.read_csv(chapter.output / "tables/sample/seasonal/hindcast_errors.csv")
    east = table["region"].map({region: 2 * i + 1 for i, region in enumerate(BRAZIL)})
    assert len(table) == table["mae_thesis"].count() == 35
    np.testing.assert_allclose(table["bias"], 10 * table["lead"] + east, atol=1e-3)

    exact = Method(Stepwise(), [DYNAMICAL])
    methods = dict.fromkeys(["MLR", LINEAR, "ridge"], exact) | {"SVM": Method(Shrunk())}
    test = run("published", partial(protocols.as_published, methods=methods), sites, Runner())
    printed = chapter.published("hindcast_errors")
    findings = [*about_hindcast(past, [test], printed, True), *claims.about_accuracy(test)]
    verdicts = {finding.claim: finding.verdict for finding in findings}
    assert "not testable" not in verdicts.values()
    assert [verdicts[n] for n in (1, 2, 5, 6, 12)] == ["fails", "holds", "fails", "fails", "fails"]
    assert list(about_hindcast(past, [test], printed, False))[1].verdict == "fails"
    assert set(test.site_tests.query("model == 'MLR'")["controlled"]) == {1}
    assert figures.error_boxes(test, "mae").legends[0].texts[0].get_text() == "SEAS5"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"main_indices": ["ONI"]}, "no index 'ONI'"),
        ({"delays": {"Nino": 1}}, "no index 'Nino'"),
        ({"test": [2016, 2030]}, "lacks over 20%"),
        ({"test": [2010, 2019]}, "end before"),
        ({"hindcast": {"files": ["plants.csv"]}}, "needs gridded"),
        (CHANGES | {"hindcast": {"files": ["made_up/cpc.nc"]}}, "by start and lead"),
        (CHANGES | {"data.files": ["made_up/seas5.nc"]}, "holds forecasts"),
    ],
)
def test_unusable_settings_are_explained(chapter, open_chapter, changes, message):
    with pytest.raises(InputError, match=message):
        domain.load(open_chapter("seasonal", changes=changes))


def test_the_thesis_profile_has_all_18_indices_and_their_delays(open_chapter, mirror):
    chapter = open_chapter("seasonal", "thesis")
    sites = domain.load(chapter)
    printed = set(chapter.published("predictor_rankings")["predictor"]) - {"CPC", "SEAS5"}
    assert set(sites.indices) == printed
    assert sites.records[0].delays == {"ONI": 1, "TNI": 2}
    assert domain.describe(sites)["candidates"].sum() == 145 - 7
