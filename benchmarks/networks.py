"""CPU seconds per epoch and network: 16 GRUs in one batch against stock Lightning, on one thread.

The task is the decomposition chapter's: 1310 rows of three lags, in batches of 64, with dropout.
"""

import contextlib
import io
import logging
import tempfile
import time
import warnings

import numpy as np
import pytorch_lightning as pl
import torch
from report import report

from afluente.models import Network, fit_together

EPOCHS, NETWORKS = 20, 16
X = np.random.default_rng(0).normal(size=(1310, 3))
Y = X @ [0.2, -0.5, 0.8] + np.random.default_rng(1).normal(0, 0.3, 1310)


class Stock(pl.LightningModule):
    def __init__(self, units):
        super().__init__()
        self.gru = torch.nn.GRU(1, units, batch_first=True)
        self.head = torch.nn.Sequential(torch.nn.Dropout(0.2), torch.nn.Linear(units, 1))

    def forward(self, x):
        return self.head(self.gru(x[..., None])[1][0])[:, 0]

    def training_step(self, batch):
        loss = torch.nn.functional.mse_loss(self(batch[0]), batch[1])
        self.log("loss", loss)
        return loss

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters(), lr=0.01)


def stock(units, epochs):
    rows = torch.utils.data.TensorDataset(torch.tensor(X).float(), torch.tensor(Y).float())
    model = Stock(units)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        trainer = pl.Trainer(max_epochs=epochs, default_root_dir=folder, accelerator="cpu")
        trainer.fit(model, torch.utils.data.DataLoader(rows, batch_size=64, shuffle=True))
    return model.eval()(rows.tensors[0]).detach().numpy()


def batched(units, epochs):
    networks = [
        Network("gru", units, dropout=0.2, epochs=epochs, random_state=seed)
        for seed in range(NETWORKS)
    ]
    fit_together(networks, [(X, Y)] * NETWORKS)
    return networks[0].predict(X)


def timed(train, units):
    train(units, 1)
    started = time.process_time()
    error = np.sqrt(np.mean((train(units, EPOCHS) - Y) ** 2))
    assert error < 0.36, f"{train.__name__} did not learn the task: RMSE {error:.2f}, noise 0.3"
    return (time.process_time() - started) / EPOCHS


if __name__ == "__main__":
    torch.set_num_threads(1)
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    for units in (25, 100):
        report(
            f"An epoch of one of 16 GRUs of {units} units",
            "stock Lightning",
            timed(batched, units) / NETWORKS,
            timed(stock, units),
        )
