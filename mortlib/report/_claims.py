"""The figures and conclusions that a paper prints, and the verdict on each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, check_choice

VERDICTS = ("reproduced", "close", "differs", "not tested")
CONCLUSION_VERDICTS = ("holds", "holds in part", "fails", "not tested")
CLAIM_COLUMNS = ["published", "value", "tolerance", "verdict", "note", "source", "what", "kind"]
CONCLUSION_COLUMNS = ["paper", "id", "source", "conclusion", "verdict", "evidence"]
#: What a figure counts as. A file of claims that does not say has plain figures.
COUNTED = {
    "result": "Final results",
    "description": "Descriptions of data",
    "parameter": "Parameters and rates",
    "statutory": "Statutory tables",
    "figure": "Printed figures",
}
NOT_COUNTED = {"repeat": "Second checks of a figure", "elsewhere": "Printed by others"}
SLIP_PREFIXES = ("Misprint:", "Slip:")
_NOT_TESTED = "This run did not use the paper's inputs."
_SHORTEST_COLUMN, _SHARE_OF_RANGE = 5, 0.25


@dataclass(frozen=True)
class Paper:
    """What `data/claims/` of the book at `root` holds on a chapter's paper."""

    root: Path
    chapter: str

    @property
    def has_claims(self) -> bool:
        return self._path(f"claims/{self.chapter}").is_file()

    @property
    def authors(self) -> str | None:
        listed = self._read("claims/papers", ["chapter", "authors"])
        return dict(zip(listed["chapter"], listed["authors"], strict=True)).get(self.chapter)

    @cached_property
    def claims(self) -> pd.DataFrame:
        """By id. `published` of "@table.column" stands for that printed column."""
        rows = []
        for claim in self._read(f"claims/{self.chapter}").to_dict("records"):
            claim |= {"group": claim["id"], "counts_as": claim.get("counts_as") or "figure"}
            check_choice(f"counts_as of {claim['id']}", claim["counts_as"], COUNTED | NOT_COUNTED)
            if not claim["published"].startswith("@"):
                rows.append(claim)
                continue
            table, column = claim["published"][1:].split(".", 1)
            printed = self._read(f"printed/{table}")
            for key, figure in zip(printed.iloc[:, 0], printed[column], strict=True):
                rows.append(claim | {"id": f"{claim['id']}.{key}", "published": figure})
        claims = pd.DataFrame(rows).set_index("id")
        kinds, figures = self.tolerances.loc[claims["kind"]], claims["published"].astype(float)
        allowed = kinds["absolute"].to_numpy(float) + kinds["relative"].to_numpy(float) * abs(
            figures
        )
        return claims.assign(tolerance=np.minimum(allowed, _ceilings(figures, claims["kind"])))

    @cached_property
    def tolerances(self) -> pd.DataFrame:
        """Each kind of figure's tolerance, `absolute` plus `relative` times the figure, and why."""
        return self._read(f"claims/{self.chapter}-tolerances").set_index("kind")

    @cached_property
    def conclusions(self) -> pd.DataFrame:
        columns = ["id", "source", "conclusion"]
        return self._read(f"claims/{self.chapter}-conclusions", columns).set_index("id")

    def judge(self, values: Mapping[str, tuple[float, bool]]) -> pd.DataFrame:
        """Each claim with this run's value, verdicts and note. `values` holds (value, tested)."""
        rows = []
        for identifier, claim in self.claims.to_dict("index").items():
            value, tested = values.get(str(identifier), (math.nan, False))
            whole, half = (
                verdict(claim["published"], value, share * claim["tolerance"])
                if tested
                else "not tested"
                for share in (1, 0.5)
            )
            notes = {"differs": claim["note"] or "Unexplained.", "not tested": _NOT_TESTED}
            note = notes.get(whole, "")
            found = {"value": value, "verdict": whole, "note": note, "at_half_tolerance": half}
            rows.append(claim | found | {"cause": _cause(note) if whole == "differs" else ""})
        return pd.DataFrame(rows, self.claims.index)

    def conclude(self, found: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
        """Each conclusion with this run's verdict and evidence, which `found` holds."""
        rows = [
            (self.chapter, key, one["source"], one["conclusion"])
            + found.get(str(key), ("not tested", "This run did not compute it."))
            for key, one in self.conclusions.iterrows()
        ]
        return pd.DataFrame(rows, columns=CONCLUSION_COLUMNS)

    def _path(self, name: str) -> Path:
        return self.root / "data" / f"{name}.csv"

    def _read(self, name: str, if_missing: list[str] | None = None) -> pd.DataFrame:
        if if_missing and not self._path(name).is_file():
            return pd.DataFrame(columns=if_missing)
        # As text, since "78.50" and "78.5" are printed to different precisions.
        return pd.read_csv(self._path(name), dtype=str, keep_default_na=False)


def saved_tables(judged: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The claims, and beside them how the scorecard counts each."""
    scoring = judged[["counts_as", "cause", "at_half_tolerance", "group"]]
    return {"claims": judged[CLAIM_COLUMNS], "claims-scoring": scoring}


def printed_decimals(published: str) -> int:
    """How many decimals a printed figure has."""
    return max(-int(Decimal(published).as_tuple().exponent), 0)


def verdict(published: str, value: float, tolerance: float) -> str:
    """Compare a computed value with a printed figure."""
    gap = abs(value - float(published))
    if gap <= 0.5 * 10 ** -printed_decimals(published) * (1 + 1e-9):
        return "reproduced"
    return "close" if gap <= tolerance * (1 + 1e-9) else "differs"


def conclusion_verdict(holds: bool | Iterable[bool]) -> str:
    """A conclusion holds if all its parts do, and fails if none does."""
    given = holds.values() if isinstance(holds, Mapping) else holds
    is_array = isinstance(given, pd.DataFrame | np.ndarray) or not isinstance(given, Iterable)
    parts = np.ravel(given if is_array else list(given))  # type: ignore[arg-type]
    if not parts.size:
        return "not tested"
    if parts.dtype != bool:
        raise DataError(f"A conclusion needs True or False for each of its parts, not {holds!r}.")
    return "holds" if parts.all() else "holds in part" if parts.any() else "fails"


def _ceilings(figures: pd.Series, kinds: pd.Series) -> pd.Series:
    """No tolerance may let one constant pass for a column: figures whose ids end differently."""
    columns = figures.groupby([figures.index.str.replace(r"\.[^.]*$", "", regex=True), kinds])
    ceiling = _SHARE_OF_RANGE * (columns.transform("max") - columns.transform("min"))
    return ceiling.where(columns.transform("size") >= _SHORTEST_COLUMN, np.inf)


def _cause(note: str) -> str:
    if note.startswith(SLIP_PREFIXES):
        return "slip"
    return "unexplained" if note.startswith("Unexplained") else "explained"
