"""What a run leaves to take away: CSV tables, one workbook, and a record of the run."""

from __future__ import annotations

import json
import platform
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from mortlib._runner.execute import Outcome
from mortlib._runner.output_folder import write
from mortlib.report._workbook import workbook

RECORD = "run.json"
_CLAIMS_HEADING = "id,published,value,tolerance,verdict,note,source,what,kind\n"
_PACKAGES = ("mortlib", "numpy", "scipy", "pandas", "statsmodels", "matplotlib", "papermill")


def gathered_claims(outcomes: Iterable[Outcome]) -> str:
    """Every chapter's claims, as one CSV."""
    tables = (outcome.tables.get("claims", "") for outcome in outcomes)
    return _CLAIMS_HEADING + "".join(table.partition("\n")[2] for table in tables)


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
