"""The wells: their names, monthly series and description (Cunha Júnior 2022, §3.1-3.2, §4.1)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from afluente.data.aggregation import aggregate
from afluente.data.errors import InputError
from afluente.data.geography import distances_km
from afluente.data.record import Record
from afluente.studies.chapter import Chapter

YEAR = 12


def load(chapter: Chapter) -> tuple[list[Record], pd.DataFrame | None]:
    """The records as read, and their locations if the profile has them."""
    wells, file = chapter.records(), chapter.settings.locations
    if file is None:
        return wells, None
    locations = pd.read_csv(chapter.params.files(file)[0], dtype={"well": str, "rimas_id": str})
    if missing := {"well", "latitude", "longitude"} - set(locations):
        raise InputError(f"{file} lacks the column {missing.pop()}.")
    labels = dict(zip(locations.get("rimas_id", ()), locations["well"], strict=False))
    wells = [well.replace(site=labels.get(well.site, well.site)) for well in wells]
    locations = locations.drop(columns="thesis_table", errors="ignore").set_index("well")
    if unknown := [well.site for well in wells if well.site not in locations.index]:
        raise InputError(f"{file} has no row for {', '.join(unknown)}.")
    return wells, locations.loc[[well.site for well in wells]].rename_axis("site")


def monthly(well: Record) -> Record:
    """Monthly means. One missing day makes a month missing, but the ends may be partial."""
    return aggregate(well, "MS", keep_ends=True)


def describe(filled: Sequence[Record]) -> pd.DataFrame:
    """Table 2, with the share of months that were filled."""
    rows = {
        well.site: {
            "months": len(well),
            "start": f"{well.times[0]:%Y-%m}",
            "end": f"{well.times[-1]:%Y-%m}",
            "filled_pct": 100 * well.filled.mean(),
            "max": well.target.max(),
            "min": well.target.min(),
            "change": well.values[-1] - well.values[0],
            "mean": well.target.mean(),
            "sd": well.target.std(),
        }
        for well in filled
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("site")


def splits(wells: Sequence[Record]) -> pd.DataFrame:
    """Table 3."""
    parts = {
        "train": slice(-2 * YEAR),
        "validation": slice(-2 * YEAR, -YEAR),
        "test": slice(-YEAR, None),
    }
    rows = [
        (
            well.site,
            name,
            len(times),
            100 * len(times) / len(well),
            *times[[0, -1]].strftime("%Y-%m"),
        )
        for well in wells
        for name, part in parts.items()
        if len(times := well.times[part])
    ]
    return pd.DataFrame(rows, columns=["site", "subset", "months", "percent", "start", "end"])


def correlations(filled: Sequence[Record]) -> pd.DataFrame:
    """Pearson's R between wells, each pair over the months that it shares."""
    return pd.DataFrame({well.site: well.target for well in filled}).corr()


def pairs(filled: Sequence[Record], locations: pd.DataFrame | None) -> pd.DataFrame:
    """Each pair of wells once, with its correlation and, given locations, its distance."""
    matrix = correlations(filled)
    a, b = np.triu_indices(len(matrix), 1)
    table = pd.DataFrame({"a": matrix.index[a], "b": matrix.index[b], "r": matrix.to_numpy()[a, b]})
    if locations is not None:
        table["distance_km"] = distances_km(locations["latitude"], locations["longitude"])[a, b]
    return table
