"""The Wisconsin model against hand calculation and conservation laws."""

import math

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import bayesfish as bf
from bayesfish import _vector_math
from bayesfish.energetics import _layout

doubtful = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
WEIGHTS = {1: 100, 2: 350, 3: 600}


def model(species="walleye", **changes):
    species = bf.Species(species) if isinstance(species, str) else species
    inputs = {
        "temperature_c": {1: 4, 200: 17, 365: 4},
        "diet": {"fish": 0.75, "insects": 0.25},
        "prey_energy_j_g": {"insects": 3000, "fish": 5000},
        "indigestible": 0.05 if species.coefficients["EGEQ"] == 3 else None,
    }
    return bf.Bioenergetics(species, **inputs | changes)


def test_one_day_of_pike_by_hand():
    result = model("northern_pike", temperature_c=10, last_day=1).run(1000, p=0.5)
    grams = 0.5 * 0.0244 * 1000**0.82 * math.exp(-0.24 + 1.25 - 0.326)
    respired = 13560 * 0.0026445 * 1000**0.82 * math.exp(0.55 + 0.1222)
    gain = grams * 4500 * 0.8 * (1 - 0.0875 - 0.175) - respired
    assert float(result["consumption_g"]) == pytest.approx(grams, rel=1e-13)
    assert float(result["final_weight_g"]) == pytest.approx(1000 + gain / 3598, rel=1e-13)


@pytest.mark.parametrize("start", [0.01, 5, 3000])
def test_a_year_of_lake_trout_by_hand(start):
    """Larvae grow too fast for the kernel's series; the large fish is above the cutoff."""
    weight, eaten = start, 0.0
    alpha, beta = (5700, 3.08) if start < 1472 else (9090, 0.778)
    for t in np.interp(np.arange(1, 366), [1, 200, 365], [4, 17, 4]):
        meal = 0.45 * 0.059 * weight**0.693 * math.exp(0.123 * t)
        speed = weight**0.05 * (11.7 * math.exp(0.0405 * t) if t <= 11 else 1)
        respired = 13560 * 0.00463 * weight**0.705 * math.exp(0.059 * t + 0.0232 * speed)
        egested = 0.05 + 0.95 * (0.212 * t**-0.222 * math.exp(0.631 * 0.45) - 0.1) / 0.9
        kept = 1 - 0.17 - 0.0314 * t**0.58 * math.exp(-0.299 * 0.45)
        energy = weight * (alpha + beta * weight) + meal * 4500 * (1 - egested) * kept - respired
        weight, eaten = 2 * energy / (alpha + math.sqrt(alpha**2 + 4 * beta * energy)), eaten + meal
    result = model("lake_trout").run(start, p=0.45)
    assert float(result["final_weight_g"]) == pytest.approx(weight, rel=1e-11)
    assert float(result["consumption_g"]) == pytest.approx(eaten, rel=1e-11)


@doubtful
@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(
    st.sampled_from(bf.Species.names()), st.floats(30, 5000), st.floats(0.2, 1), st.floats(0, 0.2)
)
def test_energy_is_conserved_and_targets_give_back_p(name, start, p, spawning):
    fish = model(name, first_day=150, last_day=200, spawning=spawning, spawning_day=180)
    result, c = fish.run(start, p=p), bf.Species(name).coefficients
    assume(result["status"] == "ok")
    line = "1" if start < c.get("Cutoff", 0) else "2"
    density = c["ED"] if "ED" in c else c["Alpha" + line] + c["Beta" + line] * start
    losses = sum(
        result[n + "_j"] for n in ("respiration", "sda", "egestion", "excretion", "spawning")
    )
    final = result["final_weight_g"] * result["final_energy_density_j_g"]
    assert float(start * density + result["consumption_j"] - losses) == pytest.approx(
        float(final), rel=1e-11
    )
    for target, reached in [("final_weight_g",) * 2, ("total_consumption_g", "consumption_g")]:
        found = fish.run(start, **{target: result[reached]})
        assert float(found[reached]) == pytest.approx(float(result[reached]), rel=1e-9)
        assert float(found["p"]) <= p * (1 + 1e-8)


def test_a_fish_passes_a_step_in_energy_density_both_ways():
    assert model("bull_trout").run(70, p=0.5)["final_weight_g"] > 200
    unfed = model("bull_trout").run(104, p=0, daily=True)["daily_weight_g"]
    assert (unfed == 100).sum() > 5
    assert unfed[-1] < 70


