"""Actual against expected deaths: the dispersion, and the four tests of a graduation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import bdtr, chdtrc, comb, ndtr

from mortlib._core.errors import DataError
from mortlib._core.grid import Floats
from mortlib._models.graduation.counts import unit_deviances

_FEWEST_EXPECTED, _FEWEST_GROUPS = 5, 5
_CELLS_AT_ONCE = 1_000_000


class Groups:
    """Neighbouring ages of each year, joined until each group expects five deaths.

    With one age, neighbouring years are joined. A cell with a level of its own fits exactly, says
    nothing about the fit, and is in no group.
    """

    def __init__(self, deaths: Floats, expected: Floats, influences: Floats) -> None:
        self._deaths, self._expected = deaths, expected
        leverages = (expected * influences).ravel()
        cells = np.arange(deaths.size).reshape(deaths.shape)
        amounts = expected.ravel()
        members: list[list[int]] = []
        lines: list[int] = []
        for line, places in enumerate(cells.T if len(cells) > 1 else cells):
            group, total = [], 0.0
            for place in places[(amounts[places] > 0) & (leverages[places] < 1 - 1e-6)].tolist():
                group.append(place)
                total += amounts[place]
                if total >= _FEWEST_EXPECTED:
                    members.append(group)
                    lines.append(line)
                    group, total = [], 0.0
            if lines and lines[-1] == line:
                members[-1] += group
        places = np.array([place for group in members for place in group], dtype=int)
        starts = np.cumsum([0, *map(len, members)])
        shape = (len(members), deaths.size)
        self._sum = sparse.csr_array((np.ones(len(places)), places, starts), shape)
        self._adjacent = np.diff(lines) == 0
        self.first_cells = places[starts[:-1]]
        self.actual, self.expected = self._sum @ deaths.ravel(), self._sum @ amounts
        self.deviations = (self.actual - self.expected) / np.sqrt(self.expected)
        self.freedom = float(np.maximum(1 - self._sum @ leverages, 0).sum())

    @property
    def dispersion(self) -> float:
        """The deviance for each degree of freedom left; NaN where there is less than one."""
        deviance = unit_deviances(self.actual, self.expected).sum()
        return float(deviance / self.freedom) if self.freedom >= 1 else np.nan

    def tests(
        self, response: Callable[[Floats], Floats], n: int, seed: int, label: str
    ) -> pd.DataFrame:
        """Set each statistic against its values in `n` sets of simulated and refitted deaths."""
        if self._adjacent.sum() + 1 < _FEWEST_GROUPS or self.freedom < 1:
            raise DataError(
                f"{label}: too few deaths to test. The tests need {_FEWEST_GROUPS} groups of ages "
                f"that each expect {_FEWEST_EXPECTED}, and a curve that does not pass through them "
                'all. Pool the years (years="pool"), or smooth more.'
            )
        rng, batch, draws = np.random.default_rng(seed), _CELLS_AT_ONCE // self._deaths.size + 1, []
        for done in range(0, n, batch):
            deaths = rng.poisson(self._expected, (min(batch, n - done), *self._expected.shape))
            gaps = deaths - self._expected * (1 + response(deaths - self._deaths))
            grouped = self._sum @ gaps.reshape(len(gaps), -1).T
            draws.append(self._statistics(grouped.T / np.sqrt(self.expected)))
        null, seen = np.concatenate(draws), self._statistics(self.deviations[None])[0]
        # Counts tie often. Taking half the ties keeps a test near its nominal size.
        above = ((null > seen).sum(axis=0) + (null == seen).sum(axis=0) / 2 + 0.5) / (n + 1)
        p_values = [above[0], 2 * min(above[1], 1 - above[1]), 1 - above[2], above[3]]
        return pd.DataFrame(
            {
                "statistic": seen,
                "expected": null.mean(axis=0),
                "p_value": np.maximum(p_values, 1 / (n + 1)),
                "textbook_p_value": self._textbook(*seen),
            },
            pd.Index(["chi-square", "signs", "runs", "serial correlation"], name="test"),
        )

    def _statistics(self, z: Floats) -> Floats:
        positive, centred = z > 0, z - z.mean(axis=1, keepdims=True)
        continued = (positive[:, 1:] == positive[:, :-1])[:, self._adjacent].sum(axis=1)
        lagged = (centred[:, 1:] * centred[:, :-1])[:, self._adjacent].mean(axis=1)
        serial = lagged / np.maximum(np.square(centred).mean(axis=1), 1e-300)
        runs = z.shape[1] - continued
        return np.column_stack([np.square(z).sum(axis=1), positive.sum(axis=1), runs, serial])

    def _textbook(self, chi_square: float, plus: float, runs: float, serial: float) -> list[float]:
        """The p-values that take the deviations to be independent and standard normal."""
        size, pairs = len(self.expected), int(self._adjacent.sum())
        minus = size - plus
        if pairs == size - 1 and plus and minus and size < 500:
            # Wald and Wolfowitz: cut each sign into its runs, and interleave them.
            count = np.arange(2, runs + 1)
            fewer, more = count // 2 - 1, (count + 1) // 2 - 1
            ways = comb(plus - 1, fewer) * comb(minus - 1, more)
            ways += comb(plus - 1, more) * comb(minus - 1, fewer)
            few_runs = ways.sum() / comb(size, plus)
        else:
            few_runs = bdtr(int(runs) - (size - pairs), pairs, 0.5)
        return [
            chdtrc(self.freedom, chi_square),
            min(1, 2 * bdtr(int(min(plus, minus)), size, 0.5)),
            few_runs,
            ndtr(-serial * np.sqrt(size)),
        ]
