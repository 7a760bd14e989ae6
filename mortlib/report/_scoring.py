"""Verdicts as HTML: the parts that a chapter's own section and the scorecard share."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping

import pandas as pd

from mortlib.report._claims import (
    CONCLUSION_VERDICTS,
    COUNTED,
    NOT_COUNTED,
    SLIP_PREFIXES,
    VERDICTS,
    printed_decimals,
)
from mortlib.report._output import folded, paragraph
from mortlib.report._tables import scrolling_table
from mortlib.report._words import join

CAUSES = {
    "slip": "The paper's slips",
    "explained": "Differences that we can explain",
    "unexplained": "Unexplained differences",
}
TOLERANCE_RULE = (
    "A figure is reproduced if it is equal at the printed precision, and close if it is within its "
    "tolerance: an absolute part, plus a relative part times the figure. In a printed column, no "
    "tolerance exceeds a quarter of the column's range, so one constant cannot pass for it."
)
_AGREES = ("reproduced", "close")
_SHADES = {
    "reproduced": "Reproduced",
    "close": "Close",
    "slip": "The paper's slip",
    "explained": "Differs, explained",
    "unexplained": "Differs, unexplained",
    "not tested": "Not tested",
}


def counted(judged: pd.DataFrame) -> pd.DataFrame:
    """Each of the paper's own figures, once."""
    return judged[judged["counts_as"].isin(list(COUNTED))]


def conclusion(one: Mapping[str, str], *, evidence: bool = True) -> str:
    """The verdict as a badge, the paper's conclusion, and this run's evidence."""
    shade = one["verdict"].replace(" ", "-")
    badge = f'<span class="mortlib-badge mortlib-{shade}">{one["verdict"].capitalize()}</span>'
    source = f" ({html.escape(one['source'])})" if one["source"] else ""
    text = f"<p>{badge} {html.escape(one['conclusion'])}{source}</p>"
    return text + f'<p class="mortlib-evidence">{html.escape(one["evidence"])}</p>' * evidence


def conclusions_in_words(verdicts: pd.Series) -> str:
    """The count of each verdict on conclusions, as a sentence; nothing if there are none."""
    many = ("hold", "hold in part", "fail", "are not tested")
    one = (*CONCLUSION_VERDICTS[:3], "is not tested")
    counts = verdicts.value_counts().reindex(CONCLUSION_VERDICTS, fill_value=0)
    parts = [f"{n} {a if n == 1 else b}" for n, a, b in zip(counts, one, many, strict=True) if n]
    return f"Of {_count(len(verdicts), 'conclusion')}, {join(parts)}." if parts else ""


def figures_in_words(judged: pd.DataFrame, by: str | None = None) -> str:
    """How many of the tested figures agree: the final results, and then the rest."""
    figures = counted(judged)
    tested = figures[figures["verdict"] != "not tested"]
    is_result = tested["counts_as"] == "result"
    others = "other printed figure" if is_result.any() else "printed figure"
    sentences = []
    for noun, part in (("final result", tested[is_result]), (others, tested[~is_result])):
        if len(part):
            whole, half = (part[name].isin(_AGREES) for name in ("verdict", "at_half_tolerance"))
            sentences.append(
                f"Of {_count(len(part), noun)} tested, {whole.sum():,} "
                f"{'agrees' if whole.sum() == 1 else 'agree'} ({_share(whole)}; "
                f"{_share(half)} at half the tolerances)."
            )
    if by and tested[is_result][by].nunique() > 1:
        # One paper's long table would otherwise speak for all.
        agrees = tested[is_result]["verdict"].isin(_AGREES).groupby(tested[is_result][by])
        low, *_, high = sorted((one for _, one in agrees), key=pd.Series.mean)
        sentences.insert(1, f"Paper by paper, that runs from {_share(low)} to {_share(high)}.")
    if untested := len(figures) - len(tested):
        sentences.append(f"This run lacks the inputs to test {_count(untested, 'printed figure')}.")
    return " ".join(sentences)


def bars(judged: pd.DataFrame, by: str | None = None) -> str:
    """The picture: a bar of verdicts for each class of figure, or for each value of `by` in it."""
    figures = counted(judged)
    figures = figures.assign(
        shade=figures["cause"].where(figures["cause"] != "", figures["verdict"])
    )
    rows = []
    for name, title in COUNTED.items():
        part = figures[figures["counts_as"] == name]
        if len(part) and by:
            rows.append(f'<strong class="mortlib-bars-title">{title}</strong>')
            rows += [_bar(str(label), one["shade"]) for label, one in part.groupby(by, sort=False)]
        elif len(part):
            rows.append(_bar(title, part["shade"]))
    key = "".join(
        f"<span><i class={_class(shade)}></i>{html.escape(words)}</span>"
        for shade, words in _SHADES.items()
        if shade in set(figures["shade"])
    )
    return f'<figure class="mortlib-bars"><figcaption>{key}</figcaption>{"".join(rows)}</figure>'


