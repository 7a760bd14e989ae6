"""The US Social Security Administration's life tables and probabilities of death."""

from __future__ import annotations

import re
from dataclasses import replace

from mortlib._data.parsing.column_meanings import Header
from mortlib._data.parsing.context import Context
from mortlib._data.parsing.files import File
from mortlib._data.parsing.labels import (
    fold,
)
from mortlib._data.parsing.sheets import Sheet

SSA = "SSA"
_NAME = re.compile(r"(PerLifeTables|CohLifeTables|DeathProbsE)_", re.I)


def ssa_context(file: File, sheet: Sheet, header: Header, own: Context) -> Context | None:
    """Observed years load as USA. A projection or a cohort table takes a code of its own."""
    title = fold(sheet.text(slice(header.title_rows)))
    if not (_NAME.match(file.stem) or "united states" in title and "trustees report" in title):
        return None
    words = f"{fold(file.stem)} {title}"
    # The cohort tables head their years of birth 'Year'.
    by_birth = bool(re.search(r"\bcoh(ort|lifetables)\b", words))
    projected = re.search(r"\balt(?:ernative)? ?([123]|i{1,3})\b", words)
    kind = "cohort" if by_birth else f"Alt{projected[1]}" if projected else ""
    return replace(
        own,
        publisher=SSA,
        code=f"USA-{kind}" if kind else "USA",
        name=f"United States ({kind})" if kind else None,
        quantity="probabilities",
        by_birth=by_birth,
    )
