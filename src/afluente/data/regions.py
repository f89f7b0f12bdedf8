"""A country's states, grouped into regions, and the region that a point lies in."""

from pathlib import Path

import numpy as np
from matplotlib.path import Path as Polygon
from numpy.typing import ArrayLike

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError
from afluente.data.geography import Outlines, read_states

BRAZIL = {
    "N": "AC AM AP PA RO RR TO",
    "NE": "AL BA CE MA PB PE PI RN SE",
    "CO": "DF GO MS MT",
    "SE": "ES MG RJ SP",
    "S": "PR RS SC",
}


def read_regions(path: Path, country: str = "BRA") -> Outlines:
    """From Natural Earth's admin-1 file. Brazil has five regions; any other country is one."""
    region_of = {state: region for region, states in BRAZIL.items() for state in states.split()}
    found: dict[str, list[Floats]] = {}
    for state, rings in read_states(path, country):
        region = region_of[state["postal"]] if country == "BRA" else state["admin"]
        found.setdefault(region, []).extend(rings)
    if not found:
        raise InputError(f"{path.name} has no states of the country {country!r}.")
    return found


def locate(outlines: Outlines, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """The region of each point; an empty name outside them all."""
    points = np.column_stack([floats(longitude), floats(latitude)])
    regions = np.full(len(points), "", dtype=object)
    for region, rings in outlines.items():
        for ring in rings:
            regions[Polygon(ring).contains_points(points)] = region
    return regions


def bounds(outlines: Outlines, margin: float = 0) -> tuple[float, float, float, float]:
    """West, east, south and north."""
    points = np.vstack([ring for rings in outlines.values() for ring in rings])
    (west, south), (east, north) = points.min(axis=0) - margin, points.max(axis=0) + margin
    return west, east, south, north
