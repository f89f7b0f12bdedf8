"""The chapter's block of `params.yaml`, which explains each setting."""

from typing import Literal

from pydantic import Field, PositiveInt

from afluente.studies.params import Block, ChapterSettings, Day


class Case(Block):
    sites: list[str] = []
    end: Day | None = None
    days: PositiveInt = 3287
    windows: list[Day] | PositiveInt = 7
    recovered: list[Day] = []


class LeakFree(Block):
    test_years: PositiveInt = 3
    validation_days: PositiveInt = 730
    trials: PositiveInt = 4
    epochs: PositiveInt = 20
    repeats: PositiveInt = 2


class Settings(ChapterSettings):
    subbasins: str | None = None
    borders: str | None = None
    cases: list[Case] = Field(default=[Case()], min_length=1, max_length=3)
    form: Literal["printed", "moving", "creating", "corrected"] = "printed"
    online: bool = False
    every_reading: bool = False
    seeds: PositiveInt = 1
    whole_flows: bool = False
    grid_every: PositiveInt = 1
    lstm_epochs: PositiveInt = 200
    generations: PositiveInt = 40
    leak_free: LeakFree = LeakFree()
