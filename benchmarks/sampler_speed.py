"""Effective draws a second: bayesfish, JAGS, Stan, and PyMC's own sampler.

    python benchmarks/sampler_speed.py FOLDER [--problems growth mh] [--samplers ...]

FOLDER holds FSAdata's WalleyeRL.csv and Rcapture's hare.csv. JAGS and Stan need the Debian packages
jags, r-cran-rjags and r-cran-rstan; their models are in benchmarks/samplers. Each sampler runs in a
new process, with empty compiler caches and one thread, and is timed in CPU seconds from its model
to its draws. ESS is ArviZ's bulk ESS, the least among the quantities that all report.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

HERE = Path(__file__).resolve().parent / "samplers"
SAMPLERS = ["bayesfish", "JAGS", "Stan", "Stan, our model", "PyMC"]
NUTS = {"chains": 4, "warmup": 600, "draws": 1000}  # the defaults of bayesfish
# JAGS moves less in a step, so it is given more of them.
JAGS = {"growth": {"warmup": 1000, "draws": 25_000}, "mh": {"warmup": 2000, "draws": 25_000}}
AUGMENTED = 300


def growth(folder, sampler):
    fish = pd.read_csv(folder / "WalleyeRL.csv")
    year, labels = pd.factorize(fish.yearcap, sort=True)
    guess = [np.log(450), np.log(0.3), -0.5]
    data = {"n": len(fish), "years": len(labels), "year": year + 1, "guess": guess}
    start = {
        name: [v] * len(labels) for name, v in zip(["log_linf", "log_k", "t0"], guess, strict=True)
    }
    start |= {"centre": guess, "spread": [0.2] * 3} | ({} if sampler == "JAGS" else {"sigma": 30})
    data |= {"age": fish.agecap, "length": fish.lencap}
    return data, start, ["linf", "k", "t0"]


def mh(folder, sampler):
    seen = pd.read_csv(folder / "hare.csv")
    times = np.pad(seen.sum(axis=1), (0, AUGMENTED - len(seen)))
    start = {"heterogeneity": 0.5} | ({"exists": [1] * AUGMENTED} if sampler == "JAGS" else {})
    data = {"n": AUGMENTED, "occasions": seen.shape[1], "times": times}
    return data, start, ["abundance", "capture_probability", "heterogeneity"]


def in_r(value):
    if isinstance(value, dict):
        return "list(" + ", ".join(f"{k} = {in_r(v)}" for k, v in value.items()) + ")"
    return "c(\n" + ",\n".join(map(json.dumps, np.atleast_1d(value).tolist())) + ")"


def measure(folder, problem, sampler):
    data, start, wanted = {"growth": growth, "mh": mh}[problem](folder, sampler)
    model = f"{problem}.{sampler.lower()}"
    if sampler == "Stan, our model":
        from samplers import ours_for_stan  # not found when assessment_speed imports this file

        (data, start), model = getattr(ours_for_stan, problem)(data), f"{problem}_ours.stan"
    job = {"data": data, "start": start, "wanted": wanted, **NUTS}
    job |= JAGS[problem] if sampler == "JAGS" else {}
    with tempfile.TemporaryDirectory() as scratch:
        if sampler.startswith(("JAGS", "Stan")):
            Path(scratch, "job.R").write_text(
                "".join(f"{k} <- {in_r(v)}\n" for k, v in job.items())
            )
            command = ["Rscript", HERE / "in_r.R", sampler, HERE / model]
        else:
            Path(scratch, "job.json").write_text(json.dumps(job, default=lambda a: a.tolist()))
            command = [sys.executable, HERE / "in_python.py", sampler, problem]
        alone = dict.fromkeys(["NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
        caches = {"NUMBA_CACHE_DIR": scratch, "PYTENSOR_FLAGS": f"base_compiledir={scratch}"}
        subprocess.run(command, cwd=scratch, env=os.environ | alone | caches, check=True)
        seconds = pd.read_csv(Path(scratch, "seconds.csv")).iloc[0]
        fits = [pd.read_csv(path) for path in sorted(Path(scratch).glob("draws*.csv"))]
    found = pd.concat(fits)
    chains = np.array([fit.to_numpy().T.reshape(fit.shape[1], job["chains"], -1) for fit in fits])
    ess = array_stats.ess(chains, method="bulk").min(axis=1).mean()
    return {
        "first fit (s)": seconds["first"],
        "refit (s)": seconds.again,
        "least ESS": ess,
        "worst R-hat": array_stats.rhat(chains).max(),
        f"median {wanted[0]}": np.median(found.filter(like=wanted[0])),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--problems", nargs="+", default=["mh", "growth"])
    parser.add_argument("--samplers", nargs="+", default=SAMPLERS, choices=SAMPLERS)
    given = parser.parse_args()
    for problem in given.problems:
        rows = {}
        for sampler in given.samplers:
            rows[sampler] = measure(given.folder, problem, sampler)
            print(problem, sampler, rows[sampler], file=sys.stderr)
        table = pd.DataFrame(rows).T
        for fit in ("first fit", "refit"):
            rate = table["least ESS"] / table[f"{fit} (s)"]
            table[f"ratio, {fit}"] = rate.iloc[0] / rate
        print(problem, table.to_string(float_format="{:.4g}".format), sep="\n", flush=True)


if __name__ == "__main__":
    main()
