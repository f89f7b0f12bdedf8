"""Distances and outlines."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from afluente.data.arrays import Floats, floats

Outlines = Mapping[str, Sequence[Floats]]
"""For each state or region, its outer rings as (longitude, latitude)."""

_EQUATORIAL_RADIUS_KM = 6378.137
_FLATTENING = 1 / 298.257223563


def distances_km(latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    """Distance between each pair of points on the WGS84 ellipsoid, by Lambert's formula."""
    reduced = np.arctan((1 - _FLATTENING) * np.tan(np.radians(floats(latitude))))
    east = np.radians(floats(longitude))
    mean, half = np.add.outer(reduced, reduced) / 2, np.subtract.outer(reduced, reduced) / 2
    across = np.outer(np.cos(reduced), np.cos(reduced))
    haversine = np.sin(half) ** 2 + across * np.sin(np.subtract.outer(east, east) / 2) ** 2
    angle = 2 * np.arcsin(np.sqrt(haversine))
    with np.errstate(invalid="ignore"):
        first = (angle - np.sin(angle)) * (np.sin(mean) * np.cos(half)) ** 2 / (1 - haversine)
        second = (angle + np.sin(angle)) * (np.cos(mean) * np.sin(half)) ** 2 / haversine
    distance = _EQUATORIAL_RADIUS_KM * (angle - _FLATTENING / 2 * (first + second))
    return np.where(angle > 0, distance, 0.0)


def read_states(path: Path, country: str) -> Iterator[tuple[dict[str, str], list[Floats]]]:
    """Each state's properties and outer rings, from Natural Earth's admin-1 file."""
    for feature in json.loads(path.read_text(encoding="utf-8"))["features"]:
        state, shape = feature["properties"], feature["geometry"]
        if state["adm0_a3"] == country:
            parts = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
            yield state, [floats(part[0]) for part in parts]


def brazilian_states(path: Path) -> dict[str, list[Floats]]:
    """The `Outlines` of Brazil's states, by postal code."""
    return {state["postal"]: rings for state, rings in read_states(path, "BRA")}
