"""What a run leaves to take away: CSV tables, one workbook, and a record of the run."""

from __future__ import annotations

import json
import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from mortlib._runner.execute import Outcome
from mortlib._runner.output_folder import write
from mortlib.report._claims import CLAIM_COLUMNS, CONCLUSION_COLUMNS
from mortlib.report._workbook import workbook

RECORD = "run.json"
#: The tables that are gathered from every chapter, with their columns.
GATHERED = {"claims": ["id", *CLAIM_COLUMNS], "conclusions": CONCLUSION_COLUMNS}
_PACKAGES = ("mortlib", "numpy", "scipy", "pandas", "statsmodels", "matplotlib", "papermill")


def gathered(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """Every chapter's claims as one CSV, and their conclusions as another."""
    tables = {name: ",".join(columns) + "\n" for name, columns in GATHERED.items()}
    for outcome in outcomes:
        for name, heading in GATHERED.items():
            first, _, rows = outcome.tables.get(name, "").partition("\n")
            # A reader's own chapter may have another table of that name.
            if first.split(",") == heading:
                tables[name] += rows
    return tables


def record(command: str, outcomes: Sequence[Outcome]) -> str:
    """JSON that says how the results were made. It holds no time, so a rerun gives the same."""
    runs = [
        {
            "chapter": outcome.job.chapter.name,
            "parameters": outcome.job.parameters,
            "seed": outcome.job.parameters.get("seed"),
            "inputs": sorted(outcome.sources, key=lambda source: source["name"]),
            "failure": outcome.failure or None,
            "needs": outcome.needs or None,
        }
        for outcome in outcomes
    ]
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    content = {"version": 1, "command": command, "versions": versions, "runs": runs}
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def write_results(folder: Path, tables: Mapping[str, str]) -> None:
    """Write each CSV under its name, and all of them as results.xlsx."""
    for name, text in tables.items():
        write(folder / f"{name}.csv", text)
    write(folder / "results.xlsx", workbook(tables, contents=True))
