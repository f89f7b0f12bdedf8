"""CPU seconds for a daily rolling backtest of a lagged ridge, against mlforecast and skforecast.

Each of 111 sites has its own ridge on 7 lags, fitted once on three years. It then forecasts 11
leads from every day of the next three. All 1.3 million forecasts must agree.
"""

import sys
import time

import numpy as np
import pandas as pd
from elsewhere import run_peer
from report import report
from scipy.signal import lfilter
from sklearn.linear_model import Ridge

from afluente import backtest
from afluente.data import Record
from afluente.models import Lagged

SITES, DAYS, LAGS, HORIZON = 111, 1095, 7, 11


def rivers(sites, days):
    """Simulated daily flows, and the rain that drives them."""
    rng, times = np.random.default_rng(0), pd.date_range("1900", periods=days)
    records = []
    for site in range(sites):
        rain = rng.gamma(0.3, 10, days) * (1.2 + np.sin(np.arange(days) / 58.13))
        flow = pd.Series(1 + lfilter([0, 0.2], [1, -rng.uniform(1.2, 1.4), 0.45], rain), times)
        records.append(
            Record(f"site {site}", flow, pd.DataFrame({"rain": rain, "pet": 3.0}, times))
        )
    return records


if __name__ == "__main__":
    records, origins = rivers(SITES, 2 * DAYS + HORIZON), np.arange(DAYS, 2 * DAYS)
    models = {"ridge": Lagged(Ridge(), LAGS)}
    options = {"horizon": HORIZON, "origins": records[0].times[origins], "refit": None}
    backtest(models, records[:2], **options)
    started = time.process_time()
    table = backtest(models, records, **options)
    ours_s = time.process_time() - started

    flows = np.array([record.values for record in records])
    found = run_peer("roll_ridge.py", flows=flows, origins=origins, sizes=[LAGS, HORIZON])
    peers = ["mlforecast", "skforecast", "skforecast_loop"]
    seconds = {peer: float(found[f"{peer} seconds"]) for peer in peers}
    for peer in seconds:
        np.testing.assert_allclose(table["forecast"], found[peer].ravel(), rtol=1e-6, atol=1e-6)
        print(f"{peer}: {seconds[peer]:.2f} s", file=sys.stderr)
    faster = min(peers[:2], key=seconds.get)
    report("Rolling backtest of a lagged ridge", faster, ours_s, seconds[faster])
    loop_s = seconds["skforecast_loop"]
    report("The same, against a loop without checks", "skforecast", ours_s, loop_s)
