import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.draws._estimates import _beta

BY_AGE = pd.Series([0.5, 0.5, 0.0], pd.Index([1, 2, 3], name="age"))


def correlation(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


@pytest.mark.parametrize(
    ("scale", "mean", "sd"), [("linear", -4, 2), ("log", 1245, 600), ("logit", 0.78, 0.156)]
)
def test_mean_and_sd_are_those_given(scale, mean, sd):
    draws = bf.published("x", mean, sd=sd, scale=scale, draws=25_000)
    assert float(draws.mean()) == pytest.approx(mean, abs=4 * sd / 100_000**0.5)
    assert float(draws.std()) == pytest.approx(sd, rel=0.02)


@pytest.mark.parametrize("scale", ["linear", "log", "logit"])
def test_a_lopsided_interval_is_kept(scale):
    draws = bf.published("x", 0.2, interval=(0.15, 0.6), scale=scale, level=0.8, draws=25_000)
    shares = [float((draws < limit).mean()) for limit in (0.15, 0.2, 0.6)]
    assert shares == pytest.approx([0.1, 0.5, 0.9], abs=0.006)


def test_streams_differ_by_name_and_seed_but_repeat():
    first = bf.published("bass", 10, sd=1)
    assert first.equals(bf.published("bass", 10, sd=1))
    assert abs(correlation(first, bf.published("walleye", 10, sd=1))) < 0.06
    assert abs(correlation(first, bf.published("bass", 10, sd=1, seed=1))) < 0.06


def test_errors_by_label_are_independent_unless_shared():
    apart, shared = (
        bf.published("s", BY_AGE, sd=BY_AGE / 5, scale="logit", shared_error=flag)
        for flag in (False, True)
    )
    assert abs(correlation(apart.sel(age=1), apart.sel(age=2))) < 0.06
    assert shared.sel(age=1).values == pytest.approx(shared.sel(age=2).values)
    assert (apart.sel(age=3) == 0).all()


def test_sources_survive_arithmetic():
    product = bf.published("n", 100, sd=5, source="Ng 2015") * bf.assumed("share", 0.5)
    table = bf.inputs(np.log(product))
    assert dict(zip(table.input, table.kind, strict=True)) == {"n": "published", "share": "assumed"}
    assert "Ng 2015" in table.detail[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"value": 1, "sd": 1, "interval": (0, 2)}, "not both"),
        ({"value": 5, "interval": (1, 2)}, "hold the value"),
        ({"value": 0.5, "sd": 0.6, "scale": "logit"}, "so large an SD"),
        ({"value": -1, "sd": 1, "scale": "log"}, "at least 0"),
        ({"interval": (0, 2), "scale": "log"}, "cannot reach its limit"),
        ({"value": 1, "sd": 1, "scale": "lognormal"}, "Choose from"),
        ({"value": 1, "interval": (0, 2), "level": 95}, "between 0 and 1"),
    ],
)
def test_impossible_estimates_are_refused(arguments, message):
    with pytest.raises(bf.DataError, match=message):
        bf.published("x", **arguments)


def test_composition_has_the_exact_marginals():
    shares = bf.composition("ages", pd.Series([30, 9, 0], BY_AGE.index), total=60)
    exact = stats.beta(9.25, 51.75)
    assert stats.kstest(shares.sel(age=2).values.ravel(), exact.cdf).pvalue > 0.001
    assert (shares.sum("age") < 1).all()


def test_a_proportions_draws_are_exact_beta_quantiles_whatever_its_shape():
    rng = np.random.default_rng(1)
    a, b = np.exp(rng.uniform(-3, 10, (2, 40)))
    deviate = np.linspace(-5, 5, 201)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        found = _beta(a, b, deviate)
    np.testing.assert_allclose(found, stats.beta(a, b).ppf(stats.norm.cdf(deviate)), rtol=1e-9)
