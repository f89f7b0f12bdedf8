"""The chapter's block of `params.yaml`, which explains each setting."""

from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt

from afluente.studies.params import Block, ChapterSettings


class Effort(Block):
    population: int = Field(default=10, ge=2)
    generations: PositiveInt = 5
    exact_arima: bool = False
    rprop_steps: PositiveInt = 500
    lstm_epochs: PositiveInt = 60
    lstm_batch: PositiveInt = 32
    lstm_rate: PositiveFloat = 0.01
    repeats: PositiveInt = 1


class LeakFree(Effort):
    years: PositiveInt = 3


class Settings(ChapterSettings):
    measures: Literal["depth", "level"] = "depth"
    locations: str | None = None
    borders: str | None = None
    published: Effort = Effort()
    leak_free: LeakFree = LeakFree()
