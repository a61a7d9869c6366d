import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import bayesfish as bf
from bayesfish.cli._app import app


def run(*arguments):
    return CliRunner().invoke(app, ["run", *map(str, arguments)], catch_exceptions=False)


def summary(folder):
    return pd.read_csv(folder / "summary.csv").fillna({"scenario": "", "predator": "", "prey": ""})


def test_priest_lake(tmp_path):
    result = run("priest-lake", "--out", tmp_path)
    assert result.exit_code == 0
    assert "1.26 (1.14 to 1.50)" in result.stdout
    table = summary(tmp_path / "priest-lake").query("quantity == 'lambda'")
    fixed = table.query("scenario == 'point values'")
    assert fixed["median"].round(3).tolist() == [1.030, 1.262, 1.120, 1.071]
    assert fixed.steps.fillna(0).tolist() == [0, 4, 9, 19]
    assert "The sources conflict" in result.stderr
    assert summary(tmp_path / "priest-lake").query("quantity == 'm'").lower.item() > 0
    assert table.lower.iloc[0] < 1.03 < table.upper.iloc[0]
    # The thesis's bootstrap intervals over 10 and 20 years.
    bootstrap = table.query("scenario == 'independent ages' and steps > 4")[["lower", "upper"]]
    assert bootstrap.to_numpy().ravel() == pytest.approx([1.03, 1.21, 1.00, 1.15], abs=0.015)


def study(folder, line):
    folder.mkdir()
    lines = [
        "import bayesfish as bf",
        "def run(seed):",
        "    report = bf.Report('Test')",
        f"    {line}",
        "    return report",
    ]
    (folder / "study.py").write_text("\n".join(lines))
    return folder


def test_the_seed_fixes_a_study(tmp_path):
    fit = "bf.Petersen(marked=99, caught=99, recaptured=20).fit(seed)"
    mine = study(tmp_path / "mine", f"report.add('n', {fit}['abundance'])")
    for folder, seed in [("a", 5), ("b", 5), ("c", 6)]:
        run(mine, "--out", tmp_path / folder, "--seed", seed)
    a, b, c = ((tmp_path / name / "mine" / "summary.csv").read_text() for name in "abc")
    assert a == b != c


def test_sanpoil(tmp_path):
    result = run("sanpoil", "--out", tmp_path)
    assert result.exit_code == 0
    assert "Diet: sampling" in result.stderr
    table = summary(tmp_path / "sanpoil")
    rows = table.set_index(["quantity", "scenario", "predator", "prey"]).sort_index()
    published = {
        ("abundance", "", "walleye", ""): 25068,
        ("abundance", "", "smallmouth_bass", ""): 36285,
        ("outmigrants", "", "", "rainbow_trout"): 22095,
        ("z", "", "walleye", ""): 0.9234,
        ("z", "", "smallmouth_bass", ""): 0.5406,
        ("demand_number", "published ration", "walleye", "rainbow_trout"): 18562,
        ("demand_number", "published ration", "smallmouth_bass", "kokanee"): 23464,
    }
    for key, value in published.items():
        assert rows.lower[key] < value < rows.upper[key], key
    assert table.iloc[0][["quantity", "scenario", "predator"]].tolist() == ["share_of_run", "", ""]
    assert (table.query("quantity == 'share_of_run'").upper <= 1).all()
    assert rows.lower["demand_over_run", "", "", "rainbow_trout"] > 1
    assert "The data conflict" in result.stdout
    assert ">energy budget<" in (tmp_path / "sanpoil" / "report.html").read_text("utf-8")
    assert len(result.stdout.splitlines()) < 32

    saved = bf.load(tmp_path / "sanpoil" / "results.nc")
    assert (saved["demand_kg"] == saved["demand_kg__predator__prey"].sum("predator")).all()
    behind = bf.inputs(saved["eaten_number"])
    assert {"Growth", "Length-weight", "Diet", "Age-length key for predator walleye"} < set(
        behind.input
    )
    assert behind.input.str.startswith("Energy budget").sum() == 4
    assert not behind.query("kind == 'fitted'").warnings.any()


def test_another_librarys_notice_is_no_warning_of_the_studys(tmp_path):
    line = "import warnings; warnings.warn('A refactor', FutureWarning); warnings.warn('Zero')"
    mine = study(tmp_path / "mine", f"{line}; report.add('n', 1.0)")
    result = run(mine, "--out", tmp_path)
    assert "Note from study.py: Zero" in result.stderr
    assert "Warning" not in result.stderr
    assert "refactor" not in result.stderr


def test_one_bad_study_does_not_stop_the_next(tmp_path):
    lines = {"bad": "bf.Leslie([1.5], [0, 1])", "typo": "bf.Reprot", "good": "report.add('n', 1.0)"}
    result = run(
        *(study(tmp_path / name, line) for name, line in lines.items()), "--out", tmp_path / "out"
    )
    assert result.exit_code == 1
    assert "Error in bad: `survival` must be" in result.stderr
    assert "no attribute 'Reprot'" in result.stderr
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["good"]


def test_an_unknown_study_stops_before_any_work(tmp_path):
    result = run("priest-lake", "sanpoyl", "--out", tmp_path)
    assert result.exit_code == 2
    assert "Did you mean 'sanpoil'" in result.stderr
    assert not list(tmp_path.iterdir())


def test_only_estimators_load_pymc():
    script = (
        "import sys, bayesfish as bf; from bayesfish.cli._app import app; "
        "app(['--help'], standalone_mode=False); assert 'numpy' not in sys.modules; "
        "bf.Leslie, bf.Bioenergetics, bf.Report, bf.load; assert 'pymc' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_workers_give_the_same_files_and_a_bad_study_loses_no_other(tmp_path):
    line = "report.add('n', bf.assumed('n', 5, sd=1, seed=seed)); open('{}', 'w').write(PID)"
    line = line.replace("PID", "str(__import__('os').getpid())")
    names = ["first", "second", "third"]
    good = [study(tmp_path / n, line.format((tmp_path / f"{n}.pid").as_posix())) for n in names]
    bad = study(tmp_path / "bad", "1 / 0")

    def processes():
        return {(tmp_path / f"{name}.pid").read_text() for name in names}

    alone = run(*good, bad, "--out", tmp_path / "a")
    assert len(processes()) == 1  # users' studies take turns unless asked
    shared = run(*good, bad, "--out", tmp_path / "b", "--workers", 2)
    assert len(processes()) == 2
    assert (shared.exit_code, shared.stdout) == (1, alone.stdout)
    assert "ZeroDivisionError" in shared.stderr
    for name in names:
        assert summary(tmp_path / "a" / name).equals(summary(tmp_path / "b" / name))
    again = run(*good, "--out", tmp_path / "b", "--workers", 2)
    assert again.stderr.count("Nothing has changed") == 3
