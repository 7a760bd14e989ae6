"""`mortlib check` and `mortlib fetch`: the commands about data, which run no chapter."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

import click

_codes = click.argument("codes", nargs=-1, required=True)
_out = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="my-data",
    show_default=True,
    help="The data folder to save in.",
)


@click.command()
@click.argument("path")
def check(path: str) -> None:
    """Show what is understood of a data file or folder."""
    from mortlib._data.check import describe

    report = describe(path)
    click.echo(report.text)
    if not report.ok:
        raise click.exceptions.Exit(1)


@click.group()
def fetch() -> None:
    """Download observed data."""


@fetch.command()
@_codes
@_out
def eurostat(codes: tuple[str, ...], out: Path) -> None:
    """Deaths and populations, as in `eurostat ES NL`. It needs no account."""
    from mortlib._data.publishers.fetch import fetch_eurostat

    _announce(fetch_eurostat(codes, out), out)


@fetch.command()
@_codes
@_out
def hmd(codes: tuple[str, ...], out: Path) -> None:
    """Deaths and exposures, as in `hmd ESP NLD`, with your own login.

    The login comes from HMD_USER and HMD_PASSWORD in the environment, or from a prompt.
    """
    from mortlib._data.publishers.fetch import fetch_hmd

    # No option for the password, which a shell's history would keep.
    user = os.environ.get("HMD_USER") or click.prompt("E-mail address at mortality.org")
    password = os.environ.get("HMD_PASSWORD") or click.prompt("Password", hide_input=True)
    _announce(fetch_hmd(codes, out, user=user, password=password), out)


def _announce(paths: Iterable[Path], out: Path) -> None:
    for path in paths:
        click.echo(f"Wrote {path}")
    click.echo(f"Next, run `mortlib check` on {out}, or give it to `mortlib build --data`.")
