"""ONS's sub-basins: incremental flows, rain, SMAP parameter files, and the rivers that join them.

The layout is that of the example data in ONS's R package smapOnsR.
"""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter, lfilter_zi

from afluente.data.errors import InputError
from afluente.data.io import archives
from afluente.data.io.messages import located
from afluente.data.io.reading import read
from afluente.data.io.text import decode, key
from afluente.data.record import Record

_FILES = ("vazoes.csv", "PSAT.csv", "configuracao.csv", "dados.zip")
# Slips in configuracao.csv: a name that a spreadsheet turned into dates, a gauge on the Sapucaí
# sent to a plant on the Tibagi, and two plants called Santa Clara with each other's coordinates.
_RENAMED = {"14/jul": "14Julho", "45121": "14Julho"}
_DOWNSTREAM = {57000: 17}
_SWAPPED = [71, 283]
# Salto Caxias has flows and rain, but ONS's files now fold it into the next sub-basin down.
_ORPHAN, _ORPHAN_GAUGE, _ORPHAN_HOST = "SCaxias", "PSATSCX", "BaixoIg"
_QUOTE = re.compile("['‘’]")
_AMOUNT = re.compile(r"(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


def numbers_by_line(text: str) -> list[list[str]]:
    """The fields of each line of an ONS SMAP input file, without the comment after its quote."""
    lines = (_QUOTE.split(line)[0] for line in text.splitlines())
    return [fields for line in lines if (fields := line.split())]


class SubBasins:
    """Built from the paths of vazoes.csv, PSAT.csv, configuracao.csv and dados.zip."""

    def __init__(self, paths: Iterable[Path]) -> None:
        files = {path.name: path for path in paths}
        if missing := [name for name in _FILES if name not in files]:
            raise InputError(f"The ONS sub-basin data lacks {missing[0]}.")
        self.flows, self._rain = (
            read(files[name]).pivot(index="time", columns="variable", values="value")
            for name in _FILES[:2]
        )
        self.names: list[str] = list(self.flows)
        self._texts = {}
        for member in archives.files(files["dados.zip"]):
            if member.place.lower().endswith(".txt"):
                with located(member.place):
                    self._texts[key(member.name)] = decode(member.data)

        text = io.StringIO(decode(files["configuracao.csv"].read_bytes()))
        nodes = pd.read_csv(text, sep=";", index_col="posto").replace(_RENAMED)
        nodes["basin"] = nodes["sub_bacia_agrupada"].map(key).map({key(n): n for n in self.names})
        nodes.update(pd.DataFrame({"posto_jusante": _DOWNSTREAM}))
        place = ["latitude", "longitude"]
        nodes[place] = nodes[place].replace(0, np.nan)
        if nodes.index.isin(_SWAPPED).sum() == 2:
            nodes.loc[_SWAPPED, place] = nodes.loc[_SWAPPED[::-1], place].to_numpy()
        self.nodes = nodes

    def has_parameters(self, name: str) -> bool:
        return key(f"{name} parametros") in self._texts

    def parameter_file(self, name: str) -> str:
        return self._text(name, "parametros")

    def _text(self, name: str, kind: str) -> str:
        if key(f"{name} {kind}") not in self._texts:
            raise InputError(f"dados.zip has no file {name}_{kind.upper()}.txt.")
        return self._texts[key(f"{name} {kind}")]

    @contextmanager
    def _lines(self, name: str, kind: str) -> Iterator[list[list[str]]]:
        """A file's fields. An error inside the block names the file."""
        lines = numbers_by_line(self._text(name, kind))
        with located(f"dados.zip/{name}_{kind.upper().replace(' ', '_')}.txt"):
            if not lines:
                raise InputError("the file is empty.")
            yield lines

    def area(self, name: str) -> float:
        with self._lines(name, "parametros") as lines:
            return _amount(" ".join(lines[0]))

    def monthly_pet(self, name: str) -> pd.Series:
        """Normal potential evapotranspiration in mm/day, by month number."""
        with self._lines(name, "evapotranspiracao") as lines:
            if sorted(_amount(month) for month, *_ in lines) != list(range(1, 13)):
                raise InputError("expected one line for each month from 1 to 12.")
            return pd.Series({int(_amount(m)): _amount(" ".join(rest)) for m, *rest in lines})

    def _gauges(self, name: str) -> list[tuple[str, float]]:
        """The rain gauges of a sub-basin, with their weights."""
        with self._lines(name, "postos plu") as (count, *lines):
            if not lines or _amount(count[0]) != len(lines):
                raise InputError(f"it announces {count[0]} rain gauges, and lists {len(lines)}.")
            gauges = [(gauge.lstrip("0"), _amount(" ".join(rest))) for gauge, *rest in lines]
            if unknown := [gauge for gauge, _ in gauges if gauge not in self._rain]:
                raise InputError(f"PSAT.csv has no rain gauge {unknown[0]}.")
            return gauges

    def weather(self, name: str) -> pd.DataFrame:
        """`rain`, weighted in space as ONS does, and `pet`."""
        if name == _ORPHAN:
            return self.weather(_ORPHAN_HOST).assign(rain=self._rain[_ORPHAN_GAUGE])
        rain = sum(weight * self._rain[gauge] for gauge, weight in self._gauges(name))
        pet = self.monthly_pet(name)[self._rain.index.month].to_numpy()
        return pd.DataFrame({"rain": rain, "pet": pet})

    def record(self, name: str) -> Record:
        """One sub-basin's own, incremental flow."""
        return _record(name, self.flows[name], self.weather(name))

    def places(self) -> pd.DataFrame:
        """Each sub-basin at the median of its plants, with ONS's `region`.

        A gauge takes the place and region of the next plant downstream.
        """
        place = self.nodes[["latitude", "longitude"]]
        known = place.assign(region=self.nodes["bacia_smap"].where(lambda r: r != "posto_flu"))
        for _ in range(3):
            known = known.fillna(known.reindex(self.nodes["posto_jusante"]).set_axis(known.index))
        basins = known.groupby(self.nodes["basin"])
        found = basins.agg(dict.fromkeys(place, "median") | {"region": "first"})
        hosts = [_ORPHAN_HOST if name == _ORPHAN else name for name in self.names]
        return found.reindex(hosts).set_axis(self.names)

    def catchment(self, plant: str) -> pd.DataFrame:
        """The plant's row of `nodes`, then those of all plants and gauges upstream."""
        found = list(self.nodes.index[self.nodes["nome_real"].map(key) == key(plant)])
        if not found:
            raise InputError(f"configuracao.csv has no plant called {plant!r}.")
        for node in found:
            found += list(self.nodes.index[self.nodes["posto_jusante"] == node].difference(found))
        return self.nodes.loc[found]

    def areas(self, plant: str) -> pd.Series:
        """The km² that each sub-basin adds to the plant's catchment."""
        shares = self.catchment(plant).groupby("basin")["fator"].sum()
        return shares * shares.index.map(self.area)

    def plant(self, plant: str) -> Record:
        """The plant's total natural flow, routed down the river, and its catchment's weather."""
        arriving: dict[int, np.ndarray] = {}
        for number, node in self.catchment(plant)[::-1].iterrows():
            flow = node["fator"] * self.flows[node["basin"]].to_numpy() + arriving.get(number, 0)
            below = node["posto_jusante"]
            arriving[below] = arriving.get(below, 0) + _routed(flow, node)
        areas = self.areas(plant)
        weather = sum(self.weather(name) * area for name, area in areas.items()) / areas.sum()
        return _record(plant, pd.Series(flow, self.flows.index), weather)


def _amount(field: str) -> float:
    if not _AMOUNT.fullmatch(field):
        raise InputError(f"{field!r} is not one number of zero or more.")
    return float(field.replace(",", "."))


def _routed(flow: np.ndarray, node: pd.Series) -> np.ndarray:
    """Through `n` Muskingum reaches, then delayed by the travel time `tv` in hours."""
    taps = [node["c1"], node["c2"]], [1, -node["c3"]]
    for _ in range(int(node["n"])):
        flow = lfilter(*taps, flow, zi=lfilter_zi(*taps) * flow[0])[0]
    days = np.arange(len(flow))
    return np.asarray(np.interp(days - node["tv"] / 24, days, flow))


def _record(site: str, flow: pd.Series, weather: pd.DataFrame) -> Record:
    units = {"flow": "m³/s", "rain": "mm", "pet": "mm"}
    return Record(site, flow.rename("flow"), weather, units=units)
