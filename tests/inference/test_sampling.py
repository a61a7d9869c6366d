"""The attempts that a fit makes."""

import numpy as np
import pandas as pd
from scipy import stats

import bayesfish as bf
from bayesfish.inference import _sampling


def lakes(count):
    rng = np.random.default_rng(1)
    lake, age = np.repeat(np.arange(count), 40), rng.integers(1, 11, 40 * count)
    linf = rng.lognormal(np.log(600), 0.1, count)[lake]
    length = linf * -np.expm1(-0.3 * (age + 0.5)) + rng.normal(0, 20, len(age))
    return bf.Growth(pd.DataFrame({"lake": lake, "age": age, "length": length}), by="lake")


def sampled(model, target_accept=None):
    how = {"chains": 4, "draws": 1000, "tune": 300, "target_accept": target_accept}
    return model._sample(np.random.default_rng(1), **how)


def test_many_groups_take_long_steps_to_the_same_posterior():
    bold, careful = sampled(lakes(30)), sampled(lakes(30), 0.98)
    assert bold.settings["target_accept"] == 0.8
    for name in ("length_old_spread", "k_spread", "sigma_spread", "k_typical"):
        apart = stats.ks_2samp(bold.values[name].ravel(), careful.values[name].ravel()).statistic
        assert apart < 0.07, name  # by chance 1 time in 1,000, if each has an ESS of 1,500


def test_few_groups_take_the_usual_steps():
    assert sampled(lakes(8)).settings["target_accept"] >= 0.9


def test_long_steps_that_diverge_give_way_whatever_the_cost(monkeypatch):
    monkeypatch.setattr(_sampling, "_BOLD", 0.02)
    monkeypatch.setattr(_sampling, "_MOST_WORK", 0)
    run = sampled(lakes(30))
    assert run.settings["target_accept"] == 0.9
    assert not run.stats["diverging"].any()