def test_rations():
    assert float(model(temperature_c=15).run(300, ration_g=4)["consumption_g"]) == pytest.approx(
        4 * 365
    )
    day = model(temperature_c=15, last_day=1)
    result = day.run(300, ration_percent=2)
    assert float(result["consumption_g"]) == pytest.approx(6)
    xr.testing.assert_allclose(
        day.run(300, p=result["p"])["final_weight_g"], result["final_weight_g"]
    )


@doubtful
def test_the_smaller_of_two_roots_is_found():
    winter = model("bull_trout", temperature_c=2.5, last_day=90)
    past_the_peak = winter.run(950, p=2.0)["final_weight_g"]
    found = winter.run(950, final_weight_g=past_the_peak)
    assert float(found["final_weight_g"]) == pytest.approx(float(past_the_peak), rel=1e-9)
    less = winter.run(950, p=float(found["p"]) * np.linspace(0, 0.999, 50))
    assert (less["final_weight_g"] < past_the_peak).all()


def test_failed_draws_are_kept_marked_and_counted():
    targets = xr.DataArray([[400, 1, 1e6, 420.0]], dims=["chain", "draw"])
    with pytest.warns(bf.BayesfishWarning) as issued:
        result = model(last_day=100).run(300, final_weight_g=targets, population=bf.Population(10))
    assert result["status"].values.tolist() == [["ok", "target too low", "target too high", "ok"]]
    assert sum("in 1 of 4 draws (25.0%)" in str(w.message) for w in issued) == 2
    assert "the reach is" in " ".join(result.warnings)
    assert "1 of 4 draws" in " ".join(bf.inputs(result["eaten_kg"].sum("prey")).warnings)
    assert result["p"][0, 1] == 0
    with pytest.warns(bf.BayesfishWarning):
        scan = model(last_day=100).run(300, p=np.linspace(0, 5, 501))["final_weight_g"]
    assert float(result["final_weight_g"][0, 2]) == pytest.approx(float(scan.max()), rel=1e-4)
    with pytest.raises(bf.DataError, match="No fish can reach.*the reach is"):
        model().run(300, final_weight_g=1e7)


def test_starvation_has_a_day_and_is_too_low_in_a_fit():
    warm = model(temperature_c=24)
    with pytest.warns(bf.BayesfishWarning, match="starves"):
        result = warm.run(2, p=0.01, daily=True)
    day = int(result["death_day"])
    assert result["daily_weight_g"].sel(day=day - 1) > 0 == result["daily_weight_g"].sel(day=day)
    assert result["daily_consumption_g"].sel(day=slice(day + 1, None)).sum() == 0
    assert float(warm.run(2, final_weight_g=0.5)["final_weight_g"]) == pytest.approx(0.5, rel=1e-9)


@pytest.mark.parametrize(
    ("temperature", "p", "message"),
    [
        (0, 0.3, "0.1 °C was used"),
        (29, 0.3, "eats nothing"),
        (33, 0.3, "would die"),
        (15, 1.2, "above 1"),
        (1, 4, "outside 0 to 1"),
    ],
)
def test_warnings(temperature, p, message):
    with pytest.warns(bf.BayesfishWarning):
        result = model(temperature_c=temperature, last_day=5).run(300, p=p)
    assert message in " ".join(result.warnings)
    assert np.isfinite(result["final_weight_g"])


def test_p_above_1_is_a_doubt_only_inside_its_interval():
    def run(greedy):
        p = xr.DataArray(np.where(np.arange(100) < greedy, 1.1, 0.5)[None], dims=("chain", "draw"))
        return model(last_day=5).run(300, p=p)

    assert not run(2).warnings
    with pytest.warns(bf.BayesfishWarning, match="above 1 .* in 3 of 100 draws"):
        run(3)


