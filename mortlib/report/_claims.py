"""The figures that a paper prints, and the verdict on each."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal

import pandas as pd

from mortlib.report._settings import book_root
from mortlib.report._words import join

VERDICTS = ("reproduced", "close", "differs", "not tested")


def _read(name: str) -> pd.DataFrame:
    # As text, since "78.50" and "78.5" are printed to different precisions.
    return pd.read_csv(book_root() / "data" / f"{name}.csv", dtype=str, keep_default_na=False)


def published_claims(chapter: str) -> pd.DataFrame:
    """A chapter's claims, by id. `published` of "@table.column" stands for that printed column."""
    rows = []
    for claim in _read(f"claims/{chapter}").to_dict("records"):
        claim["group"] = claim["id"]
        if not claim["published"].startswith("@"):
            rows.append(claim)
            continue
        table, column = claim["published"][1:].split(".", 1)
        printed = _read(f"printed/{table}")
        for key, figure in zip(printed.iloc[:, 0], printed[column], strict=True):
            rows.append(claim | {"id": f"{claim['id']}.{key}", "published": figure})
    claims = pd.DataFrame(rows).set_index("id")
    kinds = tolerances(chapter).loc[claims["kind"]]
    relative = kinds["relative"].to_numpy(float) * claims["published"].astype(float).abs()
    return claims.assign(tolerance=kinds["absolute"].to_numpy(float) + relative)


def tolerances(chapter: str) -> pd.DataFrame:
    """Each kind of figure's tolerance, `absolute` plus `relative` times the figure, and why."""
    return _read(f"claims/{chapter}-tolerances").set_index("kind")


def printed_decimals(published: str) -> int:
    """How many decimals a printed figure has."""
    return max(-int(Decimal(published).as_tuple().exponent), 0)


def verdict(published: str, value: float, tolerance: float) -> str:
    """Compare a computed value with a printed figure."""
    gap = abs(value - float(published))
    if gap <= 0.5 * 10 ** -printed_decimals(published) * (1 + 1e-9):
        return "reproduced"
    return "close" if gap <= tolerance * (1 + 1e-9) else "differs"


def judge(claims: pd.DataFrame, values: Mapping[str, tuple[float, bool]]) -> pd.DataFrame:
    """Add this run's value, verdict and note to each claim. `values` holds (value, tested)."""
    rows = []
    for identifier, claim in claims.to_dict("index").items():
        value, tested = values.get(str(identifier), (math.nan, False))
        if not tested:
            outcome, note = "not tested", "This run did not use the paper's inputs."
        else:
            outcome = verdict(claim["published"], value, claim["tolerance"])
            note = (claim["note"] or "Unexplained.") if outcome == "differs" else ""
        rows.append(claim | {"id": identifier, "value": value, "verdict": outcome, "note": note})
    first = ["id", "published", "value", "tolerance", "verdict", "note"]
    return pd.DataFrame(rows)[[*first, "source", "what", "kind", "group"]].set_index("id")


def tally(judged: pd.DataFrame, by: str) -> pd.DataFrame:
    """How many claims got each verdict, for each value of the column `by`."""
    counts = pd.crosstab(judged[by], judged["verdict"]).rename_axis(columns=None)
    return counts.reindex(index=judged[by].unique(), columns=list(VERDICTS), fill_value=0)


def in_words(verdicts: pd.Series) -> str:
    """The count of each verdict, as a sentence."""
    parts = []
    for name, count in verdicts.value_counts().reindex(VERDICTS).dropna().astype(int).items():
        one, many = ("differs", "differ") if name == "differs" else (f"is {name}", f"are {name}")
        parts.append(f"{count:,} {one if count == 1 else many}")
    return f"Of {len(verdicts):,} printed figures, {join(parts)}."


def claim_by_claim(judged: pd.DataFrame) -> pd.DataFrame:
    """One row for each claim. A printed column is shown by the figure that is furthest off."""
    rows = []
    for _, group in judged.groupby("group", sort=False):
        gaps = (group["value"] - group["published"].astype(float)).abs() / group["tolerance"]
        worst = group.iloc[int(gaps.fillna(-1).argmax())]
        what, outcome = worst["what"], worst["verdict"]
        if len(group) > 1:
            counts = group["verdict"].value_counts()
            what += f" (furthest off: {str(worst.name).rpartition('.')[2]})"
            outcome = ", ".join(f"{counts[name]} {name}" for name in VERDICTS if name in counts)
        decimals = printed_decimals(worst["published"])
        # A roughly printed figure gets one more digit, so that the gap shows.
        decimals += decimals <= 1 and abs(worst["value"]) < 1000 and worst["value"] % 1 > 0
        value = f"{worst['value']:z.{decimals}f}"
        rows.append(
            {
                "Where": worst["source"],
                "Figure": what,
                "Paper": worst["published"],
                "This run": "–" if math.isnan(worst["value"]) else value,
                "Verdict": outcome,
            }
        )
    return pd.DataFrame(rows)
