"""The chapter's block of `params.yaml`. docs/studies/clustering.md explains each setting."""

from typing import Annotated, Self

import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from afluente.studies.params import Block, ChapterSettings

Options = Annotated[list[PositiveFloat], Field(min_length=1)]
Axis = Annotated[list[PositiveFloat], Field(min_length=3)]
Rows = Annotated[int, Field(ge=50)]
Year = Annotated[int, Field(ge=1700, le=2200)]
Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]
Span = Annotated[list[Month], Field(min_length=2, max_length=2)]


class Gauge(Block):
    """A series in the files, picked by its site, its variable or both."""

    name: str
    site: str | None = None
    variable: str | None = None
    code: int | None = None


class Published(Block):
    C: PositiveFloat = 0.5
    gamma: PositiveFloat = 0.33
    grid_C: Axis = Field(default=[0.01, 0.05, 0.1, 0.5, 1, 2, 5, 10])
    grid_gamma: Axis = Field(default=[0.001, 0.01, 0.05, 0.1, 0.33, 0.5, 1, 5])
    grid_rows: Rows | None = 1500
    samples: Annotated[list[Span], Field(min_length=1)] | None = None


class LeakFree(Block):
    C: Options = Field(default=[0.5, 2, 10])
    gamma: Options = Field(default=[0.01, 0.05, 0.33, 1])
    folds: int = Field(default=3, ge=2)
    search_rows: Rows | None = 1500
    draws: int = Field(default=4000, ge=2000)


class Settings(ChapterSettings):
    outlet: Gauge
    upstream: list[Gauge] = Field(min_length=1)
    unit: str = "m³/s"
    first_year: Year
    last_fit_year: Year
    last_year: Year
    gauges_kept: PositiveInt = 3
    multiplier: PositiveFloat = 1.48
    peak_classes: list[PositiveFloat] = Field(default_factory=list)
    groups: int = Field(default=3, ge=2, le=6)
    fuzziness: float = Field(default=1.25, gt=1)
    restarts: PositiveInt = 100
    same_river: bool = False
    locations: str | None = None
    borders: str | None = None
    published: Published = Published()
    leak_free: LeakFree = LeakFree()

    @field_validator("peak_classes")
    @classmethod
    def _rising(cls, limits: list[float]) -> list[float]:
        return sorted(set(limits))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.first_year < self.last_fit_year < self.last_year:
            raise ValueError("first_year, last_fit_year and last_year must rise in that order")
        names = [gauge.name for gauge in (self.outlet, *self.upstream)]
        if len(set(names)) < len(names):
            raise ValueError("every gauge needs a name of its own")
        return self

    @property
    def cut(self) -> pd.Timestamp:
        """The last day of the fitting period."""
        return pd.Timestamp(self.last_fit_year, 12, 31)
