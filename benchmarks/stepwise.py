"""Stepwise regression at the size of Torres (2024), against a plain statsmodels version.

    python benchmarks/stepwise.py [CELLS]      (500 by default; the thesis has 2840)

Ours runs the chapter's whole `published` protocol on simulated values: 28 models a cell, each on
72 rows and 145 candidates. The peer only fits, and only a sample of those models. The row gives CPU
seconds per model, and the peer's over ours. The total and the peak memory go to stderr.
"""

import sys
import time

import numpy as np
import pandas as pd
import statsmodels.api as sm
from report import report
from threadpoolctl import threadpool_limits

from afluente.data import Record
from afluente.models import Stepwise
from afluente.studies.seasonal.methods import Method
from afluente.studies.seasonal.predictors import DYNAMICAL
from afluente.studies.seasonal.protocols import Periods, as_published

PERIODS = Periods((1993, 2016), (2017, 2020))
MONTHS = pd.date_range("1992-01", "2020-12", freq="MS")


def plain_stepwise(X, y, enter=0.05, remove=0.05):
    """The columns selected, with one statsmodels fit for each test."""

    def p_values(columns):
        return sm.OLS(y, np.column_stack([np.ones(len(y)), X[:, columns]])).fit().pvalues[1:]

    ranking = np.argsort([-abs(np.corrcoef(column, y)[0, 1]) for column in X.T])
    chosen, before = [], None
    while set(chosen) != before:
        before, size = set(chosen), None
        while len(chosen) != size:
            size = len(chosen)
            for j in ranking:
                room = j not in chosen and len(chosen) < len(y) // 5
                if room and p_values([*chosen, j])[-1] < enter:
                    chosen.append(j)
        while chosen and (p := p_values(chosen)).max() > remove:
            del chosen[p.argmax()]
    return sorted(chosen)


def cells(count, rng):
    """Rain that follows one of 18 persistent indices, and a noisy dynamical forecast of it."""
    shocks = pd.DataFrame(rng.normal(size=(len(MONTHS), 18)), MONTHS)
    indices = shocks.ewm(alpha=0.3).mean().add_prefix("index ")
    runs = pd.MultiIndex.from_product([MONTHS, range(1, 8)], names=["issued", "lead"])
    for cell in range(count):
        rain = rng.gamma(6, 25, len(MONTHS)) + 30 * indices.iloc[:, cell % 18].shift(fill_value=0)
        later = np.column_stack([np.roll(rain, -lead) for lead in range(1, 8)]).ravel()
        ahead = pd.DataFrame({DYNAMICAL: 0.3 * later + rng.gamma(6, 20, len(later))}, runs)
        yield Record(f"cell {cell}", rain, indices, ahead=ahead, step="MS")


class Recorder:
    """A regressor that keeps the problems that the protocol poses."""

    problems = []  # noqa: RUF012 (shared, since each model is a copy)

    def fit(self, X, y):
        self.problems.append((X, y))

    def predict(self, X):
        return np.zeros(len(X))


def main(count):
    threadpool_limits(1)
    records = list(cells(count, np.random.default_rng(0)))
    methods = {"MLR": Method(Stepwise())}
    as_published(records[0], PERIODS, methods)  # compiles
    start = time.process_time()
    runs = [as_published(record, PERIODS, methods) for record in records]
    total, models = time.process_time() - start, 28 * len(runs)

    for record in records[:2]:
        as_published(record, PERIODS, {"peer": Method(Recorder())})
    start = time.process_time()
    theirs = [plain_stepwise(X, y) for X, y in Recorder.problems]
    peer = (time.process_time() - start) / len(theirs)
    if theirs != [list(np.flatnonzero(Stepwise().fit(*p).support_)) for p in Recorder.problems]:
        sys.exit("The two versions select different terms.")

    ours = total / models
    report("One stepwise model of a grid", "statsmodels", ours, peer)
    print(f"{models} models in {total:.0f} s", file=sys.stderr)
    if sys.platform != "win32":
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(f"peak {peak / (1e6 if sys.platform == 'darwin' else 1e3):.0f} MB", file=sys.stderr)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
