"""A chapter's page: computed prose, numbered figures and tables, answers and claims."""

from __future__ import annotations

import base64
import sys
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from typing import Any, cast

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mortlib._core.errors import DataError, nearest_hint
from mortlib.report import _claims, _scoring
from mortlib.report._exercises import answer_key
from mortlib.report._following import FollowsData
from mortlib.report._output import (
    file_stem,
    folded,
    paragraph,
    show,
    show_html,
    to_csv,
    write_result,
)
from mortlib.report._plots import to_png, use_style
from mortlib.report._settings import book_root, runner_notes, set_by_reader
from mortlib.report._slider import slider_figure
from mortlib.report._tables import Formats, scrolling_table
from mortlib.report._warnings import log
from mortlib.report._words import join

BUNDLED_NOTICE = (
    "This page was computed on the bundled data, a published estimate and not observations. It "
    "has no sampling noise and no cohort effect, and Lee-Carter forecasts of life expectancy from "
    "it run up to about 2.5 years above those from observed data."
)
_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _download(file: str, kind: str, content: bytes) -> str:
    address = f"data:{kind};base64,{base64.b64encode(content).decode()}"
    return f'<a download="{file}" href="{address}">{file}</a>'


class Page(FollowsData):
    """What a chapter shows. All text is plain text: nothing in it is read as markup.

    `data` is the chapter's parameter of that name: None puts the notice about the bundled data on
    the page. `paper_inputs` says whether the other parameters are the paper's own: set it again
    once `years` and `ages` have had their say.
    """

    def __init__(self, chapter: str, data: object, *, paper_inputs: bool = False) -> None:
        super().__init__(set_by_reader(chapter, sys._getframe(1).f_globals))
        self.paper_inputs = paper_inputs
        self._chapter = chapter
        self._observed = data is not None
        self._numbers: Counter[str] = Counter()
        self._values: dict[str, tuple[float, bool]] = {}
        self._paper = _claims.Paper(book_root(), chapter)
        self._concluded: dict[str, tuple[str, str]] = {}
        use_style()
        if data is None:
            show_html(paragraph(BUNDLED_NOTICE, "Bundled data."), BUNDLED_NOTICE, "bundled")
        for text in runner_notes():
            self.note(text)
        log.open_page()

    def say(self, text: str) -> None:
        """A paragraph of computed prose."""
        show_html(paragraph(text), text, "prose")

    def finding(self, text: str) -> None:
        """This run's answer to the chapter's question, with the library's warnings so far.

        The site moves both to the top of the page.
        """
        show_html(paragraph(text, "What this run finds."), text, "finding")
        log.show_beside_finding()

    def expect_warnings(self, *, show: bool = True) -> AbstractContextManager[list[str]]:
        """In this `with` block, the library's warnings do not touch the finding.

        It gives the list of their messages. With `show=False` they make no note either.
        """
        return log.claiming(show)

    def figure(self, figure: Figure | Axes, caption: str, *, alt: str) -> None:
        """A numbered figure, or its axes. `alt` describes it to someone who cannot see it."""
        whole = cast(Figure, figure.figure)
        picture = base64.b64encode(to_png(whole)).decode()
        show({"image/png": picture, "text/plain": alt}, "figure", alt=alt)
        show_html(self._caption("Figure", caption), caption, "caption")

    def slider(
        self,
        steps: Mapping[Any, pd.DataFrame],
        caption: str,
        *,
        label: str,
        x: str,
        y: str,
        background: pd.DataFrame | None = None,
    ) -> None:
        """A numbered figure that moves: for each value of the slider, a frame of lines to draw.

        `background` is an age-by-year frame to draw beneath them.
        """
        chart = slider_figure(steps, (label, x, y), background)
        show({"application/vnd.plotly.v1+json": chart, "text/plain": caption}, "slider")
        show_html(self._caption("Figure", caption), caption, "caption")

    def table(
        self,
        frame: pd.DataFrame | pd.Series,
        name: str,
        caption: str,
        *,
        formats: Formats = 2,
        rows: Any = None,
    ) -> None:
        """A numbered table, saved whole among the results as `name`.csv.

        `formats` is decimals or a format string, for all columns or by column. `rows` lists the
        labels of the rows to show, where the whole table is too long to read.
        """
        frame = pd.DataFrame(frame)
        self.save(frame, name)
        shown = frame if rows is None else frame.loc[rows]
        markup = self._caption("Table", caption) + scrolling_table(shown, caption, formats)
        show_html(markup, caption, "table")

    def save(self, frame: pd.DataFrame | pd.Series, name: str) -> None:
        """Save a table among the results as `name`.csv, without showing it."""
        write_result(file_stem(name), to_csv(pd.DataFrame(frame)))

    def downloads(
        self, frames: Mapping[str, pd.DataFrame], *, digits: int = 6, excel: bool = False
    ) -> None:
        """Save tables among the results, and offer each on the page as CSV, and as Excel if asked.

        `digits` is the number of significant digits offered. The page holds every file.
        """
        items = []
        for name, frame in frames.items():
            self.save(frame, name)
            stem, text = file_stem(name), to_csv(frame, digits)
            links = [_download(f"{stem}.csv", "text/csv", text.encode())]
            if excel:
                # Here, since few chapters need openpyxl and it is slow to import.
                from mortlib.report._workbook import workbook

                links.append(
                    _download(f"{stem}.xlsx", _EXCEL, workbook({stem: text}, contents=False))
                )
            items.append(f"<li>{', '.join(links)}</li>")
        show_html(f"<ul>{''.join(items)}</ul>", join(frames), "downloads")

    def answer(self, name: str, value: float, *, decimals: int = 2) -> None:
        """An exercise's numerical answer. The student's notebook gets a check for `name`."""
        text = f"{name} = {value:z,.{decimals}f}"
        key = answer_key(float(value), decimals)
        show_html(paragraph(text, "Answer."), text, "answer", name=name, key=key, decimals=decimals)

    def claim(self, name: str, value: float | pd.Series, *, tested: bool | None = None) -> None:
        """Record this run's value of a printed figure, or with a Series, of a printed column.

        `name` is the claim's id without the chapter. `tested` overrides the page's setting, for a
        figure that needs no data, or one that needs a file which is missing.
        """
        identifier = f"{self._chapter}.{name}"
        groups = self._paper.claims["group"]
        if identifier not in groups.to_numpy():
            raise DataError(f"No claim {identifier!r}.{nearest_hint(identifier, groups)}")
        figures = {identifier: value}
        if isinstance(value, pd.Series):
            figures = {f"{identifier}.{key}": figure for key, figure in value.items()}
        for key, figure in figures.items():
            self._values[key] = (float(figure), self._is_tested(tested))

    def conclusion(
        self, name: str, holds: bool | Iterable[bool], evidence: str, *, tested: bool | None = None
    ) -> None:
        """Show one of the paper's conclusions, with this run's verdict and `evidence`.

        `holds` is a truth, or one for each part of the conclusion: it holds if all are true, in
        part if some are, and fails if none is. `name` and `tested` are as for `claim`.
        """
        identifier, listed = f"{self._chapter}.{name}", self._paper.conclusions.index
        if identifier not in listed:
            raise DataError(f"No conclusion {identifier!r}.{nearest_hint(identifier, listed)}")
        verdict = _claims.conclusion_verdict(holds)
        if verdict != "not tested" and not self._is_tested(tested):
            evidence = f"On this run's inputs, which are not the paper's, it {verdict}. {evidence}"
            verdict = "not tested"
        self._concluded[identifier] = verdict, evidence
        row = self._save_conclusions().set_index("id").loc[identifier].to_dict()
        plain = f"{verdict.capitalize()}: {row['conclusion']} {evidence}"
        show_html(_scoring.conclusion(row), plain, "conclusions")

    def verdicts(self) -> None:
        """Sum up the paper against this run, with the detail folded, and save it as claims.csv."""
        judged = self._paper.judge(self._values)
        for name, table in _claims.saved_tables(judged).items():
            self.save(table, name)
        conclusions = _scoring.conclusions_in_words(self._save_conclusions()["verdict"])
        summary = f"{conclusions} {_scoring.figures_in_words(judged)}".strip()
        limits = self._paper.tolerances.reset_index().rename(columns=str.capitalize)
        each = scrolling_table(_scoring.claim_by_claim(judged), "Figure by figure", 0)
        why = paragraph(_scoring.TOLERANCE_RULE) + scrolling_table(limits, "Tolerances", 0)
        parts = [
            paragraph(summary),
            _scoring.bars(judged),
            *_scoring.differences(judged),
            _scoring.counts(judged),
            folded("Figure by figure", each),
            folded("The tolerances, and their reasons", why),
        ]
        show_html("".join(parts), summary, "score")

    def _is_tested(self, tested: bool | None) -> bool:
        return bool(self.paper_inputs and self._observed if tested is None else tested)

    def _save_conclusions(self) -> pd.DataFrame:
        conclusions = self._paper.conclude(self._concluded)
        if len(conclusions):
            self.save(conclusions, "conclusions")
        return conclusions

    def _caption(self, kind: str, caption: str) -> str:
        self._numbers[kind] += 1
        return paragraph(caption, f"{kind} {self._numbers[kind]}.")
