"""The part of a page that fits a chapter to the data: years, ages, needs and the pandemic."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from mortlib._core.errors import check_choice
from mortlib._core.grid import LATEST
from mortlib.report import _windows
from mortlib.report._output import paragraph, show_html
from mortlib.report._windows import PANDEMIC, End, Series, UnsupportedData, Window, in_words


class FollowsData:
    """What the reader left at its default moves to what the data has, and the page says so."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self._said: set[str] = set()

    def note(self, text: str) -> None:
        """A boxed remark: a file that is missing, or a warning about this run."""
        show_html(paragraph(text, "Note."), text, "note")

    def years(
        self,
        series: Series,
        year_min: int | None = None,
        year_max: int | str | None = None,
        *,
        ages: Window | None = None,
        fewest: int = 10,
        most: int | None = None,
        before: int | None = None,
        quiet: bool = False,
    ) -> Window:
        """The first and last year to use: `fewest` or more in a row, which every series has.

        Years with a missing cell at `ages` (by default, up to 90) are avoided. A window that the
        data cuts short grows again to 20 years if it can. A year that the reader set never moves.

        A `year_max` of None is the data's last year, or its last `before` a year; "latest" is
        always the last. A `year_min` of None is the first, for a window of `most` years at most.
        """
        low, high = self._ends("year", year_min, year_max)
        window, runs = _windows.choose_years(
            _windows.members(series),
            low,
            high,
            ages=ages,
            fewest=fewest,
            most=most,
            before=None if year_max == LATEST else before,
        )
        if not quiet:
            self._say_moved("years", window, low, high, runs)
        return window

    def year(
        self, series: Series, year: int | str | None = None, *, ages: Window | None = None
    ) -> int:
        """One year to use: `year`, or the nearest that the data has. None is the last."""
        end = End.of("year", year, self._settings)
        (_, chosen), runs = _windows.choose_years(
            _windows.members(series), end, end, ages=ages, fewest=1, most=None, before=None
        )
        if end.value not in (None, chosen):
            self._note_once(
                f"This page uses {chosen} in place of {year}: the data covers {in_words(runs)}."
            )
        return chosen

    def ages(
        self,
        series: Series,
        age_min: int | None = None,
        age_max: int | None = None,
        *,
        fewest: int = 10,
        single: bool = True,
        quiet: bool = False,
    ) -> Window:
        """The youngest and oldest age to use, short of an open age group.

        An age counts if every series has it in half of its years. An age that the reader set
        never moves. With `single=False`, age groups will do.
        """
        low, high = self._ends("age", age_min, age_max)
        window, reach = _windows.choose_ages(
            _windows.members(series), low, high, fewest=fewest, single=single
        )
        if not quiet:
            self._say_moved("ages", window, low, high, [reach])
        return window

    def require(self, condition: object, needs: str) -> None:
        """Unless `condition` holds, end the chapter with "This chapter needs `needs`."."""
        if not condition:
            raise UnsupportedData(f"This chapter needs {needs.rstrip('.')}.")

    def pandemic(self, pandemic: str, years: Iterable[int]) -> list[int]:
        """The `exclude_years` for a fit to `years`, given as all of them or as (first, last).

        `pandemic` is "exclude" or "keep". Where the years reach 2020, the page says which it was.
        """
        check_choice("pandemic", pandemic, ("exclude", "keep"))
        fitted = list(years)
        reached = [year for year in PANDEMIC if min(fitted) <= year <= max(fitted)]
        if reached:
            span = in_words(_windows.runs_of(reached))
            later = "Later years count in full, with any excess that is left in them. "
            self._note_once(
                f"The pandemic ({span}) is left out of every trend and variance on this page. "
                f"{later * (max(fitted) > max(PANDEMIC))}"
                'Set pandemic to "keep" to count it.'
                if pandemic == "exclude"
                else f"The pandemic ({span}) counts in every trend and variance on this page, "
                'like any other time. Set pandemic to "exclude" to leave it out.'
            )
        return reached if pandemic == "exclude" else []

    def _ends(self, what: str, low: Any, high: Any) -> tuple[End, End]:
        return End.of(f"{what}_min", low, self._settings), End.of(
            f"{what}_max", high, self._settings
        )

    def _say_moved(
        self, what: str, window: Window, low: End, high: End, runs: list[Window]
    ) -> None:
        first, last = (
            used if end.value is None else end.value
            for end, used in zip((low, high), window, strict=True)
        )
        if (first, last) != window:
            asked = f" in place of {in_words([(first, last)])}" * (first <= last)
            self._note_once(
                f"This page uses the {what} {in_words([window])}{asked}. "
                f"The {what} that it can use in this data are {in_words(runs)}."
            )

    def _note_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.note(text)
