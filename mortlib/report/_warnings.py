"""The library's warnings as notes on the page, in place of text on stderr."""

from __future__ import annotations

import html
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher
from typing import Any

from IPython.core.getipython import get_ipython

from mortlib._core.errors import ConvergenceWarning, OmissionWarning, PlausibilityWarning
from mortlib.report._output import folded, paragraph, show_html

_CATEGORIES = (ConvergenceWarning, OmissionWarning, PlausibilityWarning)
_ALIKE = 0.7


class WarningLog:
    """The warnings of one notebook. Each is shown when its cell ends, or beside the finding."""

    def __init__(self) -> None:
        self._cell = ""
        self._waiting: list[str] = []
        self._claims: list[list[str]] = []
        self._unclaimed: list[str] = []
        self._shown: dict[str, str] = {}
        self._has_page = False

    def listen(self) -> None:
        """Take over the library's warnings in a notebook. Anywhere else they stay Python's."""
        shell = get_ipython()
        if shell is None or not hasattr(shell, "kernel"):
            return
        warnings.showwarning = self._diverting(warnings.showwarning)
        for category in _CATEGORIES:
            # Last in line, so that a notebook's own filters hold.
            warnings.simplefilter("always", category, append=True)
        shell.events.register("pre_run_cell", self._start_cell)
        shell.events.register("post_run_cell", self._end_cell)

    def open_page(self) -> None:
        """A first page inherits the warnings so far; a later one starts afresh."""
        if self._has_page:
            self._forget()
        self._has_page = True

    def show_beside_finding(self) -> None:
        """Every warning so far that no part of the chapter has claimed."""
        self._shown |= dict.fromkeys(self._waiting, self._cell)
        self._waiting = []
        _show(self._unclaimed, "Read this finding with care.", beside="finding")

    @contextmanager
    def claiming(self, show: bool) -> Iterator[list[str]]:
        caught: list[str] = []
        self._claims.append(caught)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = self._diverting(warnings.showwarning)
                for category in _CATEGORIES:
                    warnings.simplefilter("always", category)
                yield caught
        finally:
            self._claims.pop()
        if show:
            self._show_new(caught)

    def _diverting(self, usual: Any) -> Any:
        def divert(
            message: Warning | str, category: type[Warning], *place: Any, **more: Any
        ) -> None:
            if not issubclass(category, _CATEGORIES):
                usual(message, category, *place, **more)
            elif self._claims:
                self._claims[-1].append(str(message))
            else:
                self._waiting.append(str(message))
                self._unclaimed.append(str(message))

        return divert

    def _forget(self) -> None:
        self._has_page = False
        self._unclaimed = list(self._waiting)
        self._shown = {}

    def _start_cell(self, info: Any) -> None:
        self._cell = info.raw_cell
        # The notebook is being run again from its top, perhaps on other data.
        if "from mortlib import report" in self._cell:
            self._forget()

    def _end_cell(self, _: Any) -> None:
        waiting, self._waiting = self._waiting, []
        self._show_new(waiting)

    def _show_new(self, messages: list[str]) -> None:
        # A cell that is run again has lost its outputs, so it shows its own warnings again.
        new = [text for text in messages if self._shown.setdefault(text, self._cell) == self._cell]
        _show(new, "Warning.")


def alike(messages: Iterable[str]) -> list[list[str]]:
    """Distinct messages, grouped where they differ in little but names and numbers."""
    groups: list[tuple[list[str], list[str]]] = []
    for message in dict.fromkeys(messages):
        words = re.findall(r"[^\W\d]+", message)
        for first, group in groups:
            if SequenceMatcher(None, first, words, autojunk=False).ratio() >= _ALIKE:
                group.append(message)
                break
        else:
            groups.append((words, [message]))
    return [group for _, group in groups]


def _show(messages: Iterable[str], lead: str, **facts: str) -> None:
    for first, *others in alike(messages):
        markup, plain = paragraph(first, lead), first
        if others:
            summary = f"{len(others)} more like it"
            items = "".join(f"<li>{html.escape(text)}</li>" for text in others)
            markup += folded(summary, f"<ul>{items}</ul>")
            plain += f" ({summary})"
        show_html(markup, plain, "note", **facts)


# A notebook imports `report` in its first cell, and may fit a model before it makes its page.
log = WarningLog()
log.listen()
