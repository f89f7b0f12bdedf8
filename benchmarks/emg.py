"""CPU seconds to learn 4000 samples of six inputs: Emg against evolvingfuzzysystems 0.1.5.

The peer is GPL and needs an older NumPy, so it runs in a throwaway environment. It is a looser
algorithm, so the two are matched on data and on the number of rules, not on forecasts.
"""

import json
import subprocess
import sys
import tempfile
import time
import venv
from pathlib import Path

import numpy as np
from report import report
from scipy.signal import lfilter

from afluente.models import Emg

PEER = """
import json, sys, time
import numpy as np
from evolvingfuzzysystems.eFS import eMG
data = np.load(sys.argv[1])
model = eMG(alpha=0.01, lambda1=0.01, w=10, sigma=0.01, omega=100)
started = time.process_time()
model.fit(data[:, :-1].copy(), data[:, -1].copy())
print(json.dumps([time.process_time() - started, float(np.mean(model.rules))]))
"""


def samples():
    rng = np.random.default_rng(0)
    rain = rng.gamma(0.3, 10, 4005) * (1.2 + np.sin(np.arange(4005) / 58))
    flow = lfilter([0.05], [1, -1.4, 0.45], rain)
    data = np.column_stack([*(flow[5 - lag : -lag] for lag in range(1, 6)), rain[5:], flow[5:]])
    return (data - data.min(axis=0)) / np.ptp(data, axis=0)


def peer(data):
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "Scripts" if sys.platform == "win32" else "bin", "python")
        install = [
            python,
            "-m",
            "pip",
            "install",
            "-q",
            "evolvingfuzzysystems==0.1.5",
            "numpy==2.2.6",
        ]
        subprocess.run(install, check=True, stdout=sys.stderr)
        np.save(Path(folder, "data.npy"), data)
        output = subprocess.check_output([python, "-c", PEER, Path(folder, "data.npy")])
    return json.loads(output.splitlines()[-1])


if __name__ == "__main__":
    data = samples()
    peer_s, peer_rules = peer(data)
    x, y = data[:, :-1], data[:, -1]
    fitted = [
        Emg(form="printed", level=0.01, dispersion=s).fit(x, y)
        for s in np.geomspace(0.001, 0.02, 30)
    ]
    ours = min(fitted, key=lambda model: abs(model.trace_["rules"].mean() - peer_rules))
    started = time.process_time()
    for _ in range(100):
        ours.fit(x, y)
    ours_s = (time.process_time() - started) / 100
    print(
        f"mean rules: ours {ours.trace_['rules'].mean():.1f}, peer {peer_rules:.1f}",
        file=sys.stderr,
    )
    report("eMG learning", "evolvingfuzzysystems", ours_s, peer_s)
