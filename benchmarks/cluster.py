"""What a task costs beyond its own work: in this process, on local workers and on a cluster.

python benchmarks/cluster.py
"""

import time

import numpy as np
import psutil
from distributed import LocalCluster

from afluente.evaluation import Runner, Task

WORKERS, TASKS = 2, 200
SIZES = {"8 bytes": 1, "1 MB": 125_000}


def cpu_seconds() -> float:
    client = psutil.Process()
    return sum(sum(process.cpu_times()[:2]) for process in (client, *client.children(True)))


def cost(runner: Runner, numbers: int) -> str:
    """Of a task that sends an array and gets it back, once the workers have started."""
    values = np.random.default_rng(0).random(numbers)
    tasks = [Task(f"copy {i}", np.copy, values) for i in range(TASKS)]
    runner.map(tasks[: 10 * WORKERS])
    before, started = cpu_seconds(), time.perf_counter()
    results = runner.map(tasks)
    elapsed, cpu = time.perf_counter() - started, cpu_seconds() - before
    assert all(np.array_equal(result, values) for result in results)
    return f"{1000 * cpu / TASKS:.1f} ms of CPU, {1000 * elapsed / TASKS:.1f} ms elapsed"


def main() -> None:
    with LocalCluster(
        n_workers=WORKERS, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as dask:
        runners = {
            "This process": Runner(),
            f"{WORKERS} local workers": Runner(WORKERS),
            f"{WORKERS} Dask workers on loopback": Runner(scheduler=dask.scheduler_address),
        }
        print("| Where |", " | ".join(SIZES), "|\n|---|" + "---|" * len(SIZES))
        for name, runner in runners.items():
            costs = (cost(runner, numbers) for numbers in SIZES.values())
            print(f"| {name} |", " | ".join(costs), "|", flush=True)


if __name__ == "__main__":
    main()
