"""Neural networks as scikit-learn regressors."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self, get_args

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Floats, floats
from afluente.models.neural.architecture import ACTIVATIONS, Architecture, Kind
from afluente.models.neural.training import Learner, LossName, Recipe, train
from afluente.models.saving import read_model, write_model

Samples = tuple[ArrayLike, ArrayLike]


class Network(RegressorMixin, BaseEstimator):
    """An MLP, RNN, LSTM or GRU, or a bidirectional form, trained by Adam. Scale the data first.

    Args:
        kind: "mlp", "rnn", "lstm", "gru", "brnn", "blstm" or "bgru".
        channels: Variables per time step. A row holds the first variable's steps, then the
            second's, and so on. None reads the whole row as a single step.
        activation: "tanh", "relu" or "leaky_relu"; by default relu in an MLP and tanh otherwise.
        dropout: Share of each hidden layer's outputs dropped in training.
        loss: "squared", "absolute", or "quantile" to learn the levels in `quantiles`.
        patience: Stop after this many epochs without a lower validation loss, and keep the best
            weights. The last `validation_fraction` of the rows is held out, unless `fit` is given
            validation data.
        accelerator: Passed to Lightning's Trainer.

    Attributes:
        learning_curve_: Training and validation loss by epoch.
        diverged_: Whether the loss overflowed. Such a network warns, and predicts NaN.
    """

    def __init__(
        self,
        kind: Kind = "lstm",
        units: int = 25,
        layers: int = 1,
        *,
        channels: int | None = 1,
        activation: str | None = None,
        dropout: float = 0.0,
        loss: LossName = "squared",
        quantiles: Sequence[float] = (0.1, 0.5, 0.9),
        learning_rate: float = 0.01,
        batch_size: int = 64,
        epochs: int = 100,
        shuffle: bool = True,
        patience: int | None = None,
        validation_fraction: float = 0.2,
        accelerator: str = "cpu",
        random_state: int | None = None,
    ) -> None:
        self.kind = kind
        self.units = units
        self.layers = layers
        self.channels = channels
        self.activation = activation
        self.dropout = dropout
        self.loss = loss
        self.quantiles = quantiles
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.epochs = epochs
        self.shuffle = shuffle
        self.patience = patience
        self.validation_fraction = validation_fraction
        self.accelerator = accelerator
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike, validation: Samples | None = None) -> Self:
        fit_together([self], [(X, y)], [validation])
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Shaped as the training target. Under quantile loss, the level nearest the median."""
        if self.loss != "quantile":
            return self._outputs(X)[..., 0]
        return self.predict_quantiles(X)[..., np.abs(floats(self.quantiles) - 0.5).argmin()]

    def predict_quantiles(self, X: ArrayLike) -> Floats:
        """As `predict`, with a last axis of `quantiles`, sorted so that they never cross."""
        if self.loss != "quantile":
            raise ValueError("Quantiles need a network trained with loss='quantile'.")
        return np.sort(self._outputs(X), axis=-1)

    def _outputs(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=np.float64)
        with torch.no_grad():
            inputs = torch.tensor(rows.T.copy()[None])
            output = self.architecture_.forward(torch.tensor(self.weights_[None]), inputs)
        values = floats(output[0].T.numpy()).reshape(len(rows), *self.target_shape_, -1)
        return np.full_like(values, np.nan) if self.diverged_ else values

    def _plan(self, samples: Samples, validation: Samples | None) -> tuple[Recipe, Learner]:
        self._check_settings()
        x, y = validate_data(self, *samples, y_numeric=True, multi_output=True, dtype=np.float64)
        self.target_shape_: tuple[int, ...] = y.shape[1:]
        y = floats(y).reshape(len(x), -1)
        held = None
        if validation is not None:
            rows, target = validate_data(self, *validation, reset=False, multi_output=True)
            held = floats(rows), floats(target).reshape(len(rows), y.shape[1])
        elif self.patience is not None:
            cut = len(x) - max(1, round(len(x) * self.validation_fraction))
            if cut < 1:
                raise ValueError(f"{len(x)} sample(s) are too few for early stopping.")
            (x, y), held = (x[:cut], y[:cut]), (x[cut:], y[cut:])
        channels = self.channels or x.shape[1]
        if x.shape[1] % channels:
            raise ValueError(f"{x.shape[1]} columns do not divide into {channels} channels.")
        levels = tuple(self.quantiles) if self.loss == "quantile" else ()
        self.architecture_: Architecture = Architecture(
            self.kind,
            x.shape[1] // channels,
            channels,
            self.units,
            self.layers,
            y.shape[1] * max(len(levels), 1),
            self.activation or ("relu" if self.kind == "mlp" else "tanh"),
        )
        shared = self.loss, levels, self.dropout, self.batch_size, self.shuffle, self.accelerator
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31 - 1))
        learner = Learner((x, y), held, rng, self.learning_rate, self.epochs, self.patience)
        return Recipe(self.architecture_, *shared), learner

    def _check_settings(self) -> None:
        levels = [0, *self.quantiles, 1]
        rules = {
            "kind": (self.kind in get_args(Kind), f"one of {get_args(Kind)}"),
            "loss": (self.loss in get_args(LossName), f"one of {get_args(LossName)}"),
            "activation": (self.activation in (None, *ACTIVATIONS), f"one of {list(ACTIVATIONS)}"),
            "dropout": (0 <= self.dropout < 1, "at least 0 and below 1"),
            "learning_rate": (self.learning_rate > 0, "positive"),
            "validation_fraction": (0 < self.validation_fraction < 1, "between 0 and 1"),
            "quantiles": (len(levels) > 2 and all(np.diff(levels) > 0), "rising, within (0, 1)"),
        }
        for name in ("units", "layers", "batch_size", "epochs", "patience", "channels"):
            rules[name] = (getattr(self, name) is None or getattr(self, name) >= 1, "at least 1")
        for name, (holds, rule) in rules.items():
            if not holds:
                raise ValueError(f"{name} must be {rule}; got {getattr(self, name)!r}.")

    def _adopt(self, weights: Floats, curve: ArrayLike, diverged: bool) -> None:
        self.weights_, self.diverged_ = weights, diverged
        self.learning_curve_ = pd.DataFrame(floats(curve), columns=["training", "validation"])
        self.learning_curve_.index = pd.RangeIndex(1, len(self.learning_curve_) + 1, name="epoch")

    def save(self, path: str | Path) -> None:
        """Write settings and weights as a NumPy archive, which holds no pickled code."""
        check_is_fitted(self)
        header = {
            "architecture": asdict(self.architecture_),
            "target_shape": self.target_shape_,
            "diverged": self.diverged_,
        }
        write_model(path, self, header, weights=self.weights_, curve=self.learning_curve_)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read what `save` wrote."""
        network: Self
        network, header, arrays = read_model(path, cls)
        network.architecture_ = Architecture(**header["architecture"])
        network.target_shape_ = tuple(header["target_shape"])
        network._adopt(arrays["weights"], arrays["curve"], header["diverged"])
        return network

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[no-untyped-call]
        tags.target_tags.multi_output = True
        return tags


def fit_together(
    networks: Sequence[Network],
    samples: Sequence[Samples],
    validation: Sequence[Samples | None] | None = None,
) -> None:
    """Fit each network to its own (X, y), as `fit` would, but many times faster.

    Networks that differ only in data, seed, learning rate, epochs and patience share one batch.
    """
    batches = defaultdict(list)
    held_out = validation or [None] * len(networks)
    for network, own, held in zip(networks, samples, held_out, strict=True):
        recipe, learner = network._plan(own, held)
        batches[recipe].append((network, learner))
    for recipe, members in batches.items():
        weights = train(recipe, [learner for _, learner in members])
        for (network, learner), row in zip(members, weights, strict=True):
            network._adopt(row, learner.curve, learner.diverged)
            if learner.diverged:
                message = (
                    f"{network!r} diverged in epoch {len(learner.curve)} and will predict NaN. "
                    "Scale the data or lower the learning rate."
                )
                warnings.warn(message, ConvergenceWarning, stacklevel=2)
