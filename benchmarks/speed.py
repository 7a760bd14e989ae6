"""Time mortlib beside its peers, in one run and at equal deviance.

Usage: python benchmarks/speed.py DATA ENGLAND_WALES.csv [--pystmomo PYTHON]

DATA is a data folder with HMD's Spain. The CSV has year, age, deaths and exposure for the men of
England and Wales. gnm is timed if Rscript is on the PATH, and pystmomo if PYTHON is given.
"""

import argparse
import shutil
import subprocess
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mortlib as ml

HERE = Path(__file__).parent
# The peers and mortlib take turns, so that a busy spell of the machine falls on both.
ROUNDS = 5


def shortest(work: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def peer(command: list[str], data: ml.MortalityData, job: str, repeats: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        cells = Path(folder) / "cells.csv"
        data.to_frame().to_csv(cells, index=False)
        done = subprocess.run(
            [*command, str(cells), job, str(repeats)], capture_output=True, text=True, check=True
        )
    return done.stdout.splitlines()


def compare(
    job: str, model: ml.Model, data: ml.MortalityData, command: list[str]
) -> dict[str, object]:
    fit = model.fit(data)
    work, repeats, peer_repeats = partial(model.fit, data), 50, 3
    if job == "bootstrap":
        work, repeats, peer_repeats = partial(fit.bootstrap, 1000, seed=1), 3, 1
    ours, theirs = [], []
    for _ in range(ROUNDS):
        ours.append(shortest(work, repeats))
        seconds, deviance, name = peer(command, data, job, peer_repeats)
        theirs.append(float(seconds))
    if abs(float(deviance) - fit.deviance) > 0.01:
        raise SystemExit(f"{job}: {name} has deviance {deviance}, and mortlib {fit.deviance}.")
    ratios = np.divide(theirs, ours)
    return {
        "work": job,
        "peer": name,
        "deviance": round(fit.deviance, 2),
        "mortlib ms": round(1000 * np.median(ours), 2),
        "peer ms": round(1000 * np.median(theirs)),
        "ratio": round(np.median(ratios)),
        "range": f"{ratios.min():.0f}-{ratios.max():.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("england_wales")
    parser.add_argument("--pystmomo", metavar="PYTHON")
    args = parser.parse_args()
    counts = pd.read_csv(args.england_wales).set_index(["age", "year"])
    england = ml.MortalityData(counts["deaths"].unstack(), counts["exposure"].unstack())
    spain = ml.load(args.data, "ESP", sex="male").select(ages=(45, 90), years=(1975, 2014))
    rows = []
    if rscript := shutil.which("Rscript"):
        gnm = [rscript, str(HERE / "peer_gnm.R")]
        rows.append(compare("lc", ml.LeeCarter(), england, gnm))
        models = {"rh": ml.RenshawHaberman(), "apc": ml.APC(), "m7": ml.M7(), "plat": ml.Plat()}
        rows += [compare(job, model, spain, gnm) for job, model in models.items()]
    if args.pystmomo:
        pystmomo = [args.pystmomo, str(HERE / "peer_pystmomo.py")]
        rows.append(compare("lc", ml.LeeCarter(), england, pystmomo))
        rows.append(compare("bootstrap", ml.LeeCarter(), spain, pystmomo))
    if not rows:
        raise SystemExit("No peer to compare with: install R's gnm, or give --pystmomo.")
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
