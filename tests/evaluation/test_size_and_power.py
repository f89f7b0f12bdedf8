"""Diebold-Mariano on simulated losses. Run as a script, it prints docs/evaluation.md's tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from afluente.evaluation import compare, diebold_mariano

WARM_UP = 100


def autoregression(rng, shape, rho, tails=None):
    """Rows of AR(1) series, of unit variance unless their shocks have Student's tails."""
    size = shape[0], shape[1] + WARM_UP
    shocks = rng.standard_t(tails, size) if tails else rng.normal(size=size)
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks)[:, WARM_UP:]


def overlapping(rng, shape, rho, lead=7):
    errors = autoregression(rng, (shape[0], shape[1] + lead), rho)
    return signal.lfilter(np.ones(lead), 1, errors)[:, lead:]


# Each gives the losses of two equally accurate models, and the horizon.
NULLS = {
    "AR(1) loss difference": lambda *a: (autoregression(*a), 0, 1),
    "Squared AR(1) errors": lambda *a: (autoregression(*a) ** 2, autoregression(*a) ** 2, 1),
    "Absolute AR(1) errors": lambda *a: (abs(autoregression(*a)), abs(autoregression(*a)), 1),
    "Squared errors, Student's t with 3 degrees": lambda *a: (
        *(autoregression(*a, tails=3) ** 2 for _ in range(2)),
        1,
    ),
    "Squared errors summed over 7 leads": lambda *a: (
        overlapping(*a) ** 2,
        overlapping(*a) ** 2,
        7,
    ),
}


def against_white_noise(rng, shape, rho):
    return autoregression(rng, shape, rho) ** 2, autoregression(rng, shape, 0) ** 2, 1


def shifted(rng, shape, rho):
    """A difference that a test knowing the true variance would find 80% of the time."""
    standard_error = np.sqrt((1 + rho) / (1 - rho) / shape[1])
    return autoregression(rng, shape, rho) + 2.8 * standard_error, 0, 1


def rejections(losses, rows, rho, draws=500, **options):
    a, b, horizon = losses(np.random.default_rng(0), (draws, rows), rho)
    pairs = zip(*np.broadcast_arrays(a, b), strict=True)
    return np.mean([diebold_mariano(*pair, horizon, **options).p_value < 0.05 for pair in pairs])


@pytest.mark.parametrize(("rows", "rho"), [(100, 0), (100, 0.5), (100, 0.9), (2000, 0.9)])
@pytest.mark.parametrize("name", NULLS)
def test_a_true_null_is_rejected_at_most_one_time_in_ten(name, rows, rho):
    assert rejections(NULLS[name], rows, rho) <= 0.10


@pytest.mark.parametrize("rows", [5, 10, 20, 50])
def test_few_independent_rows_keep_the_size_and_some_power(rows):
    assert 0.02 < rejections(NULLS["AR(1) loss difference"], rows, 0) < 0.08
    assert rejections(shifted, rows, 0) > 0.35


@pytest.mark.parametrize(
    ("rows", "rho", "least"), [(100, 0, 0.6), (100, 0.9, 0.5), (2000, 0, 0.72), (2000, 0.9, 0.6)]
)
def test_a_real_difference_is_found(rows, rho, least):
    assert rejections(shifted, rows, rho) > least


def test_compare_keeps_the_size_where_the_truncated_test_does_not():
    times = pd.date_range("2000-01-01", periods=200)
    rows = pd.DataFrame({"origin": times.shift(-1), "time": times, "lead": 1, "observed": 0.0})
    both = pd.concat([rows.assign(site="river", model=name) for name in "ab"])
    errors = autoregression(np.random.default_rng(0), (200, len(times)), 0.9).reshape(100, -1)
    tables = [both.assign(forecast=pair) for pair in errors]

    def rejected(tables, **options):
        return np.mean([compare(t, [("a", "b")], **options)["p_value"] < 0.05 for t in tables])

    assert rejected(tables) <= 0.10
    assert rejected(tables[:30], variance="truncated") > 0.3


if __name__ == "__main__":
    cases = NULLS | {"Squared errors, one model's independent": against_white_noise}
    for rows in (5, 10, 20, 50, 100, 300, 2000):
        shares = {
            name: {rho: rejections(losses, rows, rho, 4000) for rho in (0, 0.5, 0.7, 0.9)}
            for name, losses in (cases | {"Power": shifted}).items()
        }
        shares["Truncated test, squared AR(1) errors"] = {
            rho: rejections(NULLS["Squared AR(1) errors"], rows, rho, 4000, variance="truncated")
            for rho in (0, 0.5, 0.7, 0.9)
        }
        print(f"{rows} rows", (100 * pd.DataFrame(shares).T).round(1), sep="\n", flush=True)
