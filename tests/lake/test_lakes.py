import os
import re
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats
from typer.testing import CliRunner

import bayesfish as bf
from bayesfish.cli._app import app
from bayesfish.cli._workers import Workers
from bayesfish.lake import _lakes, _ranking
from bayesfish.lake._plan import Plan
from tests.lake.lakes import quietly

ODD = "../<script>=Mud"
QUALITY = {"Elk": 20, "Bear Paw": 80, ODD: 50}  # of 100 fish of stock length


def survey():
    rng = np.random.default_rng(1)
    parts = [
        pd.DataFrame(
            {"Lake": name, "tl": [*rng.integers(390, 600, n), *rng.integers(260, 370, 100 - n)]}
        )
        for name, n in QUALITY.items()
    ]
    table = pd.concat([*parts, pd.DataFrame({"Lake": "Bad", "tl": [300, "long", 320]})])
    return table.reset_index(drop=True).rename(columns={"Lake": "lake"})


def command(*words):
    words = ["lake", *map(str, words), "--species", "walleye"]
    return CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")
    survey().to_csv(folder / "state.csv", index=False)
    return folder, command(folder / "state.csv", "--each", "lake", "--out", folder / "out")


def test_lakes_are_ranked_and_a_bad_one_loses_no_other(state):
    folder, done = state
    table = pd.read_csv(folder / "out/ranking.csv", index_col="lake")
    assert done.exit_code == 1
    assert list(table.index) == ["Bear Paw", ODD, "Elk", "Bad"]
    assert table["rank"].tolist()[:3] == [1, 2, 3]
    assert table.psd[list(QUALITY)].to_numpy() == pytest.approx([*QUALITY.values()], abs=1)
    assert "state.csv, column 'tl', row 303 ('long')" in table.problem["Bad"]
    assert all((folder / "out" / each).is_file() for each in table.report.dropna())


def test_a_lakes_name_is_only_text(state):
    out = state[0] / "out"
    assert len(list(out.glob("lakes/*/report.html"))) == 3
    for page in out.rglob("*.html"):
        assert "<script" not in page.read_text("utf-8")
    names = ["mud lake", "mud-lake", "mud/lake", "..", "con", "湖", "池", "a" * 300, "a" * 301]
    places = {_lakes._place(name) for name in names}
    assert len(places) == len(names)
    assert "lakes/con" not in places
    assert all(place.count("/") == 1 and "." not in place and len(place) < 70 for place in places)


def test_each_lake_gets_what_it_would_alone(state, tmp_path):
    folder = state[0]
    command(folder / "state.csv", "--where", "lake=Elk", "--out", tmp_path)
    alone = (tmp_path / "summary.csv").read_text()
    assert (folder / "out/lakes/elk/summary.csv").read_text() == alone
    psd = pd.read_csv(tmp_path / "summary.csv").set_index("quantity").loc["psd"]
    ranked = pd.read_csv(folder / "out/ranking.csv", index_col="lake").loc["Elk"]
    assert [*ranked[["psd", "psd_lower", "psd_upper"]]] == pytest.approx([*psd.iloc[:3]])


def test_a_rerun_analyses_only_what_is_missing_or_changed(tmp_path, monkeypatch):
    table, analyse, done = survey().iloc[:200], _lakes._analyse, []

    def run(table):
        done.clear()
        with ThreadPoolExecutor(2) as threads:
            return bf.Lakes("walleye", table, each="lake").fit(tmp_path, executor=threads)

    monkeypatch.setattr(_lakes, "_analyse", lambda *given: done.append(given[0]) or analyse(*given))
    first = run(table)
    pd.testing.assert_frame_equal(run(table), first)
    assert done == []
    (tmp_path / "lakes/elk/results.nc").write_bytes(b"cut short")
    pd.testing.assert_frame_equal(run(table), first)
    assert done == ["lakes/elk"]
    assert run(table.iloc[:-10]).psd["Bear Paw"] > first.psd["Bear Paw"]
    assert done == ["lakes/bear-paw"]


def test_rows_that_move_redo_only_the_reports_that_name_rows(tmp_path, monkeypatch):
    table, analyse, done = survey().iloc[:300].astype({"tl": float}), _lakes._analyse, []
    table.loc[250, "tl"] = np.nan

    def run(table, folder):
        done.clear()
        table.to_csv(tmp_path / "state.csv", index=False)
        quietly(quietly(bf.Lakes, "walleye", tmp_path / "state.csv", each="lake").fit, folder)
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.html")}

    monkeypatch.setattr(_lakes, "_analyse", lambda *given: done.append(given[0]) or analyse(*given))
    run(table, tmp_path / "old")
    resumed = run(table.iloc[1:], tmp_path / "old")
    assert done == ["lakes/elk", _lakes._place(ODD.lower())]
    assert b"row 251" in resumed[Path(done[1], "report.html")]
    assert resumed == run(table.iloc[1:], tmp_path / "new")


