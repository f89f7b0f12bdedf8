"""eMG as evolvingfuzzysystems learns it."""

import sys
import time

import numpy as np
from evolvingfuzzysystems.eFS import eMG

given = np.load(sys.argv[1])
x, y = given["x"], given["y"]
model = eMG(alpha=0.01, lambda1=0.01, w=10, sigma=0.01, omega=100)
started = time.process_time()
model.fit(x, y)
np.savez(sys.argv[2], seconds=time.process_time() - started, rules=np.mean(model.rules))
