"""CPU seconds to learn 4000 samples of six inputs: Emg against evolvingfuzzysystems 0.1.5.

The peer is GPL and needs an older NumPy, so it runs in a throwaway environment. It is a looser
algorithm, so the two are matched on data and on the number of rules, not on forecasts.
"""

import sys
import time

import numpy as np
from elsewhere import run_peer
from report import report
from scipy.signal import lfilter

from afluente.models import Emg


def samples():
    rng = np.random.default_rng(0)
    rain = rng.gamma(0.3, 10, 4005) * (1.2 + np.sin(np.arange(4005) / 58))
    flow = lfilter([0.05], [1, -1.4, 0.45], rain)
    data = np.column_stack([*(flow[5 - lag : -lag] for lag in range(1, 6)), rain[5:], flow[5:]])
    return (data - data.min(axis=0)) / np.ptp(data, axis=0)


if __name__ == "__main__":
    data = samples()
    x, y = data[:, :-1].copy(), data[:, -1].copy()
    found = run_peer("learn_emg.py", x=x, y=y)
    peer_s, peer_rules = float(found["seconds"]), float(found["rules"])
    fitted = [
        Emg(form="printed", level=0.01, dispersion=s).fit(x, y)
        for s in np.geomspace(0.001, 0.02, 30)
    ]
    ours = min(fitted, key=lambda model: abs(model.trace_["rules"].mean() - peer_rules))
    assert abs(ours.trace_["rules"].mean() / peer_rules - 1) < 0.2, "The rule counts differ."
    started = time.process_time()
    for _ in range(100):
        ours.fit(x, y)
    ours_s = (time.process_time() - started) / 100
    print(
        f"mean rules: ours {ours.trace_['rules'].mean():.1f}, peer {peer_rules:.1f}",
        file=sys.stderr,
    )
    report("eMG learning", "evolvingfuzzysystems", ours_s, peer_s)
