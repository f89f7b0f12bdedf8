"""The chapter's block of `params.yaml`, which explains each setting."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from afluente.studies.params import Block, ChapterSettings, Data, Day, Place

Rule = Literal["negative", "wet_alone", "dry_alone", "tenfold", "unlikely_dry", "unlikely_wet"]
Counts = Annotated[list[PositiveInt], Field(min_length=1)]


class SearchSpace(Block):
    """The thesis's space, unless changed."""

    layers: Counts = [1, 2, 3]
    units: Counts = [25, 50, 100]
    learning_rate: list[PositiveFloat] = Field(default=[0.1, 0.01, 0.001], min_length=1)
    batch_size: Counts = [64, 128, 256]
    epochs: Counts = [50, 100, 200]


class Effort(Block):
    trials: PositiveInt = 2
    seeds: PositiveInt = 2


class Weather(Block):
    observed: Data
    forecasts: dict[str, list[str]] = Field(min_length=1)
    effort: Effort = Effort()


class Settings(ChapterSettings):
    stations: list[str] = []
    locations: dict[str, Place] = {}
    borders: str | None = None
    remove: list[Rule] = ["negative"]
    step: Literal["10D", "dekad"] = "10D"
    start: Day | None = None
    end: Day | None = None
    test_from: Day | None = None
    period: int = Field(default=7, ge=2)
    seasonal: int = Field(default=37, ge=3)
    stacker: Literal["rnn", "lstm", "gru", "mlp"] = "rnn"
    space: SearchSpace = SearchSpace()
    published: Effort = Effort()
    leak_free: Effort = Effort()
    weather: Weather | None = None
