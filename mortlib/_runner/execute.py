"""Execute one chapter with papermill, in a kernel of the running interpreter."""

from __future__ import annotations

import json
import logging
import re
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode

from mortlib._runner.book import beside_finding, outputs
from mortlib._runner.kernels import kernel_class, live_kernels
from mortlib._runner.plan import Job
from mortlib.report._output import RESULTS_VARIABLE
from mortlib.report._settings import BOOK_VARIABLE, RUN_VARIABLE

_ASK_FOR_SOURCES = """\
import dataclasses, IPython.display, mortlib._data
IPython.display.JSON([dataclasses.asdict(source) for source in mortlib._data.sources_read()])"""


@dataclass(frozen=True)
class Outcome:
    """What a job made. It is all in memory, so it can come back from another machine."""

    job: Job
    notebook: NotebookNode = field(default_factory=nbformat.v4.new_notebook)
    tables: dict[str, str] = field(default_factory=dict)
    sources: list[dict[str, Any]] = field(default_factory=list)
    seconds: float = 0
    failure: str = ""
    bad_input: bool = False
    #: What the chapter needs, where the data cannot support it.
    needs: str = ""

    @property
    def finding(self) -> str:
        found = outputs(self.notebook.cells, "finding")
        return " ".join(output.data["text/plain"] for output in found)

    @property
    def warnings(self) -> str:
        """Those that touch the finding."""
        notes = filter(beside_finding, outputs(self.notebook.cells, "note"))
        return " ".join(note.data["text/plain"] for note in notes)

    @property
    def bundled(self) -> bool:
        return bool(outputs(self.notebook.cells, "bundled"))


def execute(
    job: Job, notebook: NotebookNode, folder: Path, book_root: Path, *, forked: bool = True
) -> Outcome:
    """Run the job's notebook, with `folder` as its working directory."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    notebook.cells.append(nbformat.v4.new_code_cell(_ASK_FOR_SOURCES))
    start = time.perf_counter()
    with tempfile.TemporaryDirectory(prefix="mortlib-", ignore_cleanup_errors=True) as scratch:
        variables = _variables(job, Path(scratch), book_root)
        try:
            executed = papermill.execute_notebook(
                notebook,
                None,
                progress_bar=False,
                start_timeout=300,
                kernel_manager_class=kernel_class(Path(scratch), variables, forked=forked),
                resources={"metadata": {"path": str(folder)}},
            )
        except papermill.PapermillExecutionError as error:
            if error.ename == "UnsupportedData":
                return Outcome(job, failure=error.evalue, needs=error.evalue)
            bad_input = error.ename == "DataError"
            failure = error.evalue if bad_input else _describe(error)
            return Outcome(job, failure=failure, bad_input=bad_input)
        except (RuntimeError, OSError) as error:
            return Outcome(job, failure=f"Its Python process stopped or did not start: {error}")
        finally:
            live_kernels.pop(Path(scratch), None)
        files = sorted(Path(scratch, "results").glob("*.csv"))
        tables = {file.stem: file.read_bytes().decode() for file in files}
    sources = executed.cells.pop().outputs[-1].data["application/json"]
    _drop_timings(executed)
    return Outcome(job, executed, tables, sources, time.perf_counter() - start)


def _variables(job: Job, scratch: Path, book_root: Path) -> dict[str, str]:
    """What `report.Page` learns from the runner."""
    run = {"set": sorted(job.set_by_reader), "notes": list(job.chosen.values())}
    return {
        RESULTS_VARIABLE: str(scratch / "results"),
        BOOK_VARIABLE: str(book_root),
        RUN_VARIABLE: json.dumps(run),
    }


def _describe(error: papermill.PapermillExecutionError) -> str:
    """The cell, the line and the cause."""
    lines = error.source.splitlines() or [""]
    trace = re.sub(r"\x1b\[[0-9;]*m", "", "\n".join(error.traceback))
    place = re.search(rf"Cell In\[{error.exec_count}\], line (\d+)", trace)
    line = min(int(place[1]), len(lines)) if place else 1
    return (
        f"Cell {error.cell_index + 1}, line {line}: {lines[line - 1].strip()}\n"
        f"{error.ename}: {error.evalue}"
    )


def _drop_timings(notebook: NotebookNode) -> None:
    """Keep nothing that changes from run to run."""
    language = {"name": "python", "pygments_lexer": "ipython3"}
    notebook.metadata = {"kernelspec": notebook.metadata.kernelspec, "language_info": language}
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
