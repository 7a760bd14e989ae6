"""The `mortlib` command. Each subcommand imports its own machinery, so that `--help` is quick."""

from __future__ import annotations

import io
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mortlib import __version__
from mortlib._core.errors import DataError
from mortlib._runner.data_commands import check, fetch
from mortlib._runner.failure import BuildError

if TYPE_CHECKING:
    from mortlib._runner.book import Book
    from mortlib._runner.plan import Job

_FOLDER = click.Path(file_okay=False, path_type=Path)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        # A polite kill tidies up as Ctrl-C does.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        # On Windows, output to a file has a code page that may lack the letters of a name.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (DataError, BuildError, OSError) as error:
            raise click.ClickException(str(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mortlib")
def main() -> None:
    """Build a book on mortality, or rerun its chapters on your own data."""


main.add_command(check)
main.add_command(fetch)


def _request_options(command: Callable[..., None]) -> Callable[..., None]:
    options = (
        click.option(
            "--config",
            type=click.Path(exists=True, dir_okay=False, path_type=Path),
            help="A YAML file of parameters, by chapter.",
        ),
        click.option(
            "-p",
            "--parameter",
            "pairs",
            nargs=2,
            multiple=True,
            metavar="NAME VALUE",
            help="Set a parameter; `mortlib list` shows them. Repeat it for more.",
        ),
        click.option(
            "--latest",
            is_flag=True,
            help="Run up to the data's last year, unless you set the year.",
        ),
        click.option(
            "--data", metavar="PATH", help="Your data: a folder or a file. [default: bundled data]"
        ),
    )
    for option in options:
        command = option(command)
    return command


def _warm_up() -> None:
    from mortlib._runner.kernels import warm_up

    warm_up()


def _plan(
    chapters: Sequence[str], request: dict[str, Any], varied: str = ""
) -> tuple[Book, list[Job]]:
    """The book, and a job for each chapter that is named, or else for all."""
    from mortlib._runner.book import Book
    from mortlib._runner.plan import Request, plan

    book = Book.find()
    return book, plan(book, book.select(chapters), Request(**request), varied)


@main.command()
@_request_options
@click.option("--out", type=_FOLDER, default="_build", show_default=True, help="Where to write.")
def build(out: Path, **request: Any) -> None:
    """Execute every chapter and compile the site."""
    _warm_up()
    from mortlib._runner.build import build

    build(*_plan([], request), out)


@main.command()
@click.argument("chapter")
@_request_options
@click.option("--out", type=_FOLDER, help="Where to write. [default: _build/runs/CHAPTER]")
@click.option(
    "--each",
    nargs=2,
    metavar="NAME VALUES",
    help="Run once for each value, as in `--each population ESP,NLD` or `--each population all`.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run `--each` on this Dask cluster.")
def run(
    chapter: str,
    out: Path | None,
    each: tuple[str, str] | None,
    scheduler: str | None,
    **request: Any,
) -> None:
    """Execute one chapter: its notebook, page and results."""
    _warm_up()
    from mortlib._runner.each import run_each
    from mortlib._runner.plan import vary
    from mortlib._runner.run import run, run_folder

    if scheduler and not each:
        raise click.UsageError("--scheduler goes with --each.")
    if each and each[0] in dict(request["pairs"]):
        raise click.UsageError(f"{each[0]} is set by both -p and --each.")
    book, (job,) = _plan([chapter], request, each[0] if each else "")
    if each:
        run_each(book, each[0], vary(job, *each), run_folder(out, chapter), scheduler)
    else:
        run(book, job, run_folder(out, chapter))


@main.command()
@_request_options
def publish(**request: Any) -> None:
    """Rewrite the published edition, book/chapters/."""
    _warm_up()
    from mortlib._runner.build import publish

    if request["data"] is None:
        raise click.UsageError("The published edition is made from observed data: give --data.")
    publish(*_plan([], request), Path(request["data"]).expanduser())


@main.command()
@click.argument("chapters", nargs=-1)
@_request_options
@click.option("--out", type=_FOLDER, required=True, help="Where to write.")
def course(chapters: tuple[str, ...], out: Path, **request: Any) -> None:
    """Write notebooks for students and for their instructor."""
    _warm_up()
    from mortlib._runner.course import course

    course(*_plan(chapters, request), out)


@main.command()
@click.argument("folder", type=_FOLDER)
def init(folder: Path) -> None:
    """Write an editable copy of the book."""
    from mortlib._data.resources import shipped_root
    from mortlib._runner.book import Book

    Book(shipped_root()).copy_to(folder)
    click.echo(f"Wrote {folder}. Edit its notebooks/ or book/, then run `mortlib build` there.")


@main.command("list")
@click.argument("chapters", nargs=-1)
def list_chapters(chapters: tuple[str, ...]) -> None:
    """Show the chapters and their parameters."""
    from mortlib._runner.book import Book
    from mortlib._runner.parameters import literal

    for chapter in Book.find().select(chapters):
        click.echo(f"{click.style(chapter.name, bold=True)}: {chapter.title}")
        for one in chapter.parameters.values():
            click.echo(f"  {f'{one.name} = {literal(one.default)}':<28}  {one.meaning}".rstrip())
        click.echo()
