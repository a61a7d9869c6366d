"""The work that users wait for, here and in an earlier commit, on this machine's libraries.

    python benchmarks/against_release.py [COMMIT] [--cases studies compare ...]

Run it in a clone. Each case runs in a new process, once compiled code is kept. Commands and
bioenergetics are timed by the clock, and the rest in CPU seconds on one thread. The two commits
take turns, and each time is the least of ``--repeats``.
"""

import argparse
import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
STUDIES = ["run", "flathead-pike", "priest-lake"]


def command(*words):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "bayesfish", *words], check=True, capture_output=True)
    return time.perf_counter() - start


def studies():
    command(*STUDIES, "--out", "first")
    found = {"studies": command(*STUDIES), "studies again": command(*STUDIES)}
    apart = sum(command("run", name, "--out", "apart") for name in STUDIES[1:])
    return found | {"studies, a command each": apart}


def bioenergetics():
    from bioenergetics_speed import SPECIES, fastest, problem

    runs = (partial(m.run, start, final_weight_g=end) for m, start, end in map(problem, SPECIES))
    return {f"bioenergetics of {n}": s for n, (s, _) in zip(SPECIES, fastest(*runs), strict=True)}


def compare():
    import scale

    import bayesfish as bf

    fish = scale.sample(100_000, 1)
    fits = {errors: bf.Growth(fish, errors=errors).fit(1) for errors in ("normal", "lognormal")}
    start = time.process_time()
    bf.compare(fits)
    return {"compare 100,000 fish": time.process_time() - start}


def pooled():
    """Seconds for 1,000 effective draws, by the mean over three seeds of the least bulk ESS."""
    import scale

    import bayesfish as bf

    scale.growth(200, 2, 400)
    found = {}
    for lakes in (100, 300):
        model = bf.Growth(scale.sample(100 * lakes, lakes), errors="lognormal", by="lake")
        start = time.process_time()
        ess = sum(model.fit(seed).diagnostics["ess_bulk"] for seed in (1, 2, 3))
        found[f"growth in {lakes} lakes, 1,000 ESS"] = 1000 * (time.process_time() - start) / ess
    return found


CASES = {each.__name__: each for each in (studies, bioenergetics, compare, pooled)}


def measure(checkout, case):
    threads = ["NUMBA_NUM_THREADS", "OMP_NUM_THREADS"] * (case in {"compare", "pooled"})
    compileall.compile_dir(Path(checkout, "bayesfish"), quiet=1)  # as installing does
    with tempfile.TemporaryDirectory() as scratch:
        lines = subprocess.check_output(
            [sys.executable, __file__, "--only", case],
            cwd=scratch,
            env=os.environ | dict.fromkeys(threads, "1") | {"PYTHONPATH": str(checkout)},
            text=True,
        )
    return {name: float(x) for name, x in (line.split("\t") for line in lines.splitlines())}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit", nargs="?", default="e73eb1b")
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--only", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.only:
        warnings.simplefilter("ignore")
        print(*(f"{name}\t{x}" for name, x in CASES[given.only]().items()), sep="\n")
        return
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", given.commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(old, filter="data")
        print(f"| Work | {given.commit} | Now | Ratio |\n|---|---|---|---|")
        for case in given.cases:
            runs = [(measure(old, case), measure(ROOT, case)) for _ in range(given.repeats)]
            then, now = ({n: min(run[i][n] for run in runs) for n in runs[0][i]} for i in (0, 1))
            for name, x in now.items():
                print(
                    f"| {name} | {then[name]:.3g} s | {x:.3g} s | {then[name] / x:.3g} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
