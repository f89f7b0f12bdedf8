"""Figure forms that chapters share. Each draws on axes that `panels` or `facets` made.

seaborn is imported only by the forms that use it, as the command line's figures need none of them.
"""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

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


@contextmanager
def facets(
    rows: pd.DataFrame,
    by: str,
    columns: int = 3,
    height: float = 3.0,
    width: float = style.WIDTH,
    models: Sequence[str] = (),
    **options: Any,
) -> Iterator[Any]:
    """A seaborn `FacetGrid` to draw on, with a titled panel for each value of the column `by`.

    Its `figure` is sized and laid out as by `panels`, and leaves pyplot when the block ends, so
    that a notebook does not show it twice. With `models`, which are values of the column
    `model`, whatever is mapped is drawn once for each, in its own colour and line style.
    """
    import matplotlib.pyplot as plt

    if models:
        dashes = [style.line(model)["linestyle"] for model in models]
        options |= {"hue": "model", "hue_order": models, "hue_kws": {"linestyle": dashes}}
        options |= {"palette": [style.colour(model) for model in models]}
    order = list(rows[by].unique())
    columns = min(columns, len(order))
    with _seaborn() as sns:
        grid = sns.FacetGrid(rows, col=by, col_order=order, col_wrap=columns, **options)
        grid.figure.set_size_inches(width, height * math.ceil(len(order) / columns) + 0.5)
        try:
            yield grid
        finally:
            plt.close(grid.figure)
    grid.set_titles("{col_name}", size=plt.rcParams["axes.titlesize"])
    grid.figure.set_layout_engine("constrained")


def labelled(grid: Any, x: str, y: str = "") -> Figure:
    """The figure of a grid from `facets`, with one label along each of its sides."""
    figure: Figure = grid.set(xlabel="", ylabel="").figure
    figure.supxlabel(x)
    if y:
        figure.supylabel(y)
    return figure


@contextmanager
def _seaborn() -> Iterator[Any]:
    """The seaborn module, without two warnings that say nothing about our figures."""
    import seaborn as sns

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "vert: bool")  # how seaborn 0.13 orients a box plot
        warnings.filterwarnings("ignore", "Tight layout not applied")  # `facets` replaces it
        yield sns


def legend(figure: Figure, columns: int = 7) -> None:
    """One legend above all panels, with each label once."""
    entries: dict[str, Artist] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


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


def boxplot(data: pd.DataFrame, **keywords: Any) -> None:
    """`seaborn.boxplot` of the column `value` in our style, to call or to map over `facets`."""
    if not np.isfinite(data["value"].to_numpy(float)).any():
        return  # seaborn fails where there is nothing to draw
    look = {
        "width": 0.7,
        "saturation": 1,
        "linecolor": style.BLACK,
        "linewidth": 0.7,
        "legend": False,
        "boxprops": {"alpha": 0.8},  # for the median to show on a dark colour
        "medianprops": {"linewidth": 1},
        "flierprops": {"markersize": 2.5, "markeredgecolor": style.GREY},
    }
    with _seaborn() as sns:
        sns.boxplot(data, **look | keywords)


def boxes(
    ax: Axes, values: pd.DataFrame, colours: Mapping[str, str] | None = None, outliers: bool = True
) -> None:
    """One horizontal box per column, the first at the top."""
    palette = {str(name): (colours or {}).get(name) or style.colour(str(name)) for name in values}
    rows = _long(values)
    boxplot(rows, x="value", y="column", hue="column", palette=palette, showfliers=outliers, ax=ax)
    ax.set(xlabel="", ylabel="")


def dots(ax: Axes, values: pd.Series, colours: Sequence[str] = ()) -> None:
    """One dot per value, on rows 0, 1, 2… from the top, by default in its model's colour."""
    names = [str(name) for name in values.index]
    palette = dict(zip(names, colours or map(style.colour, names), strict=True))
    with _seaborn() as sns:
        sns.stripplot(
            x=values.to_numpy(float),
            y=names,
            hue=names,
            palette=palette,
            jitter=False,
            legend=False,
            ax=ax,
        )
    ax.grid(axis="y", color=style.PALE, linewidth=0.5)


def grouped_bars(ax: Axes, values: pd.DataFrame, colours: Sequence[str] = style.PALETTE) -> None:
    """A group of horizontal bars for each row, one bar per column."""
    rows, palette = _long(values), dict(zip(map(str, values), itertools.cycle(colours)))
    with _seaborn() as sns:
        sns.barplot(
            rows,
            x="value",
            y="row",
            hue="column",
            palette=palette,
            saturation=1,
            errorbar=None,
            ax=ax,
        )
    ax.legend().remove()  # `legend` makes one for the whole figure
    ax.axvline(0, color=style.BLACK, linewidth=0.7)
    ax.set(xlabel="", ylabel="")


def _long(values: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell: the names of its `column` and its `row`, and its `value`."""
    names = itertools.product(map(str, values.columns), map(str, values.index))
    cells = pd.DataFrame(names, columns=["column", "row"])
    return cells.assign(value=values.astype(float).to_numpy().ravel("F"))


def heatmap(ax: Axes, values: pd.DataFrame, label: str, limit: float | None = None) -> None:
    """A table as colours: diverging within ±`limit` if that is given, else sequential."""
    low, colours = (None, "viridis") if limit is None else (-limit, style.DIVERGING)
    look = {"cmap": colours, "vmin": low, "vmax": limit, "cbar_kws": {"label": label}}
    with _seaborn() as sns:
        sns.heatmap(values.astype(float), xticklabels=True, yticklabels=True, ax=ax, **look)
    ax.tick_params("x", labelrotation=90 if len("".join(map(str, values))) > 40 else 0)
    ax.tick_params("y", labelrotation=0)
    ax.set(xlabel="", ylabel="")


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