def counts(judged: pd.DataFrame, by: str | None = None) -> str:
    """Folded: the count of each verdict, and what halving the tolerances does."""
    rows = []
    for name, title in (COUNTED | NOT_COUNTED).items():
        part = judged[judged["counts_as"] == name]
        for label, one in part.groupby(by or "counts_as", sort=False):
            tally = one["verdict"].value_counts().reindex(VERDICTS, fill_value=0)
            rows.append(
                {"Figures": title + " (not counted)" * (name in NOT_COUNTED)}
                | ({by: label} if by else {})
                | tally.rename(str.capitalize).to_dict()
                | {"Differs at half the tolerance": (one["at_half_tolerance"] == "differs").sum()}
            )
    summary = "The counts, also at half the tolerances"
    return folded(summary, scrolling_table(pd.DataFrame(rows), summary, 0))


def differences(judged: pd.DataFrame, by: str | None = None) -> list[str]:
    """Folded, for each cause: where the figures are, the evidence, and the furthest off of them."""
    figures, blocks = counted(judged), []
    for cause, title in CAUSES.items():
        differing, parts = figures[figures["cause"] == cause], []
        for _, claims in differing.groupby([by or "cause", "note"], sort=False):
            first, places = claims.iloc[0], claims["source"].unique()
            evidence = first["note"]
            for prefix in (*SLIP_PREFIXES, "Unexplained."):
                evidence = evidence.removeprefix(prefix).strip()
            lead = (f"{first[by]}, " if by else "") + f"{'; '.join(places)}."
            table = claim_by_claim(claims).drop(columns=["Where"] * (len(places) == 1))
            parts.append(paragraph(evidence[:1].upper() + evidence[1:], lead))
            parts.append(scrolling_table(table, lead, 0))
        if parts:
            blocks.append(folded(f"{title} ({_count(len(differing), 'figure')})", "".join(parts)))
    return blocks


def claim_by_claim(judged: pd.DataFrame) -> pd.DataFrame:
    """One row for each claim. A printed column is shown by the figure that is furthest off."""
    gaps = (judged["value"] - judged["published"].astype(float)).abs()
    groups: dict[str, list[dict]] = {}
    for claim in judged.assign(gap=gaps).reset_index().to_dict("records"):
        groups.setdefault(claim["group"], []).append(claim)
    return pd.DataFrame(map(_row, groups.values()))


def _row(claims: list[dict]) -> dict[str, str]:
    worst = max(claims, key=lambda one: (one["verdict"] == "differs", one["gap"] >= 0, one["gap"]))
    what, outcome = worst["what"], worst["verdict"]
    if worst["id"] != worst["group"]:
        verdicts = [claim["verdict"] for claim in claims]
        what += f" (furthest off: {worst['id'].rpartition('.')[2]})"
        tally = {one: verdicts.count(one) for one in VERDICTS if one in verdicts}
        outcome = ", ".join(
            f"{n} {'differ' if one == 'differs' and n > 1 else one}" for one, n in tally.items()
        )
    decimals, value = printed_decimals(worst["published"]), worst["value"]
    # A roughly printed figure gets one more digit, so that the gap shows.
    decimals += decimals <= 1 and abs(value) < 1000 and value % 1 > 0
    return {
        "Where": worst["source"],
        "Figure": what,
        "Paper": worst["published"],
        "This run": "–" if math.isnan(value) else f"{value:z.{decimals}f}",
        "Verdict": outcome,
    }


def _bar(label: str, shades: pd.Series) -> str:
    tally = {shade: n for shade in _SHADES if (n := int((shades == shade).sum()))}
    words = html.escape("; ".join(f"{_SHADES[shade]}: {n:,}" for shade, n in tally.items()))
    pieces = "".join(f'<i class={_class(s)} style="flex:{n}"></i>' for s, n in tally.items())
    return (
        f"<span>{html.escape(label)} <small>({len(shades):,})</small></span>"
        f'<span class="mortlib-bar" role="img" aria-label="{words}" title="{words}">{pieces}</span>'
    )


def _class(shade: str) -> str:
    return f'"mortlib-{shade.replace(" ", "-")}"'


def _share(agrees: pd.Series) -> str:
    """A percentage that is 0 or 100 only for none or all."""
    share = agrees.mean()
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