def test_each_draw_and_cohort_is_its_own_run(monkeypatch):
    """With every input varying differently, and the draws split among several blocks."""
    monkeypatch.setattr(_layout, "_BLOCK", 9000)
    rng = np.random.default_rng(0)
    coords = {"chain": 2, "draw": 5, "day": [1, 100, 365], "age": [1, 2, 3], "lake": ["a", "b"]}

    def varying(low, high, *dims):
        sizes = [coords[d] if d in {"chain", "draw"} else len(coords[d]) for d in dims]
        labels = {d: coords[d] for d in dims if d not in {"chain", "draw"}}
        return xr.DataArray(rng.uniform(low, high, sizes), labels, dims)

    inputs = {
        "temperature": varying(4, 14, "day", "lake", "chain", "draw"),
        "fish": varying(0.3, 0.9, "age", "chain", "draw", "day"),
        "energy": varying(4000, 6000, "chain", "draw"),
        "spawning": varying(0, 0.1, "age"),
        "start": varying(200, 900, "chain", "draw", "age"),
        "number": varying(50, 99, "lake", "age"),
        "z": varying(0.2, 0.9, "lake", "chain", "draw"),
    }

    def run(temperature, fish, energy, spawning, start, number, z):
        return model(
            "lake_trout",
            temperature_c=temperature,
            diet={"fish": fish, "insects": 1 - fish},
            prey_energy_j_g={"fish": energy, "insects": {1: 3000, 365: 3500}},
            indigestible={"fish": 0.03, "insects": 0.1},
            spawning=spawning,
            spawning_day=290,
        ).run(
            start,
            final_weight_g=1.2 * start,
            population=bf.Population(number, z=z, prey_weight_g={"fish": 9}),
        )

    together = run(**inputs)
    for _ in range(8):
        place = {dim: rng.integers(size) for dim, size in together["p"].sizes.items()}
        alone = run(
            **{k: v.isel(place, missing_dims="ignore", drop=True) for k, v in inputs.items()}
        )
        for name in ("p", "eaten_kg", "eaten_j", "eaten_number", "dead_biomass_kg"):
            xr.testing.assert_allclose(
                together[name].isel(place, drop=True), alone[name], rtol=1e-9
            )


def test_population_by_hand():
    population = bf.Population(
        700, age_structure="stable", survival=0.5, prey_weight_g={"fish": 20}
    )
    periods = {"summer": (152, 243), "rest": (244, 151)}
    result = model().run(WEIGHTS, p=0.3, population=population, periods=periods, daily=True)
    alive = np.outer([400, 200, 100], 0.5 ** (np.arange(365) / 365))
    grams = 0.75 * result["daily_consumption_g"].values * alive
    eaten = result["eaten_number"].sel(prey="fish")
    assert eaten.sel(period="summer").values == pytest.approx(grams[:, 151:243].sum(axis=1) / 20)
    assert eaten.sum("period").values == pytest.approx(grams.sum(axis=1) / 20)
    assert result["final_number"].values == pytest.approx([200, 100, 50])
    assert result["eaten_number"].prey.values.tolist() == ["fish"]


def test_mortality_intervals_are_measured_on_the_whole_table():
    table = pd.DataFrame({"day": [1, 140, 171, 365], "natural": 0.35, "fishing": [0, 0.4, 0, 0]})
    population = bf.Population(5000, mortality=table)
    year, part = (
        model(first_day=a, last_day=b).run(600, p=0.3, population=population)
        for a, b in [(1, 365), (201, 320)]
    )
    assert float(year["final_number"]) == pytest.approx(5000 * 0.65 * 0.6)
    assert float(part["final_number"]) == pytest.approx(5000 * 0.65 ** (120 / 365))


@pytest.mark.parametrize(
    "change",
    [
        {"oxycal_j_g": 14000},
        {"max_temperature_c": 12},
        {"predator_energy_j_g": 5000},
        {"first_day": 2},
        {"species": bf.Species("walleye").replace(ACT=1.2)},
    ],
)
def test_options_take_effect(change):
    assert (
        model(**change).run(300, p=0.3)["final_weight_g"]
        != model().run(300, p=0.3)["final_weight_g"]
    )


def test_vector_exp_and_log():
    for x in np.random.default_rng(0).uniform(-60, 60, 500):
        assert _vector_math.exp(x) == pytest.approx(math.exp(x), rel=1e-15, abs=0)
        assert _vector_math.log(math.exp(x)) == pytest.approx(x, rel=1e-15, abs=1e-15)


@pytest.mark.parametrize("power", [-3.0, -0.4, 0.0, 0.05, 0.7, 1.0, 1.3, 40.0])
def test_series_for_powers_holds_over_its_reach(power):
    series = _vector_math.binomials(power)
    reach = _vector_math.reach_of(series)
    assert 0 < reach <= _vector_math.SMALL
    for x in np.linspace(-reach, reach, 21):
        exact = math.exp(power * math.log1p(x))
        assert _vector_math.power_near_one(x, series) == pytest.approx(exact, rel=1e-14, abs=0)


