"""The Lightning module that trains networks of one shape together."""

import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor

from afluente.data.arrays import Floats, floats
from afluente.models.neural.architecture import Architecture
from afluente.models.neural.online import DECAYS, EPSILON, train_epoch

LossName = Literal["squared", "absolute", "quantile"]


@dataclass(frozen=True)
class Recipe:
    """What the networks of one batch share."""

    architecture: Architecture
    loss: LossName
    quantiles: tuple[float, ...]
    dropout: float
    batch_size: int
    shuffle: bool
    accelerator: str


@dataclass
class Learner:
    """What each network has to itself. Training fills in the last three fields."""

    training: tuple[Floats, Floats]
    validation: tuple[Floats, Floats] | None
    rng: np.random.Generator
    learning_rate: float
    epochs: int
    patience: int | None
    curve: list[tuple[float, float]] = field(default_factory=list)
    kept_epoch: int = 0
    diverged: bool = False

    def record(self, training_loss: float, validation_loss: float) -> bool:
        """Note an epoch's losses, and say whether its weights are the ones to keep."""
        self.curve.append((training_loss, validation_loss))
        self.diverged = not math.isfinite(training_loss)
        best = self.curve[self.kept_epoch - 1][1] if self.kept_epoch else math.inf
        keep = not self.diverged and (self.patience is None or validation_loss < best)
        self.kept_epoch = len(self.curve) if keep else self.kept_epoch
        return keep

    @property
    def finished(self) -> bool:
        stalled = self.patience is not None and len(self.curve) - self.kept_epoch >= self.patience
        return self.diverged or stalled or len(self.curve) >= self.epochs


class NetworkBatch(pl.LightningModule):
    """Many networks as the rows of one parameter, each with its own data, Adam state and end.

    No operation mixes rows, so a network learns what it would have learnt alone, and one that
    diverges harms no other. A Lightning step is a whole epoch: for networks this small, the
    hooks around a step cost more than a mini-batch does.
    """

    moments: Tensor
    updates: Tensor
    kept: Tensor

    def __init__(self, recipe: Recipe, learners: Sequence[Learner]) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.recipe, self.learners = recipe, learners
        start = np.stack([recipe.architecture.initial_weights(one.rng) for one in learners])
        self.weights = torch.nn.Parameter(torch.tensor(start, dtype=torch.float32))
        self.register_buffer("moments", torch.zeros(2, *start.shape))
        self.register_buffer("updates", torch.zeros(len(learners), 1))
        self.register_buffer("kept", self.weights.detach().clone())

    def configure_optimizers(self) -> None:
        """None: torch's optimisers cannot give each row its own rate and step count."""

    def training_step(self, epoch: int) -> None:
        rows = [row for row, learner in enumerate(self.learners) if not learner.finished]
        active = [self.learners[row] for row in rows]
        weights = self.weights.detach()[rows].requires_grad_()
        moments, updates = self.moments[:, rows], self.updates[rows]
        training = self._train_epoch(active, weights, moments, updates)
        with torch.no_grad():
            self.weights[rows], self.moments[:, rows], self.updates[rows] = (
                weights,
                moments,
                updates,
            )
            training[~weights.sum(dim=1).isfinite()] = math.nan
            losses = zip(training.tolist(), self._validate(active, weights).tolist(), strict=True)
            better = [
                row
                for row, loss in zip(rows, losses, strict=True)
                if self.learners[row].record(*loss)
            ]
            self.kept[better] = self.weights[better]
        self.trainer.should_stop = all(learner.finished for learner in active)

    def _train_epoch(
        self, active: Sequence[Learner], weights: Tensor, moments: Tensor, updates: Tensor
    ) -> Tensor:
        """One pass over each network's rows. Returns their mean losses."""
        samples = [self._epoch_samples(learner) for learner in active]
        columns = [self._padded(part) for part in zip(*samples, strict=True)]
        rates = weights.new_tensor([[learner.learning_rate] for learner in active])
        total = weights.new_zeros(len(active))
        batches = (column.split(self.recipe.batch_size, dim=-1) for column in columns)
        for x, y, present, *kept in zip(*batches, strict=True):
            masks = [mask / (1 - self.recipe.dropout) for mask in kept]
            count = present.sum(dim=-1)
            loss = self._summed_loss(
                self.recipe.architecture.forward(weights, x, masks), y, present
            )
            (gradient,) = torch.autograd.grad(loss, weights, 1 / count[:, 0].clamp(min=1))
            with torch.no_grad():
                _adam(weights, gradient, moments, updates, rates, count.sign())
                total += loss
        return total / columns[2].sum(dim=(1, 2))

    def _epoch_samples(self, learner: Learner) -> list[np.ndarray]:
        """Inputs, targets, a row of ones and dropout masks, each with a column per sample."""
        x, y = learner.training
        order = learner.rng.permutation(len(x)) if self.recipe.shuffle else np.arange(len(x))
        sizes = self.recipe.architecture.dropout_sizes if self.recipe.dropout else []
        cut = round(self.recipe.dropout * 2**16)
        masks = [
            learner.rng.integers(2**16, size=(n, len(x)), dtype=np.uint16) >= cut for n in sizes
        ]
        return [x[order].T, y[order].T, np.ones((1, len(x))), *masks]

    def _padded(self, parts: Sequence[np.ndarray]) -> Tensor:
        """Stack arrays with different numbers of samples, filling up with zeros."""
        shape = len(parts), len(parts[0]), max(part.shape[1] for part in parts)
        stacked = np.zeros(shape, dtype=bool if parts[0].dtype == bool else np.float32)
        with np.errstate(over="ignore"):  # beyond float32 is infinite, and reported as diverged
            for row, part in zip(stacked, parts, strict=True):
                row[:, : part.shape[1]] = part
        return torch.from_numpy(stacked).to(self.device)

    def _validate(self, active: Sequence[Learner], weights: Tensor) -> Tensor:
        losses = weights.new_full((len(active),), math.nan)
        held = {row: one.validation for row, one in enumerate(active) if one.validation}
        if held:
            parts = [(x.T, y.T, np.ones((1, len(x)))) for x, y in held.values()]
            x, y, present = (self._padded(part) for part in zip(*parts, strict=True))
            output = self.recipe.architecture.forward(weights[list(held)], x)
            losses[list(held)] = self._summed_loss(output, y, present) / present.sum(dim=(1, 2))
        return losses

    def _summed_loss(self, output: Tensor, y: Tensor, present: Tensor) -> Tensor:
        """Per network: the mean over outputs, summed over its samples."""
        if self.recipe.loss == "quantile":
            levels = output.new_tensor(self.recipe.quantiles).repeat(y.shape[1]).unsqueeze(-1)
            error = y.repeat_interleave(len(self.recipe.quantiles), dim=1) - output
            loss = torch.maximum(levels * error, (levels - 1) * error)
        else:
            loss = (y - output).square() if self.recipe.loss == "squared" else (y - output).abs()
        return (loss * present).sum(dim=(1, 2)) / output.shape[1]


