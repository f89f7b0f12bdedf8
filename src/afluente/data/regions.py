"""A country's states, grouped into regions, and the region that a point lies in."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Polygon
from numpy.typing import ArrayLike

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError

Outlines = Mapping[str, Sequence[Floats]]
"""For each region, the outer rings of its states, as (longitude, latitude)."""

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
    for feature in json.loads(path.read_text(encoding="utf-8"))["features"]:
        state, shape = feature["properties"], feature["geometry"]
        if state["adm0_a3"] == country:
            region = region_of[state["postal"]] if country == "BRA" else state["admin"]
            parts = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
            found.setdefault(region, []).extend(floats(part[0]) for part in parts)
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
