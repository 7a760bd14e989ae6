"""A DataFrame as a file that was never on disk, so that the same rules read it."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from mortlib._data.parsing.files import File
from mortlib._data.parsing.labels import parse_year, role
from mortlib._data.parsing.options import FRAME
from mortlib._data.parsing.sheets import cell_text


def as_file(frame: pd.DataFrame | pd.Series) -> File:
    """An index counts as columns where it is named, or where the columns are years."""
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if frame.columns.nlevels > 1:
        ages = [at for at, name in enumerate(frame.columns.names) if role(str(name)) == "age"]
        frame = pd.DataFrame(frame.stack(ages)) if ages else frame
    headings = [" ".join(map(str, c)) if isinstance(c, tuple) else cell_text(c) for c in frame]
    frame = frame.set_axis(headings, axis=1)
    names = [name for name in frame.index.names if name is not None and name not in headings]
    if names:
        frame = frame.reset_index(names)
    elif headings and all(map(parse_year, headings)):
        frame = frame.rename_axis("age").reset_index()
    cells = frame.astype(object).map(lambda value: "NA" if pd.isna(value) else cell_text(value))
    content = cells.to_csv(sep="\t", index=False, lineterminator="\n").encode()
    return File(FRAME, Path("Population", FRAME), (0, 0), held=content)
