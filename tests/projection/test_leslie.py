import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesfish as bf

RATES = {"maturity": [0, 0.5, 1], "fecundity": [0, 100, 200], "first_year_survival": 0.02}


def rates(most):
    return st.lists(st.just(0.0) | st.floats(0.01, most), min_size=8, max_size=8)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(rates(1.0), rates(500.0), st.integers(1, 8), st.booleans())
def test_agrees_with_dense_algebra(survival, fertility, n, plus_group):
    matrix = np.diag(survival[: n - 1], -1)
    matrix[0] += fertility[:n]
    matrix[-1, -1] += survival[n - 1] * plus_group
    leslie = bf.Leslie(survival[: n - 1 + plus_group], fertility[:n], plus_group=plus_group)
    assert leslie.matrix().values == pytest.approx(matrix)
    assert float(leslie.growth_rate()) == pytest.approx(
        np.abs(np.linalg.eigvals(matrix)).max(), rel=1e-7, abs=1e-9
    )
    start = np.arange(1.0, n + 1)
    later = np.linalg.matrix_power(matrix, 5) @ start
    assert leslie.project(5, start).sel(year=5).values == pytest.approx(later)
    assert float(leslie.growth_rate(5, start)) == pytest.approx((later.sum() / start.sum()) ** 0.2)


def test_a_life_history_that_cycles():
    salmon = bf.Leslie([0.1, 0.5, 0.5], [0, 0, 0, 80])
    assert float(salmon.growth_rate()) == pytest.approx(2**0.25, rel=1e-14)


def test_popbio(peers):
    case = peers["matrices"]["leslie_8_ages"]
    matrix, expected = np.array(case["A"]), case["results"][0]["values"]["lambda"]["est"]
    assert float(bf.Leslie(np.diag(matrix, -1), matrix[0]).growth_rate()) == pytest.approx(
        expected, rel=1e-7
    )


@pytest.mark.parametrize("plus_group", [False, True])
def test_the_two_censuses(plus_group):
    survival = [0.5, 0.6, 0.7][: 2 + plus_group]
    pre, post = (
        bf.Leslie.from_vital_rates(
            survival=survival, **RATES, female_share=0.4, census=census, plus_group=plus_group
        )
        for census in ("pre", "post")
    )
    assert pre.matrix()[0].values == pytest.approx([0, 0.4, 1.6])
    assert post.matrix()[0].values == pytest.approx([0, 10, 48, 56 * plus_group])
    assert post.matrix().age.values.tolist() == [0, 1, 2, 3]
    assert float(pre.growth_rate()) == pytest.approx(float(post.growth_rate()), rel=1e-12)


def test_draws_and_lakes_carry_through():
    by_lake = xr.DataArray([0.25, 0.5], {"lake": ["Elk", "Mud"]})
    survival = bf.published("s", by_lake, sd=0.1, scale="logit")
    leslie = bf.Leslie(survival, [0, 4])
    xr.testing.assert_allclose(leslie.growth_rate(), np.sqrt(4 * survival))
    xr.testing.assert_allclose(
        leslie.probability_of_growth(), (survival > 0.25).mean(["chain", "draw"])
    )
    assert leslie.project(3, [9, 1]).dims == ("chain", "draw", "lake", "year", "age")
    assert set(leslie.inputs.input) == {"s", "fertility"}


def test_ages_match_by_label():
    shuffled = bf.Leslie({2: 0.6, 1: 0.5}, {3: 2.0, 1: 0.0, 2: 1.0})
    ordered = bf.Leslie([0.5, 0.6], [0, 1, 2])
    xr.testing.assert_equal(shuffled.project(2, {3: 1, 2: 5, 1: 9}), ordered.project(2, [9, 5, 1]))


@pytest.mark.parametrize(
    ("survival", "fertility", "message"),
    [
        ([0.5, 1.2], [0, 1, 2], "at most 1, but is 1.2 at age 2"),
        ([0.5, 0.5], [0, -1, 2], "at least 0"),
        ([0.5, 0.5, 0.5], [0, 1, 2], "plus_group=True"),
        ([0.5], [0, 1, 2], "has 1 values by age"),
        ({2: 0.5, 3: 0.5}, [0, 1, 2], "differ in age"),
        (0.5, {1: 0, 2: 1, 4: 2}, "no gaps"),
        (0.5, 2.0, "for each age"),
    ],
)
def test_impossible_rates(survival, fertility, message):
    with pytest.raises(bf.DataError, match=message):
        bf.Leslie(survival, fertility)


def test_total_elasticity_is_that_of_a_change_at_all_ages():
    def leslie(times):
        return bf.Leslie([0.4 * times, 0.6 * times], [0, 1.5, 3])

    change = np.log(leslie(1.0001).growth_rate() / leslie(1).growth_rate()).item() / np.log(1.0001)
    assert float(leslie(1).elasticity("survival", total=True)) == pytest.approx(change, rel=1e-4)
    assert float(leslie(1).elasticity(total=True)) == pytest.approx(1)


@pytest.mark.parametrize("plus_group", [False, True])
def test_the_eigenvectors_of_a_long_life_are_those_of_dense_algebra(plus_group):
    rng = np.random.default_rng(1)
    survival = xr.DataArray(rng.uniform(0.2, 0.95, (5, 29 + plus_group)), dims=["lake", "age"])
    fertility = xr.DataArray(rng.lognormal(0, 3, (5, 30)), dims=["lake", "age"])
    leslie = bf.Leslie(survival, fertility, plus_group=plus_group)
    matrix, rate = leslie.matrix().values, leslie.growth_rate().values[:, None]
    right, left = leslie.stable_age_structure().values, leslie.reproductive_value().values
    np.testing.assert_allclose(np.einsum("nij,nj->ni", matrix, right), rate * right, rtol=1e-9)
    np.testing.assert_allclose(np.einsum("nij,ni->nj", matrix, left), rate * left, rtol=1e-9)
    assert (right > 0).all()
