from functools import cache

import arviz
import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.evaluation import _comparison
from tests.estimators import simulators as make

pytestmark = pytest.mark.xdist_group("comparison")
doubtful = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")


@cache
def fish():
    rng = np.random.default_rng(0)
    age = rng.integers(1, 13, 200)
    return pd.DataFrame(
        {"age": age, "length": 600 / (1 + np.exp(-0.7 * (age - 4.5))) * rng.lognormal(0, 0.08, 200)}
    )


@cache
def growth(curve, errors="lognormal"):
    return bf.Growth(fish(), curve=curve, errors=errors).fit(seed=1)


@doubtful
def test_the_generating_curve_and_errors_win():
    fits = {
        "right": growth("logistic"),
        "curve": growth("von_bertalanffy"),
        "errors": growth("logistic", "normal"),
    }
    table = bf.compare(fits)
    assert table.index[0] == "right"
    assert (table.difference[1:] < -3 * table.difference_se[1:]).all()
    assert table.weight["right"] > 0.85
    loo = arviz.loo(fits["curve"].idata)
    assert table.elpd["curve"] == pytest.approx(
        loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo, abs=0.1
    )
    assert not fits["right"].check().misfit.any()
    assert fits["curve"].check().misfit.any()


@doubtful
def test_k_fold_agrees_with_loo():
    fits = {name: growth(name) for name in ("logistic", "gompertz")}
    loo, refits = bf.compare(fits), bf.compare(fits, folds=4)
    assert refits.elpd.to_dict() == pytest.approx(loo.elpd.to_dict(), abs=5)
    assert refits.left_out.iloc[0] == "1/4 of the data"


@doubtful
def test_schnutes_shape_finds_the_logistic():
    limits = bf.summarize(growth("schnute")["shape"], level=0.999).iloc[0]
    assert limits.lower < -1 < limits.upper < 0
    assert growth("schnute").predict(age=5).mean() == pytest.approx(
        600 / (1 + np.exp(-0.35)), rel=0.03
    )


def test_the_generating_closed_model_wins():
    table = make.closed(np.random.default_rng(0), 1500)
    assert (
        bf.compare(
            {m: bf.ClosedCapture(table, model=m).fit(seed=1) for m in ("M0", "Mt", "Mb")}
        ).weight["Mt"]
        > 0.9
    )


def test_different_data_are_refused():
    other = bf.Growth(
        fish().assign(length=fish().length / 10), curve="logistic", errors="lognormal"
    ).fit(seed=1)
    with pytest.raises(bf.DataError, match="different data"):
        bf.compare({"mm": growth("logistic"), "cm": other})


def test_loo_says_where_it_is_unsound_and_groups_can_be_left_out():
    table = {
        "lake": list("abc"),
        "marked": [200, 300, 250],
        "caught": [200] * 3,
        "recaptured": [80, 12, 40],
    }
    fits = {
        p: bf.Petersen(table, by="lake", pooling=p).fit(seed=1, draws=500)
        for p in ("partial", "complete")
    }
    with pytest.warns(bf.BayesfishWarning, match="Pareto k"):
        assert bf.compare(fits).warning.str.contains("folds=").any()
    by_lake = bf.compare(fits, folds="group")
    assert by_lake.difference["complete"] < -10  # one abundance cannot predict the other lakes


@doubtful
def test_doubt_about_the_curve_reaches_consumption():
    fits = {name: growth(name) for name in ("logistic", "von_bertalanffy")}
    average = bf.Average(fits, {"logistic": 3, "von_bertalanffy": 1})
    chosen = average["linf"] == fits["logistic"]["linf"]
    assert float(chosen.mean()) == 0.75
    assert (chosen == (average.predict(age=2) == fits["logistic"].predict(age=2))).all()
    assert bf.Average(fits).weights["logistic"] > 0.9

    def eaten(fit):
        start, end = (1e-5 * fit.predict(age=age) ** 3 for age in (5, 6))
        walleye = bf.Bioenergetics(
            "walleye", temperature_c=15, diet={"perch": 1}, prey_energy_j_g=4500
        )
        return walleye.run(start, final_weight_g=end)["consumption_g"]

    assert eaten(average).std() > 2 * eaten(fits["logistic"]).std()
    assert "Model average" in bf.inputs(eaten(average)).input.tolist()


def test_prior_sensitivity_predicts_a_refit():
    def far(sigma):
        return bf.Petersen(
            marked=400,
            caught=90,
            recaptured=20,
            priors={"abundance": bf.Prior("LogNormal", mu=6.5, sigma=sigma)},
        ).fit(seed=1, draws=5000)

    strong, half = far(0.5), far(0.5 * 2**0.5)
    before, after = np.log(strong["abundance"]), np.log(half["abundance"])
    row = strong.prior_sensitivity().loc["abundance"]
    assert row["shift"] == pytest.approx(
        float((after.mean() - before.mean()) / before.std()), abs=0.08
    )
    assert row.sensitive
    assert not far(5).prior_sensitivity().sensitive.any()


@doubtful
def test_fish_that_are_alike_are_scored_once_and_all_count(monkeypatch):
    table = fish().assign(length=fish().length.round(-1))
    fits = {c: bf.Growth(table, curve=c).fit(seed=1, draws=200) for c in ("gompertz", "logistic")}
    kinds = _comparison.distinct(fits["gompertz"].model._observations())[1]
    assert kinds.max() + 1 == len(table.drop_duplicates()) < len(table)
    quick = bf.compare(fits)
    monkeypatch.setattr(_comparison, "distinct", lambda data: (data, np.arange(len(table))))
    pd.testing.assert_frame_equal(quick, bf.compare(fits))


def test_fish_are_paired_whatever_the_order_of_the_tables():
    rng = np.random.default_rng(1)
    fish = pd.DataFrame({"age": rng.integers(1, 8, 300), "lake": rng.choice(["a", "b"], 300)})
    fish["length"] = 100 + 50 * fish.age + rng.normal(0, 20, 300)
    fish["mature"] = fish.age + (fish.lake == "a") > rng.logistic(4.5, 0.7, 300)
    shuffled = fish.sample(frac=1, random_state=1).reset_index(drop=True)
    counted = fish[["age", "mature"]].value_counts().rename("fish").reset_index()
    by_lake = bf.Maturity(fish, "age", by="lake", pooling="none").fit(1)

    def error(*arguments, **options):
        other = bf.Maturity(*arguments, **options).fit(1)
        return bf.compare({"by lake": by_lake, "other": other}).difference_se.max()

    in_order = error(fish, "age")
    assert error(shuffled, "age") == pytest.approx(in_order, rel=0.05)
    assert error(counted, "age", count="fish") == pytest.approx(in_order, rel=0.05)
    with pytest.warns(bf.BayesfishWarning, match="rows in different orders"):
        error(shuffled, "length")
