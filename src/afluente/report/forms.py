"""Figure forms that chapters share. Each draws on axes that `panels` made."""

import itertools
import math
from collections.abc import Mapping, Sequence

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from afluente.data.geography import Outlines
from afluente.report import style


def panels(
    count: int = 1,
    columns: int = 1,
    height: float = 3.0,
    width: float = style.WIDTH,
    *,
    sharex: bool = False,
    sharey: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, each row `height` inches tall."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(width, height * rows + 0.5), layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend(figure: Figure, columns: int = 7) -> None:
    """One legend above all panels, with each label once."""
    entries: dict[str, Artist] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside upper center", ncols=columns)


def date_axis(ax: Axes, ticks: int = 7) -> None:
    locator = mdates.AutoDateLocator(minticks=2, maxticks=ticks)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, show_offset=False))


def log_axis(ax: Axes, which: str = "x") -> None:
    """A logarithmic scale, labelled in plain numbers."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = sorted(axis.get_view_interval())
    steps = (1, 1.5, 2, 3, 5, 7) if high < 12 * low else (1, 2, 5) if high < 200 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=5 if high > 1e4 * low else 7))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def lines(ax: Axes, series: pd.DataFrame, width: float | None = None) -> None:
    """One line per column, in its model's colour."""
    for model, values in series.items():
        ax.plot(series.index, values, linewidth=width, **style.line(str(model)))
    if isinstance(series.index, pd.DatetimeIndex):
        date_axis(ax)


def boxes(
    ax: Axes, values: pd.DataFrame, colours: Mapping[str, str] | None = None, outliers: bool = True
) -> None:
    """One horizontal box per column, the first at the top."""
    drawn = ax.boxplot(
        [column.dropna() for _, column in values.items()],
        orientation="horizontal",
        positions=-np.arange(values.shape[1]),
        widths=0.65,
        patch_artist=True,
        showfliers=outliers,
        manage_ticks=False,
        medianprops={"color": style.BLACK},
        flierprops={"markersize": 2.5, "markeredgecolor": style.GREY},
    )
    ax.set_yticks(-np.arange(values.shape[1]), [str(name) for name in values])
    for box, name in zip(drawn["boxes"], values, strict=True):
        box.set(facecolor=(colours or {}).get(name) or style.colour(name), alpha=0.8, linewidth=0.6)


def grouped_bars(ax: Axes, values: pd.DataFrame, colours: Sequence[str] = style.PALETTE) -> None:
    """A group of horizontal bars for each row, one bar per column."""
    thickness = 0.8 / values.shape[1]
    for i, (name, column) in enumerate(values.items()):
        places = 0.4 - thickness * (i + 0.5) - np.arange(len(values))
        ax.barh(places, column, thickness, label=str(name), color=colours[i % len(colours)])
    ax.set_yticks(-np.arange(len(values)), [str(name) for name in values.index])
    ax.axvline(0, color=style.BLACK, linewidth=0.7)
    ax.margins(y=0.01)


def heatmap(ax: Axes, values: pd.DataFrame, label: str, limit: float | None = None) -> None:
    """A table as colours: diverging within ±`limit` if that is given, else sequential."""
    low, colours = (None, "viridis") if limit is None else (-limit, style.DIVERGING)
    image = ax.imshow(values.to_numpy(float), cmap=colours, vmin=low, vmax=limit, aspect="auto")
    names = [str(name) for name in values.columns]
    ax.set_xticks(range(len(names)), names, rotation=90 if len("".join(names)) > 40 else 0)
    ax.set_yticks(range(len(values)), [str(name) for name in values.index])
    ax.figure.colorbar(image, ax=ax, label=label)


def outlines(ax: Axes, shapes: Outlines, latitude: float = -15) -> None:
    """Borders on axes of longitude and latitude, true to scale at `latitude`."""
    for rings in shapes.values():
        for ring in rings:
            ax.plot(*ring.T, color=style.GREY, linewidth=0.5, zorder=1)
    ax.set_aspect(1 / math.cos(math.radians(latitude)))
    ax.set(xlabel="longitude (°)", ylabel="latitude (°)")


def label_points(ax: Axes, x: Sequence[float], y: Sequence[float], names: Sequence[str]) -> None:
    """Name each point on whichever side is furthest from other points and names."""
    ax.get_figure(root=True).draw_without_rendering()  # type: ignore[union-attr]
    places = ax.transData.transform(np.column_stack([x, y])) * 72 / ax.figure.dpi
    taken = list(places)
    sides = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
    for index, name in enumerate(names):
        if not name:
            continue
        reach = np.array([5 + 2.3 * len(name), 8])
        others = np.delete(taken, index, axis=0)
        apart = np.abs((places[index] + sides * reach)[:, None] - others) / (2 * reach)
        offset = sides[apart.max(axis=2).min(axis=1, initial=1).argmax()] * reach
        taken.append(places[index] + offset)
        ax.annotate(
            name,
            (x[index], y[index]),
            tuple(offset),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=7.5,
        )


def site_map(places: pd.DataFrame, borders: Outlines, margin: float) -> Figure:
    """Named points from `latitude, longitude, kind`, with `margin` degrees around them."""
    figure, (ax,) = panels(height=4.6)
    outlines(ax, borders, latitude=places["latitude"].mean())
    for (kind, group), marker in zip(places.groupby("kind"), itertools.cycle("so^Dv")):
        ax.scatter(group["longitude"], group["latitude"], marker=marker, s=28, label=kind, zorder=2)
    east, north = list(places["longitude"]), list(places["latitude"])
    ax.set_xlim(min(east) - 3 * margin, max(east) + margin)
    ax.set_ylim(min(north) - margin, max(north) + margin)
    if borders:
        inset = ax.inset_axes((0.01, 0.02, 0.24, 0.45))
        outlines(inset, borders)
        inset.plot(np.mean(east), np.mean(north), "*", color=style.RED, markersize=10)
        inset.set(xticks=[], yticks=[], xlabel="", ylabel="")
        inset.spines[:].set_visible(True)
    legend(figure)
    label_points(ax, east, north, list(places.index))
    for name in ax.texts:  # over the borders, under the points
        name.set(bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5}, zorder=1.5)
    return figure
