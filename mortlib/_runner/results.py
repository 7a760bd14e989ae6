"""What a run leaves to take away: CSV tables, one workbook, and a record of the run."""

from __future__ import annotations

import csv
import io
import json
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from mortlib._runner.execute import Outcome
from mortlib._runner.output_folder import write

RECORD = "run.json"
_CLAIMS_HEADING = "id,published,value,tolerance,verdict,note,source,what,kind\n"
_PACKAGES = ("mortlib", "numpy", "scipy", "pandas", "statsmodels", "matplotlib", "papermill")
_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[-+][0-9]{2})?")
_SHEET_NAME_LIMIT = 31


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
        }
        for outcome in outcomes
    ]
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    content = {"version": 1, "command": command, "versions": versions, "runs": runs}
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def write_results(folder: Path, tables: Mapping[str, str]) -> None:
    """Write each CSV under its name, and all of them as results.xlsx."""
    workbook = Workbook(write_only=True)
    contents = workbook.create_sheet("contents")
    contents.column_dimensions["A"].width = _SHEET_NAME_LIMIT + 2
    contents.append(["sheet", "file"])
    for name, text in tables.items():
        write(folder / f"{name}.csv", text)
        sheet = workbook.create_sheet(
            unused_name(name.replace("/", " "), workbook.sheetnames, limit=_SHEET_NAME_LIMIT)
        )
        sheet.freeze_panes = "A2"
        contents.append([_text(contents, sheet.title), _text(contents, f"{name}.csv")])
        for row in csv.reader(io.StringIO(text, newline="")):
            sheet.append([_cell(sheet, value) for value in row])
    workbook.save(folder / "results.xlsx")


def unused_name(name: str, taken: Iterable[str], *, limit: int) -> str:
    """`name`, cut to `limit` characters, and numbered if it is taken in any letter case."""
    used = {other.casefold() for other in taken}
    candidate, number = name[:limit], 1
    while not candidate or candidate.casefold() in used:
        number += 1
        candidate = f"{name[: limit - 1 - len(str(number))]}-{number}"
    return candidate


def _cell(sheet: Any, value: str) -> Any:
    if not value:
        return None
    return float(value) if _NUMBER.fullmatch(value) else _text(sheet, value)


def _text(sheet: Any, value: str) -> Any:
    # The quote that guards a CSV cell is not needed in a cell that is typed as text.
    plain = re.sub(r"^'(?=[-=+@\t\r])", "", value)
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", plain))
    cell.data_type = "s"
    cell.quotePrefix = plain != value
    return cell
