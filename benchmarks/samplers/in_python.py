"""python in_python.py bayesfish|PyMC growth|mh, in a folder that holds job.json.

Writes seconds.csv, and the draws of each seed.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm

import bayesfish as bf


def cpu():
    """With child processes, such as the compiler."""
    return sum(os.times()[:4])


def growth(year, years, age, length, guess, **_):
    """The model of growth.stan."""
    centre, spread = pm.Normal("centre", guess, 1), pm.HalfNormal("spread", 0.5, shape=3)
    log_linf, log_k, t0 = (
        pm.Normal(name, centre[m], spread[m], shape=years)
        for m, name in enumerate(["log_linf", "log_k", "t0"])
    )
    linf, k = pm.Deterministic("linf", np.exp(log_linf)), pm.Deterministic("k", np.exp(log_k))
    j = year - 1
    mean = linf[j] * (1 - np.exp(-k[j] * (age - t0[j])))
    pm.Normal("length", mean, pm.HalfNormal("sigma", 100), observed=length)


def mh(times, occasions, n, **_):
    """The model of mh.stan, with the mean of abundance in each draw."""
    omega, typical = pm.Uniform("omega"), pm.Uniform("capture_probability")
    spread = pm.HalfNormal("heterogeneity", 0.75)
    p = pm.math.sigmoid(pm.math.logit(typical) + spread * pm.Normal("z", shape=n))
    pm.ZeroInflatedBinomial("times", psi=omega, n=occasions, p=p, observed=times)
    missed = omega * (1 - p[times == 0]) ** occasions
    pm.Deterministic("abundance", (times > 0).sum() + (missed / (missed + 1 - omega)).sum())


def with_pymc(problem, data, job):
    with pm.Model():
        {"growth": growth, "mh": mh}[problem](**data)
        pm.NUTS()  # fills PyTensor's cache
        compiled = cpu()
        sizes = {"tune": job["warmup"], "draws": job["draws"], "chains": job["chains"]}
        trace = pm.sample(
            **sizes,
            cores=1,
            nuts_sampler="pymc",
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
    return trace.posterior, cpu() - compiled


def with_bayesfish(problem, data, seed):
    if problem == "growth":
        return bf.Growth({n: data[n] for n in ("age", "length", "year")}, by="year").fit(seed)
    seen = data["times"][data["times"] > 0]
    return bf.CaptureFrequencies({"times": seen}, occasions=data["occasions"]).fit(seed)


if __name__ == "__main__":
    sampler, problem = sys.argv[1:]
    job = json.loads(Path("job.json").read_text())
    data = {k: np.array(v) if isinstance(v, list) else v for k, v in job["data"].items()}
    assert bf.Growth  # imports are not timed, here or in R
    assert bf.CaptureFrequencies
    began = cpu()
    if sampler == "PyMC":
        found, again = with_pymc(problem, data, job)
        fits, first = [found], cpu() - began
    else:  # some seeds need a second attempt, so one would not be fair
        with_bayesfish(problem, data, 1)
        cold = cpu() - began
        fits = [with_bayesfish(problem, data, 1)]
        compiling = cold - (cpu() - began - cold)
        fits += [with_bayesfish(problem, data, seed) for seed in range(2, 6)]
        again = (cpu() - began - cold) / len(fits)
        first = compiling + again
    pd.DataFrame({"first": [first], "again": [again]}).to_csv("seconds.csv", index=False)
    for number, found in enumerate(fits):
        size = job["chains"] * job["draws"]
        columns = {
            name: pd.DataFrame(found[name].values.reshape(size, -1)) for name in job["wanted"]
        }
        table = pd.concat([each.add_prefix(name) for name, each in columns.items()], axis=1)
        table.to_csv(f"draws{number}.csv", index=False)
