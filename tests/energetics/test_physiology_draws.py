"""Coefficients given as draws must match one plain run for each draw."""

import numpy as np
import pytest
import xarray as xr

import bayesfish as bf

FOOD = {"temperature_c": {1: 6, 60: 19}, "diet": {"a": 1}, "prey_energy_j_g": 4500, "last_day": 60}


def grown(species):
    extra = {"indigestible": 0.05} if species.coefficients["EGEQ"] == 3 else {}
    return bf.Bioenergetics(species, **FOOD, **extra).run({2: 200, 3: 400}, p=0.5)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("walleye", "CA CQ CTO CTM RA RQ RTO RTM ACT FA FB UA UB ED"),
        ("lake_trout", "CA CQ RA RQ RTO RTL RK1 ACT BACT FA"),
        ("northern_pikeminnow", "CTO CTL CK1 CK4 FA UA"),
    ],
)
def test_each_draw_is_the_plain_run_with_its_coefficients(name, keys):
    species, rng = bf.Species(name), np.random.default_rng(1)
    draws = {
        key: species.coefficients[key] * xr.DataArray(rng.uniform(0.97, 1.03, 3), dims="draw")
        for key in keys.split()
    }
    together = grown(species.replace(**draws))["final_weight_g"].isel(chain=0)
    for i in range(3):
        alone = grown(species.replace(**{key: float(each[i]) for key, each in draws.items()}))
        np.testing.assert_allclose(together.isel(draw=i), alone["final_weight_g"], rtol=1e-12)


def test_an_uncertain_coefficient_is_listed_and_survives_further_changes():
    activity = bf.assumed("activity", 1.5, sd=0.2, scale="log", draws=5)
    species = bf.Species("walleye").replace(ACT=activity).replace(CB=-0.3)
    assert "activity" in set(grown(species).inputs["input"])
    assert "(median)" in repr(species)


def test_coefficients_that_cannot_be_draws_are_refused():
    walleye = bf.Species("walleye")
    with pytest.raises(bf.DataError, match="CB must be one number. These may be draws: CA"):
        walleye.replace(CB=bf.assumed("slope", -0.27, sd=0.01))
    with pytest.raises(bf.DataError, match=r"CA and RA must be above zero, which fails in \d+ of"):
        walleye.replace(CA=bf.assumed("appetite", 0.25, sd=0.2))
    with pytest.raises(bf.DataError, match="cannot differ by day"):
        walleye.replace(ACT=xr.DataArray([1.0, 2.0], {"day": [1, 60]}))


@pytest.mark.parametrize("draws", [7, 30, 230])
def test_a_fish_meets_its_own_water_however_the_fish_are_batched(draws):
    warmth = xr.DataArray(np.random.default_rng(1).uniform(0, 4, draws), dims="draw")
    start = {2: 200, 3: 400, 4: 700}

    def fitted(extra):
        food = FOOD | {"temperature_c": {1: 6 + extra, 60: 17 + extra}}
        end = {age: 1.1 * grams for age, grams in start.items()}
        return bf.Bioenergetics("northern_pike", **food).run(start, final_weight_g=end)["p"]

    together = fitted(warmth).isel(chain=0)
    for i in (0, draws // 2, draws - 1):
        np.testing.assert_allclose(together.isel(draw=i), fitted(float(warmth[i])), rtol=1e-9)
