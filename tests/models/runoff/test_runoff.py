import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from afluente import InputError, audit, backtest, score
from afluente.data.io.subbasins import numbers_by_line
from afluente.execution.tasks import seeded
from afluente.models import Gr4j, Persistence, Smap, SmapParameters
from afluente.models.runoff import gr4j, smap_stores
from afluente.models.runoff.outlook import Outlook, with_perfect_forecast

TRUE = SmapParameters(1000, (0.3, 0.7, 0.0, 0.0), 200, 3, 8, spill_level=15, plain_pet=0.3)


def weather(days=1500, seed=0):
    rng = np.random.default_rng(seed)
    return rng.gamma(0.3, 18, days), 3.5 + np.sin(np.arange(days) / 58)


def simulate(parameters, rain, pet):
    flow = np.empty(len(rain))
    smap_stores.run(parameters.rates, parameters.start(), parameters.over_record(rain), pet, flow)
    return flow * parameters.area / 86.4


@pytest.fixture(scope="module")
def basin(record_of):
    rain, pet = weather()
    return record_of(simulate(TRUE, rain, pet), "D", inputs={"rain": rain, "pet": pet})


@pytest.mark.parametrize(
    ("run", "last_day"), [("run-2023-02-23", "2023-02-22"), ("run-2020-01-02", "2020-01-01")]
)
def test_replays_the_official_program(mirror, run, last_day):
    folder = mirror / "ons-smap-official-runs" / run
    files = {path.name.lower().lstrip("0"): path for path in (folder / "Arq_Entrada").iterdir()}

    def lines(name):
        return numbers_by_line(files[name.lower().lstrip("0")].read_text("latin-1"))

    blocks = (folder / "Arq_Saida/execucao.txt").read_text("latin-1").split("Sub bacia: ")[1:]
    assert len(blocks) == 22
    for block in blocks:
        name = block.splitlines()[0].strip()
        logged = {
            k.strip(): np.array(v.split(","), float)
            for k, v in re.findall(r"([\w ]+)\n\[\d+\]\((.*)\)", block)
        }
        own = SmapParameters.read(files[f"{name}_parametros.txt".lower()])
        days = pd.date_range(end=last_day, periods=len(logged["Qcal"]))
        rain = sum(
            float(weight)
            * pd.Series(
                {pd.to_datetime(r[1], dayfirst=True): float(r[3]) for r in lines(f"{gauge}_c.txt")}
            )
            for gauge, weight in lines(f"{name}_postos_plu.txt")[1:]
        )
        around = rain.reindex(
            pd.date_range(
                end=days[-1] + pd.Timedelta(days=2), periods=len(days) + own.look_back + 2
            )
        )
        effective = own.effective(around.fillna(0).to_numpy()) * logged["Peso chuva"]
        pet = np.array([float(r[1]) for r in lines(f"{name}_evapotranspiracao.txt")])[
            days.month - 1
        ]
        first = np.flatnonzero(logged["Rsolo"])[0]
        stores = np.array([*(logged[store][first] for store in ("Rsolo", "Rsub", "Rsup")), 0])
        flow = np.empty(len(days) - first - 1)
        smap_stores.run(own.rates, stores, effective[first + 1 :], pet[first + 1 :], flow)
        np.testing.assert_allclose(
            flow * own.area / 86.4, logged["Qcal"][first + 1 :], rtol=1e-3, err_msg=name
        )


@settings(deadline=None, max_examples=30)
@given(
    st.floats(1, 800),
    st.floats(0.2, 30),
    st.floats(0, 100),
    st.floats(0, 100),
    st.floats(0, 3),
    st.integers(0, 99),
)
def test_smap_conserves_water_and_no_store_goes_negative(
    capacity, half_life, recharge, level, factor, seed
):
    own = SmapParameters(
        86.4,
        (1, 0, 0),
        capacity,
        half_life,
        recharge,
        fast_level=level,
        spill_level=level / 2,
        plain_pet=factor,
        soil_pet=factor,
    )
    (rain, pet), stores, flow = weather(400, seed), own.start(), np.empty(400)
    assert smap_stores.daily_stores(own.rates, stores, rain, pet).min() >= -1e-9
    evaporated = smap_stores.run(own.rates, stores, rain, pet, flow)
    assert rain.sum() - evaporated - flow.sum() == pytest.approx(
        stores.sum() - own.start().sum(), abs=1e-6
    )


def test_gr4j_without_losses_conserves_water():
    x, (rain, _) = np.array([300.0, 0, 80, 2.4]), weather(200)
    state = gr4j.start(x)
    flow = gr4j.run(x, state, rain, np.zeros(200))
    held = state[0].sum() + state[1:, 1:].sum()
    assert rain.sum() - flow.sum() == pytest.approx(held - gr4j.start(x)[0].sum())


@pytest.mark.parametrize("model", [Smap(outlook="perfect rain"), Gr4j(outlook="perfect rain")])
def test_calibration_recovers_a_simulated_basin(basin, model):
    record = with_perfect_forecast(basin, "rain", 9)
    table = backtest(
        {"m": model, "persistence": Persistence()}, record, horizon=7, origins=30, refit=None
    )
    assert score(table).loc["site", "m"]["skill"] > 0.85


def test_assimilation_repairs_a_wrong_rain_gauge(basin):
    inputs = basin.inputs.assign(rain=basin.inputs["rain"] * 0.7)
    models = {"persistence": Smap(TRUE, sweeps=0), "assimilated": Smap(TRUE)}
    table = backtest(models, basin.replace(inputs=inputs), horizon=1, origins=200, refit=None)
    assert score(table).loc["site", "assimilated"]["skill"] > 0.8


@pytest.mark.parametrize("outlook", [None, 0.9])
@pytest.mark.parametrize(
    "model",
    [
        Smap(replace(TRUE, time_weights=(0.2, 0.3, 0.3, 0.2)), correction=0.5),
        Smap(generations=1),
        Gr4j(generations=1),
    ],
)
def test_passes_the_leak_audit(basin, model, outlook):
    assert audit(replace(model, outlook=outlook), basin, horizon=5, draws=2)


def test_scenarios_are_past_years_ranked_by_their_total(record_of):
    rain = np.repeat([2.0, 9, 5, 100], 365)
    record = record_of(rain, "D", inputs={"rain": rain})
    origin = record.times[[3 * 365 + 50]]
    scenarios = [
        Outlook("rain", q).fit(record.until(origin[0])).future(record, origin, 4)
        for q in (0, 0.5, 1)
    ]
    assert [set(rows[0]) for rows in scenarios] == [{2}, {5}, {9}]


def test_a_damaged_parameter_file_is_refused():
    with pytest.raises(InputError, match="SMAP parameter file"):
        SmapParameters.parse("100 'area\n3 0.5 0.5 'kt\n" + "1\n" * 14)


@pytest.mark.parametrize("model", [Smap, Gr4j])
def test_a_calibration_without_a_seed_follows_the_runner(basin, model):
    def fitted(seed, **own):
        with seeded(seed):
            return model(generations=1, **own).fit(basin).parameters_

    assert fitted(1) == fitted(2)
    assert fitted(1, random_state=None) == fitted(1, random_state=None)
    assert fitted(1, random_state=None) != fitted(2, random_state=None)
