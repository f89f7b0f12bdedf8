"""The chapter's block of `params.yaml`, which explains each setting."""

from pydantic import Field, PositiveInt

from afluente.studies.params import ChapterSettings, Data


class Settings(ChapterSettings):
    # The series are those that the profile's other blocks name.
    data: Data = Data.model_construct(label="each study's, as named", files=[], substitute=False)
    plants: list[str] = []
    basin_test_years: PositiveInt = 3
    pool: PositiveInt | None = None
    sites: PositiveInt = 6
    wells: PositiveInt = 21
    rows: int = Field(default=1500, ge=200)
    epochs: PositiveInt = 20
    generations: PositiveInt = 15
    draws: int = Field(default=2000, ge=100)
    references: str | None = None
