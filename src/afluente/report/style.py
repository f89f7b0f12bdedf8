"""One look for every figure, with colours that colour-blind readers can tell apart."""

import zlib
from typing import Any

import matplotlib as mpl
from cycler import cycler

# Okabe and Ito's palette, and three of Paul Tol's muted colours.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PINK, SKY, WINE, INDIGO, OLIVE = "#CC79A7", "#56B4E9", "#882255", "#332288", "#999933"
BLACK, GREY, PALE = "#111111", "#777777", "#DDDDDD"
PALETTE = (BLUE, ORANGE, GREEN, RED, PINK, SKY, WINE, INDIGO, OLIVE)
DIVERGING = "RdBu"
WIDTH = 9.0

# Models that share a colour never share a legend.
_MODELS = {
    BLUE: [
        "ARIMA", "cSA", "B1", "R1", "H1", "A", "GEFS", "eMG", "GR4J", "MLP", "Model 1", "arima",
        "MLR",
    ],
    ORANGE: [
        "ETS", "cSM", "B2", "R2", "H2", "RNN", "B", "CFS", "VS-eMG", "boosting", "GR4J low",
        "Model 2", "dynamical", "analogues",
    ],
    GREEN: [
        "ANN", "cANN", "B3", "R3", "H3", "GRU", "C", "VSA-eMG", "Model 3", "linear",
        "ridge, main indices", "log linear",
    ],
    RED: [
        "SVR", "cSVR", "R4", "H4", "D", "MVS-eMG", "BMA", "BRNN", "Model 4", "blend", "SVM",
    ],
    PINK: [
        "ELM", "cCP", "H5", "MVSA-eMG", "GR4J median", "BLSTM", "Model 5", "elm",
        "damped persistence",
    ],
    INDIGO: [
        "LSTM", "GR4J high", "forest", "C2 nearest", "lstm", "ridge",
    ],
    SKY: [
        "cMV", "SMAP/ONS", "BGRU", "C1 mean", "ets",
    ],
    WINE: [
        "best member", "least squares", "momentum", "C4 membership",
    ],
    OLIVE: [
        "GR4J dry", "ridge on changes", "C3 distance", "Theta", "theta",
    ],
    BLACK: [
        "observed", "perfect foresight",
    ],
}  # fmt: skip
_COLOURS = {model: colour for colour, models in _MODELS.items() for model in models}
_NAIVE = {
    "random guess": "--",
    "persistence": ":",
    "seasonal naive": "--",
    "climatology": "-.",
    "drift": (0, (5, 5)),
}


def colour(model: str) -> str:
    """The same in every figure. Naive forecasts are grey; a new name picks its own for good."""
    if model in _NAIVE:
        return GREY
    return _COLOURS.get(model, PALETTE[zlib.crc32(model.encode()) % len(PALETTE)])


def line(model: str) -> dict[str, Any]:
    """Keywords for `Axes.plot` that draw and label a model."""
    return {"color": colour(model), "linestyle": _NAIVE.get(model, "-"), "label": model}


def use_style() -> None:
    """Set matplotlib's defaults for the rest of the process."""
    mpl.rcParams.update(
        {
            "axes.prop_cycle": cycler(color=PALETTE),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlelocation": "left",
            "axes.titlesize": 9.5,
            "axes.formatter.useoffset": False,
            "figure.labelsize": 9,
            "figure.titlesize": 10.5,
            "font.size": 9,
            "legend.frameon": False,
            "lines.linewidth": 1.3,
            "lines.markersize": 4,
            "pdf.fonttype": 42,
            "text.parse_math": False,  # a "$" in a unit or a site's name is just a character
            "xtick.labelsize": 8,
            "ytick.labelsize": 8,
        }
    )
