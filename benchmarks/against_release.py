"""Time the work that users wait for, here and in an earlier release, in one run.

Usage: python benchmarks/against_release.py DATA [--commit ea1507b] [--rounds 5] [--book]

DATA is a folder of HMD's populations. Each round is a new process, and the two versions take turns.
`--book` times one whole build of each as well.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
COUNTRIES = ("ESP", "NLD", "SWE", "USA", "ITA", "JPN")


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(data: str) -> dict[str, float]:
    import mortlib as ml

    warnings.simplefilter("ignore")
    series = []

    def load() -> None:
        series.extend(ml.load(data, code, sex="male") for code in COUNTRIES)

    found = {"Load six HMD populations": seconds(load)}
    fit = ml.RenshawHaberman().fit(series[0].select((45, 90), (1975, 2014)))
    found["1,000 refits of Renshaw-Haberman"] = seconds(lambda: fit.bootstrap(1000, seed=1))
    chosen = [one.select((0, 90), (1960, 2019)) for one in series]

    def backtest(some: list) -> None:
        models = {"APC": ml.APC(), "Recommended": ml.Recommended()}
        ml.backtest(models, some, origins=[1984, 1994, 2004], horizon=15, seed=1)

    # The first call's imports are left out.
    backtest([ml.load(data, "NOR", sex="male").select((0, 90), (1960, 2019))])
    found["Backtest APC and Recommended"] = seconds(lambda: backtest(chosen))
    return found


def run(source: Path, folder: str, *arguments: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(source), "TQDM_DISABLE": "1"}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=lambda path: str(Path(path).resolve()))
    parser.add_argument("--commit", default="ea1507b")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--book", action="store_true")
    parser.add_argument("--measure", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        print(json.dumps(measure(args.data)))
        return
    with tempfile.TemporaryDirectory() as folder:
        sources = {"before": Path(folder) / "release", "now": ROOT}
        archive = subprocess.check_output(["git", "archive", args.commit], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(sources["before"], filter="data")
        script, rounds = str(Path(__file__).resolve()), {name: [] for name in sources}
        for _ in range(args.rounds):
            for name, source in sources.items():
                rounds[name].append(json.loads(run(source, folder, script, args.data, "--measure")))
        before, now = (pd.DataFrame(rounds[name]) for name in sources)
        table = (before / now).agg(["median", "min", "max"]).T
        print(table.assign(before=before.median(), now=now.median()).round(2).to_string())
        for name, source in sources.items() if args.book else ():
            start = time.perf_counter()
            run(source, folder, "-m", "mortlib", "build", "--data", args.data, "--out", name)
            print(f"The whole book {name}: {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
