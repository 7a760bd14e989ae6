"""Time a fund's study, from its file to its liability: python benchmarks/lives.py [LIVES].

The study runs in a process of its own, so that its memory is not that of making the file.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import mortlib as ml

YEARS, MOST_SECONDS, MOST_BYTES = (2005, 2014), 10, 1e9
SPANISH = {
    "sex": "Sexo",
    "birth": "Fecha de nacimiento",
    "entry": "Fecha de alta",
    "exit": "Fecha de baja",
    "reason": "Motivo de baja",
    "amount": "Pensión anual",
}


def national() -> dict[str, ml.MortalityData]:
    return {sex: ml.load(None, "ESP", sex=sex) for sex in ("female", "male")}


def write(folder: Path, n: int) -> None:
    members = ml.simulate_lives(national(), n, years=YEARS, seed=1).rename_axis("id")
    members.to_csv(folder / "plain.csv")
    for name in ("birth", "entry", "exit"):
        codes, days = pd.factorize(members[name])
        members[name] = days.strftime("%d/%m/%Y")[codes]
    members.rename(columns=SPANISH).to_csv(folder / "spanish.csv", sep=";", decimal=",")


def study(path: Path) -> bool:
    """Print the CPU time, start-up included, and the peak memory. Return whether both are met."""
    lives = ml.load_lives(path)
    read = time.process_time()
    reference = {
        sex: [data, ml.LeeCarter().fit(data.select((50, 90), (1985, 2014))).forecast(2080)]
        for sex, data in national().items()
    }
    result = ml.experience(lives, reference)
    for key in result.keys:
        result.by(key, amounts=True)
    result.adjust().liability(lives.portfolio(), 0.02, year=lives.valuation_year)
    seconds = time.process_time()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    print(
        f"{path.name}: {len(lives):,} lives, {path.stat().st_size / 1e6:.0f} MB; read by "
        f"{read:.1f} s, valued by {seconds:.1f} s of CPU; peak {peak / 1e6:.0f} MB"
    )
    return seconds < MOST_SECONDS and peak < MOST_BYTES


def main(arguments: list[str]) -> int:
    match arguments:
        case ["write", folder, n]:
            write(Path(folder), int(n))
            return 0
        case ["study", path]:
            return 0 if study(Path(path)) else 1
    with tempfile.TemporaryDirectory() as folder:
        itself = [sys.executable, __file__]
        subprocess.run([*itself, "write", folder, *(arguments or ["1000000"])], check=True)
        files = sorted(Path(folder).iterdir())
        return max(
            subprocess.run([*itself, "study", file], check=False).returncode for file in files
        )


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
