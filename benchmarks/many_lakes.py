"""A state's lakes on a local Dask cluster, against one process.

    python benchmarks/many_lakes.py --lakes 300

Each lake is one year's netting, simulated. Every process has one thread. One of the cluster's two
workers is killed when half the lakes are done. It needs the ``test`` extra.
"""

import os

os.environ |= {"NUMBA_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MPLBACKEND": "Agg"}

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import psutil
from distributed import Client, LocalCluster

import bayesfish as bf
from bayesfish._progress import listening
from bayesfish.simulation._lake import World
from bayesfish.simulation._survey import Crew, simulate

CREW = Crew(years=1, effort=False, captures=False, stock_recruits=False, stomachs=False)


def state(count):
    """One sheet of fish, and each lake's true Z."""
    z = np.random.default_rng(1).uniform(0.25, 0.8, count)
    truth = pd.Series(z, [f"Lake {number + 1}" for number in range(count)])
    parts = [
        simulate(seed, World(adult_z=own), CREW)[0]["fish"].assign(lake=name)
        for seed, (name, own) in enumerate(truth.items())
    ]
    return pd.concat(parts, ignore_index=True), truth


def timed(lakes, folder, draws, client=None):
    """The ranking, the seconds taken, and the MB held after each lake: here, and by a worker."""
    memory, start = [], time.perf_counter()

    def note(message):
        if not message.startswith("Lakes:"):
            return
        workers = list(client.cluster.workers.values()) if client else []
        pids = [os.getpid(), *(worker.pid for worker in workers[:1])]
        memory.append([psutil.Process(pid).memory_info().rss / 1e6 for pid in pids])
        if client and len(memory) == len(lakes) // 2:
            psutil.Process(workers[1].pid).kill()

    with listening(note):
        ranking = lakes.fit(folder, executor=client, draws=draws)
    return ranking, time.perf_counter() - start, np.array(memory)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lakes", type=int, default=300)
    parser.add_argument("--draws", type=int, default=250, help="in each of four chains")
    parser.add_argument("--folder", help="keeps the reports; it must be new")
    given = parser.parse_args()
    warnings.simplefilter("ignore", bf.BayesfishWarning)
    dask.config.set({"distributed.worker.profile.enabled": False})  # it keeps 3 MB for each lake
    fish, truth = state(given.lakes)
    lakes = bf.Lakes("walleye", fish, each="lake")
    lakes["Lake 1"].fit(1, draws=100)  # so that neither run compiles
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(given.folder or scratch)
        runs = {"One process": timed(lakes, folder / "one", given.draws)}
        with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster:
            runs["Two workers"] = timed(lakes, folder / "two", given.draws, Client(cluster))
        pairs = [
            (path, folder / "two" / path.relative_to(folder / "one"))
            for path in (folder / "one").rglob("*.csv")
        ]
        same = sum(one.read_bytes() == two.read_bytes() for one, two in pairs)
    for name, (ranking, seconds, memory) in runs.items():
        thirds = [np.median(part, axis=0).round().tolist() for part in np.array_split(memory, 3)]
        failed = (ranking.problem != "").sum()
        print(f"{name}: {seconds:.0f} s, {failed} failed. MB by thirds of the run: {thirds}")
    print(f"Two workers are {runs['One process'][1] / runs['Two workers'][1]:.2f} times as fast.")
    print(f"{same} of {len(pairs)} CSV files are the same, byte for byte.")
    ranked = runs["One process"][0].dropna(subset="rank")
    true = truth[ranked.index].rank(ascending=False)
    held = true.between(ranked.rank_lower, ranked.rank_upper).mean()
    own = truth[ranked.index].between(ranked.z_lower, ranked.z_upper).mean()
    print(
        f"Of {len(ranked)} lakes, intervals hold the true Z in {own:.0%}, its rank in {held:.0%}."
    )


if __name__ == "__main__":
    main()