def _adam(
    weights: Tensor, gradient: Tensor, moments: Tensor, updates: Tensor, rates: Tensor, live: Tensor
) -> None:
    """An Adam step (Kingma and Ba 2015) in place, for the rows where `live` is 1."""
    updates += live
    first, second = moments
    first.lerp_(gradient, live * (1 - DECAYS[0]))
    second.lerp_(gradient.square_(), live * (1 - DECAYS[1]))
    unbias = (1 - DECAYS[1] ** updates).sqrt_()
    step = live * rates * unbias / (1 - DECAYS[0] ** updates)
    spread = torch.sqrt(second, out=gradient).add_(EPSILON * unbias)
    weights.addcmul_(torch.div(first, spread, out=spread), step, value=-1)


def train(recipe: Recipe, learners: Sequence[Learner]) -> Floats:
    """Train the networks, and return the weights to keep, one row each."""
    if _row_by_row(recipe) and not any(learner.validation for learner in learners):
        return np.stack([_train_row_by_row(recipe, learner) for learner in learners])
    module = NetworkBatch(recipe, learners)
    with _quiet():
        trainer = pl.Trainer(
            accelerator=recipe.accelerator, devices=1, max_epochs=1, barebones=True
        )
        trainer.fit(module, range(max(learner.epochs for learner in learners)))
    return module.kept.cpu().double().numpy()


def _row_by_row(recipe: Recipe) -> bool:
    """Whether `online` has loops for it: one plain LSTM layer on one series, in batches of one."""
    shape = recipe.architecture
    plain = replace(shape, kind="lstm", channels=1, layers=1, outputs=1, activation="tanh")
    return recipe == Recipe(plain, "squared", (), 0.0, 1, recipe.shuffle, "cpu")


def _train_row_by_row(recipe: Recipe, learner: Learner) -> Floats:
    weights = recipe.architecture.initial_weights(learner.rng).astype(np.float32)
    moments, kept = np.zeros((2, len(weights)), np.float32), weights.copy()
    with np.errstate(over="ignore"):  # beyond float32 is infinite, and reported as diverged
        x, y = (part.astype(np.float32) for part in learner.training)
    units, rate = recipe.architecture.units, learner.learning_rate
    while not learner.finished:
        order = learner.rng.permutation(len(x)) if recipe.shuffle else np.arange(len(x))
        done = len(x) * len(learner.curve)
        loss = train_epoch(weights, moments, done, x[order], y[order, 0], units, rate)
        if learner.record(loss if np.isfinite(weights).all() else math.nan, math.nan):
            kept = weights.copy()
    return floats(kept)


@contextmanager
def _quiet() -> Iterator[None]:
    """Lightning announces its hardware and offers tips at every fit."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pytorch_lightning")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
