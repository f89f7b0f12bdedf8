"""A thesis's printed numbers, set beside ours in tables and drawn into figures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from afluente.report import forms, style

_MARKS = {
    "no": ("does not match", style.RED, "x"),
    "yes": ("matches", style.BLUE, "o"),
    "": ("substitute data", style.GREY, "+"),
}
_LINEAR_SHARE = 0.05  # of the values, the nearest to zero, lie on the linear part of an axis


def with_printed(ours: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    """`ours` with the thesis's value after each column that has one, matched on the index."""
    joined = ours.join(printed.add_suffix("_thesis").dropna(axis=1, how="all"))
    return joined[[c for name in ours for c in (name, f"{name}_thesis") if c in joined]]


def mark_printed(ax: Axes, printed: pd.Series, label: str = "thesis") -> None:
    """Draw the thesis's values as open diamonds on boxes, bars or strips.

    Each goes to the category that its index names, along whichever axis has those names. A name
    may repeat, and one that the plot lacks is left out.
    """
    names = printed.index.map(str)
    along_y, along_x = _categories(ax.yaxis), _categories(ax.xaxis)
    horizontal = names.isin(list(along_y)).any()
    places = names.map(along_y if horizontal else along_x).to_numpy(float)
    if (shown := ~np.isnan(places) & printed.notna().to_numpy()).any():
        point = printed[shown], places[shown]
        look = {"marker": "D", "s": 22, "facecolor": "white", "edgecolor": style.BLACK}
        ax.scatter(*(point if horizontal else point[::-1]), label=label, zorder=5, **look)  # type: ignore[arg-type]


def _categories(axis: Axis) -> dict[str, float]:
    """The place of each name, also on a shared axis that does not show its labels."""
    places = list(axis.get_ticklocs())
    return dict(zip(axis.get_major_formatter().format_ticks(places), places, strict=True))


def printed_against_ours(rows: pd.DataFrame) -> Figure:
    """The rows of `fidelity.csv`, in a panel for each kind. A perfect match lies on the line."""
    kinds = rows.dropna(subset="ours").groupby("kind", sort=False)
    figure, axes = forms.panels(len(kinds), 3, height=3.1, width=1.5 + 2.5 * max(len(kinds), 2))
    for ax, (kind, cells) in zip(axes, kinds, strict=True):
        values = cells[["printed", "ours"]].to_numpy(float)
        sizes = np.abs(values[values != 0]) if values.any() else np.ones(1)
        linear = 10 ** np.ceil(np.log10(np.quantile(sizes, _LINEAR_SHARE)))
        ax.set_xscale("symlog", linthresh=linear)
        ax.set_yscale("symlog", linthresh=linear)
        ends = [values.min(), values.max()]
        ax.plot(ends, ends, color=style.GREY, linewidth=0.7, zorder=1)
        for match, (label, colour, marker) in _MARKS.items():
            if len(own := cells[cells["match"] == match]):
                look = {"color": colour, "marker": marker, "alpha": 0.6, "linewidths": 0.8}
                ax.scatter(own["printed"], own["ours"], 12, label=label, **look)  # type: ignore[arg-type]
        for axis in ax.xaxis, ax.yaxis:
            axis.get_major_locator().set_params(numticks=6)  # type: ignore[call-arg]
            axis.set_major_formatter("{x:g}")
        ax.set(
            title=f"{kind}: {len(cells)} numbers", xlabel="printed (in its own unit)", ylabel="ours"
        )
        ax.tick_params(axis="x", labelrotation=90)
    forms.legend(figure)
    return figure
