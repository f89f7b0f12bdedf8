"""CPU seconds per BMA fit: compiled EM against NumPy, and a nutpie refit against pm.sample.

EM has a 120-day window of 11 leads and 8 members, and sampling one of 3 leads. Neither side's
first compilation is timed. Sampling times are per 1000 effective draws of the worst weight,
over three seeds, since one run's effective size is noisy.
"""

import logging
import sys
import time
import warnings

import numpy as np
from report import report

from afluente.combine import BayesianBma, Bma
from afluente.combine.bma.base import LEAST_SPREAD
from afluente.combine.bma.pymc_model import arviz, pm

SEEDS = 3


def window(rows):
    rng = np.random.default_rng(0)
    members, chosen = rng.normal(100, 8, (rows, 8)), rng.choice(8, rows, p=np.arange(1, 9) / 36)
    return members, rng.normal(members[np.arange(rows), chosen], 1 + chosen / 4)


def numpy_em(x, y):
    squared = (y[:, None] - x) ** 2
    weights, variances, before = np.full(8, 1 / 8), squared.mean(axis=0), -np.inf
    while True:
        density = weights / np.sqrt(variances) * np.exp(-squared / (2 * variances))
        total = density.sum(axis=1)
        shares, likelihood = density / total[:, None], np.log(total).mean()
        weights, variances = (
            shares.mean(axis=0),
            (shares * squared).sum(axis=0) / shares.sum(axis=0),
        )
        if abs(likelihood - before) < 1e-6:
            return weights
        before = likelihood


def stock_model(data):
    """The same posterior in PyMC's own distributions."""
    errors = np.sqrt(data["squared"][:, 0].T)
    with pm.Model() as model:
        weights = pm.Dirichlet("weights", np.ones(8))
        spreads = pm.HalfNormal("spreads", data["growth"][0], shape=8) + LEAST_SPREAD
        density = weights / spreads * pm.math.exp(-0.5 * (errors / spreads) ** 2)
        pm.Potential("likelihood", pm.math.log(density.sum(axis=1)).sum())
    return model


def timed(work, repeats):
    work()
    started = time.process_time()
    results = [work() for _ in range(repeats)]
    return (time.process_time() - started) / repeats, results[-1]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    x, y = window(1320)
    ours_s, ours = timed(lambda: Bma(power=None).fit(x, y).weights_[0], 200)
    peer_s, peer = timed(lambda: numpy_em(x, y), 200)
    np.testing.assert_allclose(ours, peer, atol=1e-6)
    report("BMA by EM", "NumPy", ours_s, peer_s)

    x, y = window(360)
    fitted = BayesianBma(power=None, random_state=0).fit(x, y)

    def refit(seed, draws=fitted.draws):
        return BayesianBma(power=None, draws=draws, random_state=seed).fit(x, y).trace_

    def sample(seed, draws=fitted.draws):
        with stock_model(fitted.data_):
            options = {"chains": 2, "cores": 1, "target_accept": 0.9, "progressbar": False}
            return pm.sample(draws, tune=min(draws, fitted.tune), random_seed=seed, **options)

    costs = []
    for sampler in (refit, sample):
        sampler(0, draws=10)
        started = time.process_time()
        traces = [sampler(seed) for seed in range(SEEDS)]
        seconds = (time.process_time() - started) / SEEDS
        means = traces[-1].posterior["weights"].mean(["chain", "draw"]).squeeze()
        np.testing.assert_allclose(means, fitted.weights_[0], atol=0.01)
        size = np.mean([arviz.ess(t, var_names="weights")["weights"].min() for t in traces])
        print(
            f"{sampler.__name__}: {seconds:.2f} s for {size:.0f} effective draws", file=sys.stderr
        )
        costs.append(1000 * seconds / size)
    report("PyMC refit, per 1000 effective draws", "pm.sample", *costs)
