"""Where the files that ship with mortlib are: notebooks, written pages and printed figures."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from mortlib._core.errors import check_choice


def shipped_root() -> Path:
    """The folder that holds `notebooks/`, `book/` and `data/`: in the wheel, or the checkout."""
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "_shipped"
    return in_wheel if in_wheel.is_dir() else package.parent


def printed_table(name: str) -> pd.DataFrame:
    """A table as one of the papers prints it, such as "lopez_spain_K", indexed by age or year.

    >>> ml.printed_table("lopez_spain_K").index[[0, -1]].tolist()
    [1970, 2015]
    """
    files = {path.stem: path for path in sorted((shipped_root() / "data/printed").glob("*.csv"))}
    check_choice("printed table", name, files)
    return pd.read_csv(files[name], index_col=0)
