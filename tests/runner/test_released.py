"""What version 0.1.0 left with its users still works. `released/` holds files as it wrote them."""

import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd

from mortlib._runner.output_folder import write
from mortlib.report._claims import Paper
from mortlib.report._scoring import figures_in_words

RELEASED = Path(__file__).parent / "released"
RUN = {"chapter": "gone", "parameters": {"seed": 1}, "seed": 1, "inputs": [], "failure": None}
RECORD = {"version": 1, "command": "build", "versions": {"mortlib": "0.1.0"}, "runs": [RUN]}


def test_an_old_copy_with_its_config_and_output_is_published_and_built(book, command):
    shutil.copy(RELEASED / "book-config.yml", book / "_config.yml")
    (book / "data/claims/papers.csv").unlink()
    write(book / "config.yml", "all:\n  population: NO\nsmall:\n  year: 2015\n")
    stored = {"results/run.json": json.dumps(RECORD), "notebooks/gone.ipynb": "{}"}
    for name, text in stored.items():
        write(book / "_build" / name, text)
        write(book / "book/chapters" / Path(name).name, text)
    digests = {name: [hashlib.sha256(text.encode()).hexdigest()] for name, text in stored.items()}
    write(book / "_build/.mortlib-manifest.json", json.dumps({"version": 1, "files": digests}))

    for name in ("publish", "build"):
        command(book, name, "--config", "config.yml", "--data", "mis datos")

    assert not list(book.rglob("gone.ipynb"))
    record = json.loads((book / "_build/results/run.json").read_bytes())
    assert record["version"] == 1 and record.keys() == RECORD.keys()
    assert record["runs"][0].keys() >= RUN.keys()
    assert record["runs"][0]["parameters"]["population"] == "NO"
    claims = pd.read_csv(book / "_build/results/claims.csv")
    assert " ".join(claims) == "id published value tolerance verdict note source what kind"


def test_old_claims_files_are_judged_as_plain_figures(tmp_path):
    for name, old in (("static-dynamic", "claims"), ("static-dynamic-tolerances", "tolerances")):
        write(tmp_path / f"data/claims/{name}.csv", (RELEASED / f"released-{old}.csv").read_bytes())
    paper = Paper(tmp_path, "static-dynamic")
    printed = paper.claims["published"].astype(float)
    judged = paper.judge({name: (figure + 0.1, True) for name, figure in printed.items()})
    assert figures_in_words(judged).startswith("Of 24 printed figures tested, 24 agree")
    assert paper.conclude({}).empty
