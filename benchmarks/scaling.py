"""How time and memory grow at ten times the sites, and at ten times the record length.

Each case is a backtest of 11 leads from every day of the record's last third, with one fit per
site, and its scores by site and lead. Time is CPU time. Memory is the peak that tracemalloc sees
in a second run, which covers NumPy's and pandas's arrays but not torch's or numba's own.
Writes scaling.csv and its table in docs/performance.md.
"""

import time
import tracemalloc

from report import HERE, save
from rolling import rivers
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_limits

from afluente import Blend, backtest, models, score
from afluente.models import Lagged, Scaled

SITES, DAYS = 2, 1095
MODELS = {
    "persistence": models.Persistence(),
    "lagged ridge": Lagged(Ridge(), 7),
    "blend": Blend(11),
    "ARIMA": models.Arima((2, 0, 0)),
    "ETS": models.AutoEts(),
    "STL hybrid": models.StlHybrid(Ridge(), models.Stl(7)),
    "eMG": Lagged(models.Emg(), 5),
    "GR4J": models.Gr4j(generations=5),
    "GRU": Scaled(Lagged(models.Network("gru", 8, batch_size=256, epochs=3, random_state=0), 3)),
}


def evaluate(model, records):
    origins = records[0].times[-len(records[0]) // 3 :]
    table = backtest({"model": model}, records, horizon=11, origins=origins, refit=None)
    assert "failure" not in table, table["failure"].dropna().iloc[0]
    score(table, ["rmse", "nse"], by=["site", "lead"])


def cost(model, records):
    """Seconds and megabytes."""
    started = time.process_time()
    evaluate(model, records)
    seconds = time.process_time() - started
    tracemalloc.start()
    evaluate(model, records)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


if __name__ == "__main__":
    threadpool_limits(1)
    sizes = [rivers(SITES, DAYS), rivers(10 * SITES, DAYS), rivers(SITES, 10 * DAYS)]
    growths = [
        f"{what}, 10 × {size}" for size in ("sites", "length") for what in ("time", "memory")
    ]
    rows = [["model", "seconds", "MB", *growths]]
    for name, model in MODELS.items():
        evaluate(model, sizes[0])  # compiles
        base, *larger = (cost(model, records) for records in sizes)
        factors = [f"{grown[i] / base[i]:.1f}" for grown in larger for i in (0, 1)]
        rows.append([name, f"{base[0]:.2g}", f"{base[1]:.2g}", *factors])
        print(*rows[-1], sep=",", flush=True)
    save(HERE / "scaling.csv", rows)
