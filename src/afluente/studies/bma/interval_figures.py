"""What the thesis lacks: calibration at every site, and a posterior as ArviZ draws it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from afluente.combine.bma.pymc_model import arviz
from afluente.evaluation.distributions import PIT_BINS
from afluente.forecasting.site_combination import RAW
from afluente.report import forms, style
from afluente.studies.bma.averaging import LEADS
from afluente.studies.bma.intervals import BEFORE, Verified

_COLOURS = style.RED, style.BLUE, style.ORANGE, style.GREEN
_REPLICATES = 60  # curves in a predictive check; more would hide the observed one


def by_lead(verified: Verified, models: Sequence[str]) -> Figure:
    """Solid after calibration, and dashed before."""
    figure, axes = forms.panels(3, 3, height=3)
    table = verified.by_lead()
    labels = {
        "crps_ratio": "CRPS over the raw ensemble's",
        "coverage_90": "inside the 90% interval (%)",
        "site_miss": "a site's mean miss of 90% (points)",
    }
    for ax, (column, label) in zip(axes, labels.items(), strict=True):
        for model, colour in zip(models, _COLOURS, strict=False):
            ax.plot(table.loc[model, column], "o-", markersize=3, color=colour, label=model)
            ax.plot(table.loc[model + BEFORE, column], "--", linewidth=0.9, color=colour)
        ax.set(xlabel="lead (days)", ylabel=label, xticks=LEADS)
    axes[1].axhline(90, color=style.GREY, linewidth=0.8, zorder=0)
    axes[2].set_ylim(bottom=0)
    forms.legend(figure)
    return figure


def pit(verified: Verified, models: Sequence[str]) -> Figure:
    """A row for each lead: the raw ensemble, then each form before and after calibration."""
    shown = [RAW, *(model + ending for model in models for ending in (BEFORE, ""))]
    figure, axes = forms.panels(len(LEADS) * len(shown), len(shown), 1.5, sharex=True, sharey=True)
    cells = ((lead, model) for lead in LEADS for model in shown)
    for ax, (lead, model) in zip(axes, cells, strict=True):
        counts = verified.pit.loc[model, lead].reindex(range(PIT_BINS), fill_value=0)
        colour = style.GREY if model == RAW else style.ORANGE if BEFORE in model else style.BLUE
        edges = np.arange(PIT_BINS) / PIT_BINS
        ax.bar(edges, counts / counts.mean(), 1 / PIT_BINS, align="edge", color=colour, ec="white")
        ax.axhline(1, color=style.BLACK, linewidth=0.8, linestyle="--")
        ax.set(title=model.replace(", ", ",\n") * (lead == LEADS[0]), ylabel=f"day {lead}")
        ax.label_outer()
    figure.supxlabel("forecast probability below the outcome")
    return figure


def trace(data: Any) -> Figure:
    """Each weight's density and draws. The chains should be hard to tell apart."""
    figure, axes = forms.panels(4, 2, height=2)
    shown = {"var_names": ["weights", "spreads"], "coords": {"lead": LEADS}}
    arviz.plot_trace(data, **shown, axes=np.array(axes).reshape(2, 2), show=False)
    names = data.posterior["member"].to_numpy(), [f"day {lead}" for lead in LEADS]
    for ax, labels in zip(axes[::2], names, strict=True):
        first_chain = [line for line in ax.lines if line.get_linestyle() == "-"]
        ax.legend(first_chain, labels, ncols=2, fontsize=7)
    return figure


def ranks(data: Any) -> Figure:
    """Each chain's ranks among all draws of a weight. They are flat if the chains agree."""
    figure, axes = forms.panels(data.posterior.sizes["member"], 4, height=1.8)
    arviz.plot_rank(data, var_names="weights", ax=np.array(axes), show=False)
    for ax, member in zip(axes, data.posterior["member"].to_numpy(), strict=True):
        ax.set(xlabel="", ylabel="")
        ax.set_title(member)
        ax.tick_params(labelsize=8)
    figure.supxlabel("rank among all draws")
    figure.supylabel("chain")
    return figure


def forest(data: Any) -> Figure:
    """The middle half of each weight, and its 90% interval."""
    figure, axes = forms.panels(height=2.6, width=6.5)
    options = {"combined": True, "hdi_prob": 0.9, "textsize": 9}
    arviz.plot_forest(data, var_names="weights", **options, ax=np.array(axes), show=False)
    axes[0].set_yticklabels(data.posterior["member"].to_numpy()[::-1])
    axes[0].set(xlabel="weight")
    return figure


def predictive(data: Any, label: str) -> Figure:
    """The distribution of the window's flows, among those that the posterior simulates."""
    figure, (ax,) = forms.panels(height=2.8, width=6.5)
    options = {"kind": "cumulative", "num_pp_samples": _REPLICATES, "textsize": 9}
    arviz.plot_ppc(data, **options, random_seed=0, ax=ax, show=False)
    observed = data.observed_data["outcome"]
    ax.set_xlabel(label, fontsize=9)
    ax.set(ylabel="share of flows below", xlim=(0, 1.5 * float(observed.max())))
    return figure
