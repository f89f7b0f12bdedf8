"""The chapter's block of `params.yaml`. docs/studies/seasonal.md explains each setting."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, model_validator

from afluente.studies.params import Block, ChapterSettings, Data

Years = Annotated[list[int], Field(min_length=2, max_length=2)]


class Hindcast(Block):
    """Files of a dynamical model's forecasts."""

    files: list[str] = Field(min_length=1)
    label: str = "SEAS5"
    unit: str | None = None
    variable: str | None = None


class Case(Block):
    """Observations, the forecasts to compare with, and the years to use."""

    data: Data
    unit: str | None = None
    hindcast: Hindcast | None = None
    country: str = "BRA"
    train: Years = Field(default=[1993, 2016])
    test: Years = Field(default=[2017, 2020])

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.train[0] + 9 <= self.train[1] < self.test[0] <= self.test[1]:
            raise ValueError("`train` must span at least ten years, and end before `test` starts")
        return self


class Search(Block):
    gammas: list[PositiveFloat] = Field(default=[0.001, 0.01, 0.1], min_length=1)
    coef0s: list[float] = Field(default=[-1.0, 0.0, 1.0], min_length=1)

    @property
    def mildest(self) -> dict[str, list[float]]:
        """The point of the grid where the sigmoid is nearest to a line.

        A larger gamma can saturate it, and then the SVM fails to fit even its training rows.
        """
        return {"gammas": [min(self.gammas)], "coef0s": [min(self.coef0s, key=abs)]}


class LeftOut(Block):
    blocks: int | None = Field(default=None, ge=3)
    tune_svm: bool = False


class Settings(Case, ChapterSettings):
    indices: list[str] = Field(min_length=1)
    main_indices: list[str] = Field(min_length=1)
    delays: dict[str, NonNegativeInt] = Field(default={})
    borders: str | None = None
    regions: str | None = None
    monthly: Literal["mean", "sum"] = "sum"
    stand_in: Case | None = None
    map_leads: list[Annotated[int, Field(ge=1, le=7)]] = Field(default=[1, 3, 7], min_length=1)
    svm: Search = Search()
    left_out: LeftOut = LeftOut()
