"""Values by site: raster maps for the cells of a grid, and bar charts for stations."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from afluente.data.arrays import Floats, floats
from afluente.data.geography import Outlines
from afluente.data.regions import bounds
from afluente.report import forms, style

OUTCOME_COLOURS = {-1: style.RED, 0: style.PALE, 1: style.BLUE}
"""For a test that is lost, tied or won."""


class Scale(NamedTuple):
    """The colours that panels share. `classes` names the values that they stand for, if few."""

    label: str
    bands: BoundaryNorm
    palette: Colormap
    classes: Mapping[int, str] | None = None

    @property
    def key(self) -> ScalarMappable:
        """For a colour bar."""
        return ScalarMappable(self.bands, self.palette)


def scale(values: pd.DataFrame, label: str, signed: bool = False, colours: str = "YlOrBr") -> Scale:
    """Bands that cover all but the most extreme 2% of `values`; about zero if `signed`."""
    sizes = np.abs(values.to_numpy(float))
    top = float(np.nanquantile(sizes, 0.98)) if np.isfinite(sizes).any() else 0.0
    edges = MaxNLocator(10).tick_values(-(top or 1) * signed, top or 1)
    palette = mpl.colormaps[style.DIVERGING if signed else colours]
    bands = BoundaryNorm(edges, palette.N, extend="both" if signed else "max")
    return Scale(label, bands, palette)


def outcomes(label: str) -> Scale:
    """For tests whose result is -1, 0 or 1."""
    colours = ListedColormap([OUTCOME_COLOURS[result] for result in (-1, 0, 1)])
    bands = BoundaryNorm([-1.5, -0.5, 0.5, 1.5], 3)
    return Scale(label, bands, colours, {-1: "loses", 0: "ties", 1: "wins"})


def by_site(
    values: pd.DataFrame, places: pd.DataFrame, outlines: Outlines, colours: Scale, columns: int = 3
) -> Figure:
    """A panel for each column of `values`, whose index is that of `places`.

    `places` has a `region` column. With `lat` and `lon` too the panels are maps.
    """
    count, mapped = values.shape[1], "lat" in places
    columns = min(columns, count)
    width = min(style.WIDTH, 2.4 + 3.0 * columns)
    height = (width - 1.3) / columns if mapped else 0.6 + 0.125 * len(places)
    figure, axes = forms.panels(count, columns, height, width, sharex=True, sharey=True)
    if mapped:
        figure.set_layout_engine("compressed")
    for ax, (title, column) in zip(axes, values.reindex(places.index).items(), strict=True):
        if mapped:
            _raster(ax, column, places, colours)
            _borders(ax, outlines)
        else:
            _bars(ax, column, places["region"], colours)
        ax.set_title(str(title))
        ax.label_outer()
    if mapped or colours.classes:
        shrink = min(1.0, 3.2 / figure.get_figheight())
        bar = figure.colorbar(colours.key, ax=axes, label=colours.label, shrink=shrink)
        if colours.classes:
            bar.set_ticks(list(colours.classes), labels=list(colours.classes.values()))
            bar.minorticks_off()
    else:
        figure.supxlabel(colours.label)
    return figure


def name_regions(ax: Axes, places: pd.DataFrame) -> None:
    """Write each region's name among its cells."""
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 2}
    for region, (lon, lat) in places.groupby("region")[["lon", "lat"]].mean().iterrows():
        ax.text(lon, lat, str(region), ha="center", va="center", weight="bold", bbox=box)


def _raster(ax: Axes, values: pd.Series, places: pd.DataFrame, colours: Scale) -> None:
    lat, lon = _gapless(places["lat"]), _gapless(places["lon"])
    field = np.full((len(lat), len(lon)), np.nan)
    field[lat.searchsorted(places["lat"]), lon.searchsorted(places["lon"])] = values
    ax.pcolormesh(lon, lat, field, cmap=colours.palette, norm=colours.bands)
    forms.outlines(ax, {}, latitude=places["lat"].mean())


def _gapless(centres: pd.Series) -> Floats:
    """The distinct centres, with those of empty rows or columns put back between them."""
    known = np.unique(centres)
    step = np.diff(known).min() if len(known) > 1 else 1.0
    ends = pairwise([known[0] - step, *known, known[-1] + step])
    runs = [np.linspace(a, b, round((b - a) / step), endpoint=False) for a, b in ends]
    return floats(np.concatenate(runs))


def _borders(ax: Axes, outlines: Outlines) -> None:
    for rings in outlines.values():
        ax.add_collection(LineCollection(rings, colors=style.GREY, linewidths=0.3))
        ax.add_collection(LineCollection(_rim(rings), colors=style.BLACK, linewidths=0.7))
    if outlines:
        west, east, south, north = bounds(outlines, margin=1.5)
        ax.set(xlim=(west, east), ylim=(south, north))


def _rim(rings: Sequence[Floats]) -> list[Floats]:
    """The edges that no two states of a region share."""
    edges = Counter(
        tuple(sorted(edge))
        for ring in rings
        for edge in pairwise(map(tuple, ring.round(4).tolist()))
    )
    return [floats(edge) for edge, count in edges.items() if count == 1]


def _bars(ax: Axes, values: pd.Series, regions: pd.Series, colours: Scale) -> None:
    places = -np.arange(len(values))
    lengths = values.notna() * 1.0 if colours.classes else values
    fill = colours.key.to_rgba(values.to_numpy(float))
    ax.barh(places, lengths, color=fill, edgecolor=style.GREY, linewidth=0.4)
    ax.set_yticks(places, [f"{site} ({region})" for site, region in regions.items()], fontsize=7)
    ax.margins(y=0.01)
    if colours.classes:
        ax.set_xticks([])
