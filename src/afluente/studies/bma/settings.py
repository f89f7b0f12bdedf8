"""The chapter's block of `params.yaml`, which explains each setting."""

from typing import Annotated

from pydantic import Field, PositiveInt

from afluente.studies.params import Block, ChapterSettings, Data, Day


class Sampling(Block):
    sites: PositiveInt = 1
    weeks: PositiveInt = 2
    draws: PositiveInt = 1000
    every: PositiveInt = 30
    short_windows: list[Annotated[int, Field(ge=10)]] = []


class Weather(Block):
    flow: Data
    rain: Data
    basin: str
    pet_from: str
    forecasts: dict[str, list[str]] = Field(min_length=1)


class Simulations(Block):
    data: Data
    members: list[str] = Field(min_length=2)
    start: Day


class Settings(ChapterSettings):
    subbasins: bool = False
    borders: str | None = None
    showcase: str | None = None
    end: Day | None = None
    test_days: int = Field(default=427, ge=28)
    window: int = Field(default=120, ge=30)
    razor: float = Field(default=20, ge=1)
    other_razors: list[Annotated[float, Field(ge=1)]] = []
    seeds: PositiveInt = 1
    plant: str | None = None
    ensemble: Data | None = None
    epochs: PositiveInt = 30
    generations: PositiveInt = 20
    sampling: Sampling = Sampling()
    weather: Weather | None = None
    simulations: Simulations | None = None