def test_an_earlier_runs_report_is_kept_and_named(state, tmp_path):
    out = shutil.copytree(state[0] / "out", tmp_path / "out")
    done = command(state[0] / "state.csv", "--each", "lake", "--where", "lake=Elk", "--out", out)
    assert "1 of 1 are as an earlier run left them" in done.stderr
    assert "lakes/bear-paw" in done.stderr
    assert "lakes/bear-paw" in (out / "ranking.html").read_text("utf-8")
    assert (out / "lakes/bear-paw/report.html").is_file()
    again = ["--each", "lake", "--where", "lake=Elk", "--fresh", "--out"]
    assert "Lakes: 1 of 1\n" in command(state[0] / "state.csv", *again, out).stderr


def test_the_answer_is_printed_with_how_the_columns_were_taken(state):
    said = " ".join(state[1].stdout.split())
    assert re.search(
        r"of 3 lakes, highest in Bear Paw, at (79|80).*lowest in Elk, at (19|20)", said
    )
    assert "put 1 in the upper half of the ranking and 1 in the lower" in said
    assert "The analysis failed for 1 lake." in said
    assert "Columns of the fish sheet: length_mm from 'tl'" in said


def test_a_lake_with_no_rank_is_told_why(tmp_path):
    lakes = {
        "Elk": _ranking.Finished("a", {"z": _ranking._SHARES, "psd": _ranking._SHARES}),
        "Mud": _ranking.Finished("b", {"psd": _ranking._SHARES}, lacking={"z": "Age more fish."}),
    }
    _ranking.Ranking(lakes, {}, "z", 1).write(tmp_path, "Two lakes", Plan())
    assert "Mud: Age more fish." in (tmp_path / "ranking.html").read_text("utf-8")
    del lakes["Elk"]
    doubts = _ranking.Ranking(lakes, {}, "z", 1).doubts
    assert doubts == ["No lake has `z`, so they are ranked by `psd`. Age more fish."]


def test_no_row_is_left_out_in_silence():
    fish = survey().iloc[:200].assign(year=2024)
    fish.loc[3, "lake"], fish.loc[4, "lake"] = None, " ELK"
    effort = {"lake": ["Elk", "Bare Paw"], "year": [2024, 2024], "nets": [5, 5]}
    prey = {"prey": ["cisco"], "energy_j_g": [5000]}
    sheets = {"fish": fish, "effort": effort, "prey": prey}
    lakes = quietly(bf.Lakes, "walleye", sheets, each="lake", columns={"effort": "nets"})
    plan = " ".join(str(lakes).split())
    assert list(lakes) == ["Elk", "Bear Paw"]
    assert "row 3: the lake is blank" in plan
    assert "the rows of 'Bare Paw' are left out" in plan
    assert "the prey table has no column 'lake', so it serves every lake" in plan
    assert "99 rows" in str(quietly(lakes.__getitem__, "elk"))
    assert "the effort table is not used" in str(quietly(lakes.__getitem__, "Bear Paw"))
    picked = quietly(bf.Lakes, "walleye", fish, each="lake", where={"Lake": "bear paw"})
    assert list(picked) == ["Bear Paw"]


def test_one_lakes_counts_are_never_lent_to_another():
    sheets = {"fish": survey(), "abundance": {"estimate": [900], "se": [90]}}
    with pytest.raises(bf.DataError, match="one lake's abundance cannot serve another"):
        bf.Lakes("walleye", sheets, each="lake")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--each lak", "lake"),
        ("--each lake --abundance 500", "Give an `abundance` sheet"),
        ("--each lake --area-ha 5", "One area"),
        ("--each lake --workers 0", "--workers"),
        ("--each lake --rank size", "lambda_past"),
        ("--workers 2", "Give --each"),
    ],
)
def test_flags_that_cannot_work_are_refused_before_any_fit(state, tmp_path, words, said):
    done = command(state[0] / "state.csv", *words.split(), "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert said in done.stderr
    assert not (tmp_path / "out").exists()


def test_the_plan_has_a_line_for_each_lake(state):
    said = command(state[0] / "state.csv", "--each", "lake", "--plan").stdout
    assert "Elk: psd" in said
    assert "Bad: cannot be analysed" in said


def test_a_ranks_limits_follow_the_overlap():
    shares = np.clip(_ranking._SHARES, 1e-6, 1 - 1e-6)
    # A difference has SD √2, so a gap of 2 is reversed in 8% of draws and one of 4 in 0.2%.
    lakes = {name: stats.norm.ppf(shares, mean) for name, mean in {"a": 0, "b": 2, "c": 6}.items()}
    assert _ranking._ranks(lakes, 1).tolist() == [[3, 2, 3], [2, 2, 3], [1, 1, 1]]


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_task_that_kills_its_process_loses_no_other():
    with Workers(1) as workers:
        fatal = workers.submit(signal.raise_signal, signal.SIGKILL)
        assert workers.submit(abs, -3).result() == 3
        assert "ended early" in str(fatal.exception())


def test_too_many_lakes_to_name_are_drawn_by_rank():
    lakes = {
        f"Lake {n}": _ranking.Finished("", {"z": n / 100 + _ranking._SHARES / 5}) for n in range(50)
    }
    figure = _ranking.Ranking(lakes, {}, None, 1)._figure("z")
    medians, ranks = figure.axes[0].lines[0].get_data()
    pyplot.close(figure)
    assert list(ranks) == list(range(1, 51))
    assert list(medians) == pytest.approx(0.59 - np.arange(50) / 100)
