"""The chapter's figures. Numbers refer to Torres (2024), chapter 4."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from afluente.data.curves import month_number
from afluente.evaluation import trading
from afluente.report import forms, style
from afluente.report.claims import PROTOCOL_TITLES
from afluente.studies.prices.market import Market
from afluente.studies.prices.networks import KINDS
from afluente.studies.prices.outcome import MOMENTUM, PERFECT, RANDOM, Outcome

_LABELS = {"mae": "MAE ({})", "mape": "MAPE (%)", "bias": "bias ({})", "rmse": "RMSE ({})"}
_LABELS |= {
    "mse": "MSE (({})²)",
    "nse": "NSE",
    "willmott": "Willmott's d",
    "correlation": "Pearson's r",
}


def overview(market: Market, unit: str) -> Figure:
    """Figure 29. The spread of each day's deals needs the trades themselves."""
    level = market.curve.by_maturity(market.maturities)
    series = {f"forward prices ({unit})": level}
    if market.trades is not None:
        deals = market.trades[
            market.trades["delivery"] == month_number(pd.DatetimeIndex(market.trades["time"])) + 1
        ]
        daily = deals.groupby(deals["time"].dt.normalize())["price"].agg(
            ["max", "min", "mean", "median", "std"]
        )
        series[f"M+1 deals ({unit})"] = daily.drop(columns="std")
        series[f"their spread ({unit})"] = daily[["std"]].assign(range=daily["max"] - daily["min"])
    for name, table in market.inputs.items():
        series[f"{name} ({market.units[name]})".removesuffix(" ()")] = table[
            level.index[0] : level.index[-1]
        ]
    figure, axes = forms.panels(len(series), 2, height=1.9)
    for ax, (title, table) in zip(axes, series.items(), strict=True):
        for name, values in table.items():
            ax.plot(values.dropna(), linewidth=0.7, label=name)
        ax.set(title=title)
        forms.date_axis(ax)
        if table.shape[1] > 1:
            low, high = ax.get_ylim()
            ax.set_ylim(low, high + (high - low) / 4)  # room for the legend
            ax.legend(ncols=4, fontsize=7, loc="upper left", columnspacing=1).set_in_layout(False)
    return figure


def _sorted_curves(ax: Axes, values: pd.Series, groups: pd.Series, title: str) -> None:
    """A category keeps its colour in a panel where an earlier one has no setting."""
    for group, own in values.groupby(groups, observed=False):
        shares = (np.arange(len(own)) + 0.5) / len(own)
        ax.plot(shares, own.sort_values(), ".-", label=str(group) if len(own) else None)
    ax.set(title=title)
    ax.legend(fontsize=7)


def by_shape(search: pd.DataFrame, metrics: Sequence[str], unit: str) -> Figure:
    """Figures 30 and 35: the GRU's settings in order of each metric, by depth and by width."""
    figure, axes = forms.panels(2 * len(metrics), len(metrics), height=2.0, sharex=True)
    cells = ((factor, metric) for factor in ("layers", "units") for metric in metrics)
    for ax, (factor, metric) in zip(axes, cells, strict=True):
        _sorted_curves(ax, search[metric], search[factor], f"by {factor}")
        ax.set(ylabel=_LABELS[metric].format(unit))
    figure.supxlabel("share of the settings")
    return figure


def by_input(search: pd.DataFrame, inputs: Sequence[str], unit: str) -> Figure:
    """Figure 32: the GRU's MAE by the lags of each input, and by how many sites it takes."""
    used = [name for name in inputs if name in search]
    lags = search["lags"].astype(int).astype("category")
    groups = {
        f"{name}, lags": lags.cat.add_categories("left out").where(search[name] > 0, "left out")
        for name in used
    }
    groups["price, lags"] = search["lags"]
    groups["outside inputs"] = search["outside"].gt(0).map({True: "some", False: "none"})
    groups |= {f"{name}, sites": search[name] for name in used if search[name].max() > 1}
    figure, axes = forms.panels(len(groups), 4, height=2.0, sharey=True)
    for ax, (title, group) in zip(axes, groups.items(), strict=True):
        _sorted_curves(ax, search["mae"], group, title)
    figure.supxlabel("share of the settings")
    figure.supylabel(f"MAE ({unit})")
    return figure


def best_gru(outcome: Outcome, unit: str) -> Figure:
    """Figure 31."""
    level, change = outcome.test.panel.level.iloc[outcome.test.rows], outcome.test.change
    forecast = outcome.forecasts["GRU"].mean(axis=0)
    figure, axes = forms.panels(level.shape[1], 3, height=2.4, sharey=True)
    for i, (ax, (name, price)) in enumerate(zip(axes, level.items(), strict=True)):
        paths = {
            "observed": price.to_numpy() + change[:, i],
            "GRU": price.to_numpy() + forecast[:, i],
        }
        forms.lines(ax, pd.DataFrame(paths, outcome.times), width=1)
        ax.vlines(outcome.times, 0, forecast[:, i] - change[:, i], style.GREY, label="error")
        ax.set(title=name)
        forms.date_axis(ax, 5)
    axes[0].set(ylabel=f"price ({unit})")
    forms.legend(figure)
    return figure


def running_gains(outcomes: Sequence[Outcome], money: str) -> Figure:
    """Figure 33, over the range in which nine in ten coin-tossers stay."""
    figure, axes = forms.panels(len(outcomes), 3, height=3.0)
    for ax, outcome in zip(axes, outcomes, strict=True):
        steps = trading.returns(np.ones(len(outcome.times)), outcome.test.change)
        band = 1.645 * np.sqrt(np.cumsum(steps**2))
        ax.fill_between(outcome.times, -band, band, color=style.PALE, label="luck, 90%")
        forms.lines(ax, outcome.gains[[*KINDS, MOMENTUM, RANDOM]].cumsum(), width=1)
        ax.set(title=f"{PROTOCOL_TITLES[outcome.protocol]}\n{outcome.name}")
        forms.date_axis(ax, 5)
    axes[0].set(ylabel=f"running gain before costs ({money})")
    forms.legend(figure, columns=5)
    return figure


def gain_details(outcome: Outcome, money: str) -> Figure:
    """Figure 34."""
    figure, (left, right) = forms.panels(2, 2, height=2.7)
    forms.lines(left, outcome.gains[["LSTM", "BRNN", PERFECT]].cumsum())
    left.set(ylabel=f"running gain ({money})")
    gains = outcome.gains[["LSTM", "BRNN", MOMENTUM]]
    edges = np.linspace(-1, 1, 13) * gains.abs().max(axis=None)
    look = {"palette": {model: style.colour(model) for model in gains}, "alpha": 1, "linewidth": 0}
    sns.histplot(
        gains,
        bins=edges,
        stat="percent",
        common_norm=False,
        multiple="dodge",
        shrink=0.8,
        legend=False,
        ax=right,
        **look,
    )
    left.plot([], **style.line(MOMENTUM))  # for the legend, as only the histogram shows it
    right.set(xlabel=f"gain per step ({money})", ylabel="steps (%)")
    forms.legend(figure)
    return figure