BAD_SURROUNDINGS = [
    ({"diet": {"fish": 0.5, "insects": 0.3}}, "adds to 0.8"),
    ({"diet": {"fish": 75, "insects": 25}}, "at most 1"),
    ({"prey_energy_j_g": {"fish": 5000, "insect": 3000}}, "no value for 'insects'"),
    ({"prey_energy_j_g": {"fish": 5.0, "insects": 3.0}}, "Check its unit"),
    ({"temperature_c": {10: 4, 365: 4}}, "runs from day 10 to 365"),
    ({"temperature_c": {1: 4, 99: np.nan, 365: 4}}, "missing or infinite at day 99"),
    ({"temperature_c": 68}, "at most 45"),
    ({"species": "lake_trout", "indigestible": None}, "give `indigestible`"),
    ({"indigestible": 0.1}, "ignores `indigestible`"),
    ({"species": "kokanee", "predator_energy_j_g": 5000}, "follows from its weight"),
    ({"spawning": 0.1}, "with `spawning_day`"),
    ({"species": "waleye"}, "Did you mean 'walleye'"),
]


@pytest.mark.parametrize(("change", "message"), BAD_SURROUNDINGS)
def test_bad_surroundings(change, message):
    with pytest.raises(bf.DataError, match=message):
        model(**change)


BAD_RUNS = [
    ({}, "exactly one"),
    ({"p": 0.3, "ration_g": 2}, "exactly one"),
    ({"final_weight_g": {1: 200, 2: 400}}, "differ in age: only `initial_weight_g` has 3"),
    ({"final_weight_g": bf.published("w", 700, sd=400)}, 'use scale="log"'),
    ({"p": 0.3, "population": bf.Population(1000)}, "but one `abundance`"),
    (
        {"p": 0.3, "population": bf.Population(WEIGHTS, prey_weight_g={"trout": 9})},
        "the diet has not",
    ),
    ({"p": 0.3, "periods": {"spring": (1, 150)}}, "in no period"),
    ({"p": 0.3, "periods": {"a": (1, 150), "b": (150, 365)}}, "Days 150 are in more than one"),
]


@pytest.mark.parametrize(("arguments", "message"), BAD_RUNS)
def test_bad_runs(arguments, message):
    with pytest.raises(bf.DataError, match=message):
        model().run(WEIGHTS, **arguments)


def test_a_ration_with_no_appetite_is_refused():
    with pytest.raises(bf.DataError, match="p infinite"):
        model(temperature_c=29).run(300, ration_g=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"CEQ": 1}, "looks like a Q10"),
        ({"RQ": 0.06}, "must be above 1"),
        ({"CEQ": 3}, "needs CTL, CK1, CK4"),
        ({"CEQ": 5}, "one of 1, 2, 3, 4"),
        ({"RK1": 2}, "no effect in walleye's equations of 'RK1'"),
        ({"act": 2}, "Did you mean 'ACT'"),
    ],
)
def test_bad_coefficients(change, message):
    with pytest.raises(bf.DataError, match=message):
        bf.Species("walleye").replace(**change)


def test_a_branch_needs_its_coefficients_only_if_reached():
    pike = bf.Species("northern_pike").replace(ACT=None, BACT=None)
    assert model(pike).run(500, p=0.4)["status"] == "ok"
    with pytest.raises(bf.DataError, match="needs ACT, BACT"):
        model(pike, temperature_c=0).run(500, p=0.4)


def test_cohorts_under_another_name_do_not_each_get_the_whole_abundance():
    weights = pd.Series([200, 400], pd.Index(["f", "m"], name="sex"))
    with pytest.raises(bf.DataError, match="2 cohorts by sex, but one `abundance`"):
        model().run(weights, p=0.3, population=bf.Population(1000))


def test_prey_that_grow_are_filled_in_by_weight():
    population = bf.Population(1, prey_weight_g={"fish": {1: 1, 365: 40}})
    result = model().run(300, p=0.3, population=population, daily=True)
    by_hand = (0.75 * result["daily_consumption_g"] / np.linspace(1, 40, 365)).sum()
    assert result["eaten_number"].item() == pytest.approx(float(by_hand))


@doubtful
def test_a_starved_cohort_is_dead():
    result = model(temperature_c=24).run(
        {1: 2, 2: 3000}, p=0.01, population=bf.Population({1: 9, 2: 9})
    )
    assert result["final_number"].values.tolist() == [0, 9]
    assert result["deaths"].values.tolist() == [9, 0]


@doubtful
@pytest.mark.parametrize("days", [1, 30])
def test_targets_near_the_weight_of_an_unfed_fish(days):
    fish = model("lake_trout", last_day=days)
    p = xr.DataArray([0, 1e-4, 1e-3, 0.01, 0.1], dims="ration")
    ends = fish.run(1000, p=p)["final_weight_g"].values
    found = fish.run(1000, final_weight_g=xr.DataArray([ends[0] - 0.01, *ends[1:]], dims="ration"))
    assert found["status"].values.tolist() == ["target too low", *["ok"] * 4]
    assert found["p"].values == pytest.approx(p.values, rel=1e-6)
