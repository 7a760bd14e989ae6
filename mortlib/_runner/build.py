"""`mortlib build` and `mortlib publish`: every chapter, as a site or as the published edition."""

from __future__ import annotations

import base64
import json
import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from mortlib._data.moving import move_in
from mortlib._runner.batch import execute_all
from mortlib._runner.book import CHAPTERS, PUBLISHED_DATA, Book, notebook_text, outputs, tagged
from mortlib._runner.execute import Outcome
from mortlib._runner.failure import BuildError
from mortlib._runner.output_folder import read_json, replacing, scratch_folder, uninterrupted, write
from mortlib._runner.plan import Job
from mortlib._runner.results import RECORD, gathered, record
from mortlib._runner.run import PARTS, announce, expected_files, write_outcomes
from mortlib._runner.scorecard import scorecard
from mortlib._runner.site import PUBLISHED, compile_sites, whole_book

_COVER = "cover.png"
_SIZE_LIMIT = 12_000_000


def build(book: Book, jobs: list[Job], out: Path) -> None:
    """Execute the chapters, and compile the site with the published edition inside it."""
    published = book.published()
    twins = {
        f"{CHAPTERS}/{page}": f"{PUBLISHED}/{CHAPTERS}/{page}.html"
        for page in (Path(name).stem for name in published)
    }
    with replacing(out, PARTS, expected_files(jobs)) as staged:
        outcomes = execute_all(book, jobs, lenient=True)
        twin = twins.get(f"{CHAPTERS}/scorecard")
        chapters = _edition(outcomes, twin and f"../../{twin}")
        # The front page is written about the published edition, so it keeps that one's figure.
        chapters |= {name: content for name, content in published.items() if name == _COVER}
        sites = {staged / "html": whole_book(book, chapters, twins)}
        if published:
            sites[staged / "html" / PUBLISHED] = whole_book(book, published, {})
        compile_sites(book, sites, lambda: write_outcomes(staged, "build", outcomes))
    announce(out, "index.html")
    if published:
        click.echo(f"Published: {out / 'html' / PUBLISHED / 'index.html'}")


def publish(book: Book, jobs: list[Job], data: Path) -> None:
    """Rewrite book/chapters/ with the chapters executed on `data`."""
    if not book.editable:
        raise BuildError("This book is part of the installed package. Run `mortlib init` first.")
    with scratch_folder() as folder:
        # Under a neutral name, so that no page can show where the data lies.
        neutral = PUBLISHED_DATA + (data.suffix if data.is_file() else "")
        _link(data.absolute(), folder / neutral)
        renamed = [
            replace(job, values={**job.values, "data": neutral}) if "data" in job.values else job
            for job in jobs
        ]
        outcomes = execute_all(book, renamed, folder=folder)
    files = _edition(outcomes, None) | {RECORD: record("publish", outcomes).encode()}
    _refuse_paths(files, [data.resolve(), folder, book.root])
    size = sum(map(len, files.values()))
    if size > _SIZE_LIMIT:
        largest = max(files, key=lambda name: len(files[name]))
        raise BuildError(
            f"The edition takes {size / 1e6:.1f} MB and the limit is {_SIZE_LIMIT / 1e6:.0f} MB. "
            f"The largest file is {largest}. Nothing was changed."
        )
    target = book.root / CHAPTERS
    target.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".incoming-", dir=target) as incoming, uninterrupted():
        changes: dict[Path, Path | None] = {
            target / f"{Path(earlier['chapter']).name}.ipynb": None
            for earlier in read_json(target / RECORD).get("runs", [])
        }
        for name, content in files.items():
            changes[target / name] = Path(incoming, name)
            write(Path(incoming, name), content)
        move_in(changes, Path(incoming, "old"))
    click.echo(f"Wrote {target} ({size / 1e6:.1f} MB).")


def _edition(outcomes: list[Outcome], scorecard_twin: str | None) -> dict[str, bytes]:
    """The content of book/chapters/."""
    texts = {f"{outcome.job.label}.ipynb": notebook_text(outcome.notebook) for outcome in outcomes}
    texts["scorecard.md"] = scorecard(outcomes, scorecard_twin)
    texts |= {f"{name}.csv": text for name, text in gathered(outcomes).items()}
    files = {name: text.encode() for name, text in texts.items()}
    for outcome in outcomes:
        for figure in outputs(tagged(outcome.notebook, "cover"), "figure"):
            files.setdefault(_COVER, base64.b64decode(figure.data["image/png"]))
    return files


def _link(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source, target_is_directory=source.is_dir())
    except OSError:  # Windows lets few users make links.
        (shutil.copytree if source.is_dir() else shutil.copy)(source, target)


def _refuse_paths(files: dict[str, bytes], paths: list[Path]) -> None:
    # A path as short as /data also occurs in addresses, and says nothing of this machine.
    for path in (path for path in paths if len(path.parts) > 2):
        in_json = json.dumps(str(path), ensure_ascii=False)[1:-1].encode()
        for name, content in files.items():
            if in_json in content:
                raise BuildError(f"{name} shows the path {path}. Nothing was changed.")
