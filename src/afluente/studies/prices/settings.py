"""The chapter's block of `params.yaml`, which explains each setting."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from afluente.studies.params import Block, ChapterSettings, Day

Counts = Annotated[list[PositiveInt], Field(min_length=1)]


class Input(Block):
    files: list[str] = Field(min_length=1)
    variable: str
    sites: list[str] = []
    delay_days: NonNegativeInt = 1


class Training(Block):
    """The thesis's space, and the training that we assume for it, unless changed."""

    layers: Counts = [1, 2]
    units: Counts = [60, 150, 300]
    lags: Counts = [7, 14]
    learning_rate: PositiveFloat = 0.001
    batch_size: PositiveInt = 32
    epochs: PositiveInt = 200
    patience: PositiveInt = 20
    folds: int = Field(default=5, ge=2)


class Effort(Block):
    published: PositiveInt = 8
    sensitivity: PositiveInt = 24
    leak_free: PositiveInt = 4
    seeds: PositiveInt = 3


class Settings(ChapterSettings):
    trades: str | None = None
    expiries: str | None = None
    unit: str = "R$/MWh"
    maturities: Annotated[list[NonNegativeInt], Field(min_length=1)] | None = None
    month_shift_days: NonNegativeInt = 0
    start: Day | None = None
    tests: list[Annotated[list[Day], Field(min_length=2, max_length=2)]] = Field(min_length=1)
    inputs: dict[str, Input] = {}
    cost: NonNegativeFloat = 2.0
    training: Training = Training()
    effort: Effort = Effort()
