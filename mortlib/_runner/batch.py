"""Execute many jobs at once: with joblib on this machine, or on a Dask cluster."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import click
import joblib
from nbformat import NotebookNode
from tqdm import tqdm

from mortlib._runner.book import Book, tagged
from mortlib._runner.execute import Outcome, execute
from mortlib._runner.failure import BuildError
from mortlib._runner.kernels import live_kernels
from mortlib._runner.plan import Job
from mortlib._runner.unsupported import execute_or_explain


def execute_all(
    book: Book,
    jobs: Sequence[Job],
    *,
    folder: Path | None = None,
    scheduler: str | None = None,
    keep_going: bool = False,
    lenient: bool = False,
) -> list[Outcome]:
    """The outcomes, in the jobs' order. Unless `keep_going`, the first failure stops the rest.

    With `lenient`, a chapter that refuses the data is no failure: its page says why.
    """
    # A cluster's worker lives on, and should not be left with a server of kernels.
    run = partial(execute, folder=folder or Path.cwd(), book_root=book.root, forked=not scheduler)
    queue = [(job, job.chapter.notebook(job.values)) for job in jobs]
    # Longest first, so that no core is left alone with a long chapter at the end.
    queue.sort(key=lambda pair: _expected_length(*pair), reverse=True)
    task = joblib.delayed(execute_or_explain)
    calls = [task(job, notebook, run, lenient) for job, notebook in queue]
    done = {}
    bar = tqdm(total=len(jobs), desc="Executing", unit="run", disable=None, leave=False)
    with bar, warnings.catch_warnings(), _dask(scheduler) if scheduler else _this_machine():
        warnings.filterwarnings("ignore", ".*(tasks|input task iterator)", UserWarning)
        for outcome in joblib.Parallel(return_as="generator_unordered", batch_size=1)(calls):
            if outcome.failure and not keep_going:
                what = "cannot use this input" if outcome.bad_input else "failed"
                raise BuildError(f"Chapter {outcome.job.label} {what}.\n{outcome.failure}")
            done[outcome.job.label] = outcome
            state = "failed" if outcome.failure else f"{outcome.seconds:.0f} s"
            state = "not computed" if outcome.needs else state
            with bar.external_write_mode():
                click.echo(f"[{len(done)}/{len(jobs)}] {outcome.job.label}: {state}")
            bar.update()
    outcomes = [done[job.label] for job in jobs]
    if unsupported := [outcome for outcome in outcomes if outcome.needs]:
        click.echo(
            f"The data cannot support {len(unsupported)} of {len(jobs)}. Each page says why:"
        )
        for outcome in unsupported:
            click.echo(f"  {outcome.job.label}: {outcome.needs}")
    return outcomes


def _expected_length(job: Job, notebook: NotebookNode) -> tuple[int, int]:
    return len(tagged(notebook, "slow")), job.chapter.path.stat().st_size


@contextmanager
def _this_machine() -> Iterator[None]:
    # Threads are enough, as each only waits for its kernel. With a single one joblib would use the
    # main thread, where the notebook client swallows Ctrl-C.
    try:
        with joblib.parallel_config("threading", n_jobs=max(joblib.cpu_count(), 2)):
            yield
    finally:
        _stop_kernels()


def _stop_kernels() -> None:
    deadline = time.monotonic() + 20
    while live_kernels and time.monotonic() < deadline:
        for kernel in list(live_kernels.values()):
            # A kernel that is still starting has no process yet.
            with suppress(AttributeError):
                kernel.provisioner.process.kill()  # type: ignore[union-attr]
        time.sleep(0.1)


@contextmanager
def _dask(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise BuildError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise BuildError(f"No Dask scheduler answers at {address}: {error}") from None
    with client, joblib.parallel_config("dask", n_jobs=-1):
        yield
