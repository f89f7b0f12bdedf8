"""Figures of the search over C and γ."""

from typing import cast

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from afluente.report import forms, style
from afluente.report.results import numbered
from afluente.studies.chapter import Chapter
from afluente.studies.clustering.selection import Selection

LABELS = {"kge": "KGE", "nse": "NSE", "skill": "skill", "mare": "MARE"}


def heatmaps(scores: pd.DataFrame) -> Figure:
    """A panel per metric, with a tile of C by γ for each model, or for each sample of one model."""
    figure, axes = forms.panels(4, 1, 1.45, sharex=True)
    options = {name: scores.index.unique(name).sort_values() for name in scores.index.names}
    full = scores.reindex(pd.MultiIndex.from_product(options.values()))
    across, costs, gammas = scores.index.names[0], options["C"], options["gamma"]
    edges = np.arange(len(options[across])) * len(gammas)
    for ax, (metric, values) in zip(axes, full.items(), strict=True):
        mosaic = values.unstack([across, "gamma"]).sort_index(axis=1).sort_index(ascending=False)
        # The worst settings are orders of magnitude off, and would leave no colour for the rest.
        falling = metric == "mare"
        low, high = values.quantile([0, 0.8] if falling else [0.2, 1]).fillna(0)
        extend = "max" if falling else "min"
        bar = {"label": LABELS[metric], "extend": extend, "aspect": 12, "pad": 0.02}
        look = {"cmap": "viridis_r" if falling else "viridis", "vmin": low, "vmax": high}
        sns.heatmap(mosaic, xticklabels=False, yticklabels=False, cbar_kws=bar, ax=ax, **look)
        ax.vlines(edges[1:], 0, len(mosaic), "white", linewidth=4)
        ax.set_yticks(np.arange(len(costs)) + 0.5, [f"{c:g}" for c in mosaic.index], fontsize=7)
        ax.set(xlabel="")
    titles = [f"sample {name}" if across == "sample" else name for name in options[across]]
    axes[0].secondary_xaxis("top").set_ticks(edges + len(gammas) / 2, titles)
    names = [f"{gamma:g}" for _, gamma in mosaic]
    axes[-1].set_xticks(np.arange(len(names)) + 0.5, names, rotation=90, fontsize=7)
    axes[-1].set_xlabel("γ")
    return figure


def spread(scores: pd.DataFrame, means: pd.DataFrame) -> Figure:
    """Range, quartiles and median over the grid, for each model's samples and their mean."""
    models, samples = scores.index.unique("model"), scores.index.unique("sample").sort_values()
    each, mean, width = scores.reset_index(), means.reset_index(), len(samples) + 3
    each = each.assign(x=samples.get_indexer(each["sample"]), fill=each["model"])
    rows = pd.concat([each, mean.assign(x=len(samples), fill="mean")])
    rows["x"] += width * models.get_indexer(rows["model"])
    rows = rows.melt(["x", "fill"], list(scores), "metric")
    palette = {model: style.colour(model) for model in models} | {"mean": style.GREY}
    look = {"palette": palette, "whis": (0, 100), "showcaps": False, "native_scale": True}
    with forms.facets(rows, "metric", 1, height=1.5, sharey=False) as grid:
        grid.map_dataframe(forms.boxplot, x="x", y="value", hue="fill", **look)
    for metric, ax in grid.axes_dict.items():
        ax.set(title="", ylabel=LABELS[metric])
        if scores[metric].min() < -10:
            ax.set_yscale("symlog", linthresh=1, linscale=1)
            ax.autoscale(axis="y")
            ax.yaxis.set_major_formatter("{x:g}")
    ax.set_xticks(np.arange(len(models)) * width + len(samples) / 2, models)
    ax.set_xlabel(f"samples {samples[0]} to {samples[-1]} from the left, then their mean in grey")
    return cast(Figure, grid.figure)


def save_appendices(chapter: Chapter, selection: Selection) -> None:
    """Appendices B to E."""
    models = selection.train.index.unique("model")
    blank = " White: pairs that some sample did not pass on."
    for phase, letter, scores in (("train", "B", selection.train), ("test", "E", selection.shared)):
        items, each = numbered(f"Figure {letter}.", 1, 20), len(LABELS)
        for number, model in enumerate(models):
            chapter.figure(
                f"grid_{phase}_{model}",
                heatmaps(scores.loc[model]),
                items[each * number : each * (number + 1)],
                f"{model}, {phase} phase." + blank * (phase == "test"),
            )
        chapter.skip(items[each * len(models) :], f"This profile has {len(models)} models.")
    for phase, letter, scores in (("train", "C", selection.train), ("test", "D", selection.test)):
        note = f"Range, quartiles and median over the grid; {phase} phase."
        figure = spread(scores, selection.means[phase])
        chapter.figure(f"grid_{phase}_spread", figure, numbered(f"Figure {letter}.", 1, 5), note)
