"""SMAP/ONS, the rainfall-runoff model of Brazil's grid operator."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from afluente.data.arrays import Floats, floats, take
from afluente.data.errors import InputError
from afluente.data.io.subbasins import numbers_by_line
from afluente.data.io.text import decode
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction
from afluente.models.runoff import smap_stores
from afluente.models.runoff.fitting import RunoffModel, calibrate, corrected
from afluente.models.runoff.outlook import Source

LOOK_AHEAD = 2
"""A day's effective rain includes the two days after it."""

_CALIBRATED = {
    "soil_capacity": (50, 1000),
    "surface_half_life": (0.5, 30),
    "recharge_pct": (0.5, 100),
    "abstraction": (0.5, 10),
    "field_capacity_pct": (20, 70),
    "base_half_life": (20, 300),
    "spill_level": (1, 200),
    "plain_half_life": (2, 60),
    "soil_pet": (0.6, 1.4),
}


@dataclass(frozen=True)
class SmapParameters:
    """In the order of ONS's files: Ad, kt, Str, K2t, Crec, Ai, Capc, Kkt, K2t2, H1, H, K3t, K1t,
    Ecof, Pcof and Ecof2.

    The area is in km², levels in mm and half-lives in days. `time_weights` run from the oldest
    day to two days ahead. For flows in mm/day, the area is 86.4.
    """

    area: float = 86.4
    time_weights: tuple[float, ...] = (1.0, 0.0, 0.0)
    soil_capacity: float = 150
    surface_half_life: float = 5
    recharge_pct: float = 10
    abstraction: float = 2
    field_capacity_pct: float = 40
    base_half_life: float = 90
    fast_half_life: float = 10
    fast_level: float = 200
    spill_level: float = 200
    plain_half_life: float = 10
    spill_half_life: float = 5
    soil_pet: float = 1
    rain_factor: float = 1
    plain_pet: float = 0

    @classmethod
    def parse(cls, text: str) -> Self:
        """From the content of a `*_PARAMETROS.txt` file."""
        try:
            lines = numbers_by_line(text.replace(",", "."))
            (area,), (count, *weights), *rest = ([float(x) for x in line] for line in lines[:16])
            values = [value for (value,) in rest]
            if count != len(weights) or len(values) != 14:
                raise ValueError("a line or a weight is missing")
            if not all(0 <= number < np.inf for number in (area, *weights, *values)):
                raise ValueError("a number is negative or not finite")
        except ValueError as error:
            raise InputError(
                f"Not a SMAP parameter file, which has the area, the count and values of kt, and "
                f"then 14 lines of one number: {error}."
            ) from error
        return cls(area, tuple(weights), *values)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        return cls.parse(decode(Path(path).read_bytes()))

    @property
    def rates(self) -> smap_stores.Rates:
        half_lives = [
            self.base_half_life,
            self.surface_half_life,
            self.fast_half_life,
            self.spill_half_life,
            self.plain_half_life,
        ]
        values = [
            self.soil_capacity,
            self.abstraction,
            self.soil_capacity * self.field_capacity_pct / 100,
            self.recharge_pct / 100,
            self.spill_level,
            self.fast_level,
            *(1 - 0.5 ** (1 / days) if days else 1 for days in half_lives),
            self.soil_pet,
            self.plain_pet,
        ]
        return smap_stores.Rates(*map(float, values))

    @property
    def look_back(self) -> int:
        return len(self.time_weights) - 1 - LOOK_AHEAD

    def effective(self, rain: Floats) -> Floats:
        """Rain weighted in time along its last axis, less `look_back` days and the last two."""
        windows = sliding_window_view(rain, len(self.time_weights), axis=-1)
        return self.rain_factor * windows @ floats(self.time_weights)

    def over_record(self, rain: Floats) -> Floats:
        """As `effective`, taking the days beyond both ends as dry."""
        padded = np.pad(rain, (self.look_back, LOOK_AHEAD))
        return self.rain_factor * floats(np.correlate(padded, self.time_weights))

    def start(self) -> Floats:
        """Stores to warm up from: half-wet soil, and a base flow of 0.5 mm/day."""
        return np.array([self.soil_capacity / 2, 0.5 / self.rates.base_share, 0.0, 0.0])


@dataclass
class Smap(RunoffModel[SmapParameters]):
    """Four stores (soil, groundwater, surface, flood plain), updated before every forecast.

    The record needs the daily inputs `rain` and `pet`, in mm.

    Args:
        parameters: ONS's own, say. Left out, they are calibrated on the training record.
        outlook: The rain after the origin; see `Outlook`.
        area: For calibration, in km²; left out, it is fitted too.
        window: Days of observed flow that each forecast is first fitted to.
        sweeps: Rounds of that fit; 0 runs the model on its own stores.
        correction: Share of the error left at the origin that persists per day.
        random_state: The calibration's seed. None follows the `Runner`'s.
    """

    parameters: SmapParameters | None = None
    outlook: Source = None
    area: float | None = None
    window: int = 30
    sweeps: int = 8
    correction: float = 0.0
    generations: int = 40
    random_state: int | None = 0

    def _calibrated(self, record: Record, rain: Floats, pet: Floats) -> SmapParameters:
        def parameters(values: Floats) -> SmapParameters:
            """The last two values are the centre and the width of a bell of time weights."""
            bell = np.exp(-(((np.arange(22, 0, -1) - values[-2]) / values[-1]) ** 2))
            named = dict(zip(_CALIBRATED, map(float, values), strict=False))
            return SmapParameters(time_weights=(*map(float, bell / bell.sum()), 0.0), **named)

        def runoff(values: Floats) -> Floats:
            trial, flow = parameters(values), np.empty(len(rain))
            smap_stores.run(trial.rates, trial.start(), trial.over_record(rain), pet, flow)
            return flow

        bounds = [*_CALIBRATED.values(), (1, 15), (0.5, 10)]
        values, area = calibrate(
            runoff, bounds, record, self.area, self.generations, self.random_state
        )
        return replace(parameters(values), area=area)

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        own, rates = self.parameters_, self.parameters_.rates
        if self.window <= LOOK_AHEAD:
            raise InputError(f"SMAP's window must be longer than {LOOK_AHEAD} days.")
        days = record.positions(origins)[:, None] + np.arange(1 - self.window, 1)
        whole = own.over_record(self.rain_.past(record)), self.pet_.past(record)
        starts = smap_stores.daily_stores(rates, own.start(), *whole)[np.maximum(days[:, 0], 0)]
        rain = self.rain_.around(record, origins, self.window + own.look_back, horizon + LOOK_AHEAD)
        pet = self.pet_.around(record, origins, self.window, horizon)
        observed = take(floats(record.observed), days) * 86.4 / own.area
        cases = zip(starts, own.effective(rain), pet, observed, strict=True)
        flows = np.array([smap_stores.assimilate(rates, *case, self.sweeps) for case in cases])
        flows = flows[:, self.window - 1 :] * own.area / 86.4
        return Prediction(corrected(flows, record, origins, self.correction))
