"""Figures of the search over C and γ."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from afluente.report import forms, style
from afluente.report.results import numbered
from afluente.studies.chapter import Chapter
from afluente.studies.clustering.selection import Selection

LABELS = {"kge": "KGE", "nse": "NSE", "skill": "skill", "mare": "MARE"}


def heatmaps(scores: pd.DataFrame) -> Figure:
    """A panel per metric, of tiles of C by γ: one per model, or per model and sample."""
    by_sample = "sample" in scores.index.names
    figure, axes = forms.panels(4, 2, 3.0) if by_sample else forms.panels(4, 1, 1.45)
    options = {name: scores.index.unique(name).sort_values() for name in scores.index.names}
    across = options["sample" if by_sample else "model"]
    costs, gammas = options["C"][::-1], options["gamma"]
    down = options["model"] if by_sample else [""]
    height, width = len(costs) + 1, len(gammas) + 1
    for ax, (metric, values) in zip(axes, scores.items(), strict=True):
        full = values.reindex(pd.MultiIndex.from_product(options.values())).to_numpy()
        tiles = full.reshape(len(down), len(across), len(costs), len(gammas))[:, :, ::-1]
        spaced = np.pad(tiles, [(0, 0), (0, 0), (0, 1), (0, 1)], constant_values=np.nan)
        mosaic = spaced.transpose(0, 2, 1, 3).reshape(len(down) * height, -1)[:-1, :-1]
        # The worst settings are orders of magnitude off, and would leave no colour for the rest.
        falling = metric == "mare"
        low, high = values.quantile([0, 0.8] if falling else [0.2, 1])
        colours = "viridis_r" if falling else "viridis"
        image = ax.imshow(
            mosaic, colours, vmin=low, vmax=high, aspect="auto", interpolation="nearest"
        )
        figure.colorbar(
            image, label=LABELS[metric], extend="max" if falling else "min", aspect=12, pad=0.02
        )
        middles = np.arange(len(across)) * width + width / 2 - 1
        if by_sample:
            ax.set_xticks(middles, across)
            ax.set_yticks(np.arange(len(down)) * height + height / 2 - 1, down)
            ax.set_xlabel("sample")
            continue
        ax.set_yticks(range(len(costs)), [f"{cost:g}" for cost in costs], fontsize=7)
        ax.set(ylabel="C", xticks=[])
        if ax is axes[0]:
            ax.secondary_xaxis("top").set_ticks(middles, across)
        if ax is axes[-1]:
            places = (np.arange(len(across))[:, None] * width + np.arange(len(gammas))).ravel()
            ax.set_xticks(places, [f"{g:g}" for g in gammas] * len(across), rotation=90, fontsize=7)
            ax.set_xlabel("γ")
    if by_sample:
        figure.suptitle(
            f"In each tile, γ rises from {gammas[0]:g} to {gammas[-1]:g} rightwards and C from "
            f"{costs[-1]:g} to {costs[0]:g} upwards"
        )
    return figure


def spread(scores: pd.DataFrame, means: pd.DataFrame) -> Figure:
    """Range, quartiles and median over the grid, for each model's samples and their mean."""
    figure, axes = forms.panels(4, 1, 1.5, sharex=True)
    models, samples = scores.index.unique("model"), scores.index.unique("sample").sort_values()
    width = len(samples) + 3
    levels = [0, 0.25, 0.5, 0.75, 1]
    by_sample, overall = scores.groupby(["model", "sample"]), means.groupby("model")
    for ax, metric in zip(axes, scores, strict=True):
        each, mean = (part[metric].quantile(levels).unstack() for part in (by_sample, overall))
        for place, model in enumerate(models):
            rows = pd.concat([each.loc[model].reindex(samples), mean.loc[[model]]])
            low, q1, median, q3, high = rows.to_numpy().T
            x = place * width + np.arange(len(rows))
            colours = [style.colour(model)] * len(samples) + [style.GREY]
            ax.vlines(x, low, high, colours, linewidth=0.7)
            ax.vlines(x, q1, q3, colours, linewidth=6)
            ax.plot(x, median, "_", color=style.BLACK, markersize=6)
        ax.set_ylabel(LABELS[metric])
        if scores[metric].min() < -10:
            ax.set_yscale("symlog", linthresh=1, linscale=1)
            ax.yaxis.set_major_formatter("{x:g}")
    axes[-1].set_xticks(np.arange(len(models)) * width + len(samples) / 2, models)
    axes[-1].set_xlabel(
        f"samples {samples[0]} to {samples[-1]} from the left, then their mean in grey"
    )
    return figure


def save_appendices(chapter: Chapter, selection: Selection) -> None:
    """Appendices B to E."""
    blank = "White: pairs that some sample did not pass on."
    chapter.figure(
        "grid_train_by_sample",
        heatmaps(selection.train),
        numbered("Figure B.", 1, 20),
        "Training phase.",
    )
    chapter.figure(
        "grid_test_by_sample",
        heatmaps(selection.shared),
        numbered("Figure E.", 1, 20),
        f"Test phase. {blank}",
    )
    for phase, letter, scores in (("train", "C", selection.train), ("test", "D", selection.test)):
        note = f"Range, quartiles and median over the grid; {phase} phase."
        figure = spread(scores, selection.means[phase])
        chapter.figure(f"grid_{phase}_spread", figure, numbered(f"Figure {letter}.", 1, 5), note)
