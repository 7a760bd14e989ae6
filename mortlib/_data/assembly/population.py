"""From a population's files to its deaths and exposures, or its rates, checked for sense."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import extent, grid_frame
from mortlib._data.assembly.by_generation import GenerationalData
from mortlib._data.assembly.printed_tables import from_survivors, rates_from_probabilities
from mortlib._data.assembly.quantities import Grids
from mortlib._data.assembly.rate_checks import check_counts, doubts
from mortlib._data.contents.catalogue import Catalogue, Dataset
from mortlib._data.exposures import exposures_from_populations, lexis_corrected
from mortlib._data.mortality import MortalityData
from mortlib._data.parsing.labels import NO_END
from mortlib._data.parsing.options import ACROSS, offer
from mortlib._data.parsing.tabulate import Grid
from mortlib._data.publishers.countries import NAMES
from mortlib._data.publishers.hmd import HMD
from mortlib._data.publishers.ine import INE


class Incomplete(DataError):
    """The files are sound, but for this sex they lack the deaths or the exposures."""


class Assembly:
    """One population and sex on its way from files.

    `notes` say what was done to it, and `warnings` what is hard to believe.
    """

    def __init__(self, catalogue: Catalogue, dataset: Dataset, code: str, sex: str) -> None:
        self.dataset, self.code, self.sex = dataset, code, sex
        self.grids = Grids(catalogue, dataset, code)
        self.notes = self.grids.notes
        self.warnings: list[str] = []

    def data(self) -> MortalityData:
        """Counts where the files allow them, and otherwise rates alone."""
        counts = self._counts(self.sex) or self._both_sexes()
        remarks = ["INE"] * (self.dataset.publisher == INE)
        if counts:
            check_counts(*counts, self.sex)
            self.warnings += doubts(*counts)
            frames = {"deaths": counts[0].frame, "exposures": counts[1].frame}
            end = counts[0].end
        else:
            self.grids.used.clear()
            rates = self._rates()
            self.warnings += doubts(rates)
            frames, end = {"rates": rates.frame}, rates.end
            if self.grids.by_year_end:
                remarks.append("age on 31 December")
                self.notes.append(
                    "an age on 31 December is half a year above the exact age. The rates are kept "
                    "as printed, so a life expectancy at x is that at x - 1/2"
                )
        said = list(self.grids.used.values())
        name = next((one.name for one in said if one.name), None)
        name = name or NAMES.get(self.dataset.code, self.dataset.code)
        self.warnings += dict.fromkeys([*self.grids.doubts, *(s.doubt for s in said if s.doubt)])
        remarks += {one.remark for one in said if one.remark}
        kind = GenerationalData if any(one.by_birth for one in said) else MortalityData
        return kind(
            **frames,
            population=self.code,
            name=name + "".join(f" ({remark})" for remark in remarks),
            sex=self.sex,
            open_age=end == NO_END,
            sources=self.grids.used,
        )

    def _counts(self, sex: str) -> tuple[Grid, Grid] | None:
        deaths = self.grids.get("deaths", sex)
        if exposures := self.grids.get("exposures", sex):
            if not deaths and (rates := self.grids.get("rates", sex)):
                return self._from_rates(rates, exposures)
            deaths = deaths or self._summed_triangles(sex)
            if deaths:
                self._require_same_start(deaths, exposures)
                deaths, exposures = self._aligned(deaths, exposures)
                return deaths, exposures
            return None
        deaths = deaths or self._summed_triangles(sex)
        populations = self.grids.get("populations", sex) if deaths else None
        return self._from_populations(deaths, populations, sex) if deaths and populations else None

    def _both_sexes(self) -> tuple[Grid, Grid] | None:
        female = self._counts("female") if self.sex == "total" else None
        male = self._counts("male") if female else None
        if not (female and male):
            return None
        grids = self._aligned(*female, *male)
        deaths, exposures = (
            replace(grids[i], frame=grids[i].frame + grids[i + 2].frame) for i in (0, 1)
        )
        return deaths, exposures

    def _triangles(self, sex: str) -> list[Grid]:
        lower, upper = self.grids.get("lower deaths", sex), self.grids.get("upper deaths", sex)
        if not (lower and upper):
            return []
        if lower.end == NO_END != upper.end:
            # The open group is not split, and all its deaths are listed as the lower triangle's.
            half = lower.frame.iloc[-1:] / 2
            lower = replace(lower, frame=pd.concat([lower.frame.iloc[:-1], half]))
            upper = replace(upper, frame=pd.concat([upper.frame, half]), end=NO_END)
        return self._aligned(lower, upper)

    def _summed_triangles(self, sex: str) -> Grid | None:
        both = self._triangles(sex)
        return replace(both[0], frame=both[0].frame + both[1].frame) if both else None

    def _from_rates(self, rates: Grid, exposures: Grid) -> tuple[Grid, Grid]:
        self._require_same_start(rates, exposures)
        if not np.isin(rates.edges, exposures.edges).all():
            raise DataError(f"{rates.label} and {exposures.label} must have the same ages.")
        rates, exposures = self._aligned(rates, exposures)
        self.notes.append("deaths are rates times exposures")
        deaths = (rates.frame * exposures.frame).mask(exposures.frame == 0, 0.0)
        return replace(rates, frame=deaths), exposures

    def _from_populations(self, deaths: Grid, populations: Grid, sex: str) -> tuple[Grid, Grid]:
        years = populations.frame.columns
        dated = any(said.january for said in self.grids.used.values())
        if not dated and years[-1] <= deaths.frame.columns[-1] or len(years) < 2:
            raise DataError(
                f"{populations.label}: cannot tell the date of these populations. Head them "
                "'exposure' if they are mid-year figures. If they are for 1 January, head them "
                "'population 1 January' and give two or more years."
                f"{self._say_mid_year()}"
            )
        if self.grids.by_year_end:
            deaths = self._by_age_at_death(deaths)
        # Where the territory changed, a year ends with another population than the next starts.
        closing = self.grids.get("closing populations", sex)
        ends = closing.frame.dropna(axis=1, how="all") if closing else pd.DataFrame()
        exposures = exposures_from_populations(populations.frame)
        for year in ends.columns.intersection(years[1:]):
            exposures[year - 1] = (populations.frame[year - 1] + ends[year]) / 2
        triangles = self._triangles(sex)
        deaths, lived, *triangles = self._aligned(
            deaths, replace(populations, frame=exposures), *triangles
        )
        note = "exposures are the means of populations on 1 January"
        if triangles and (np.diff(lived.frame.index) == 1).all():
            corrected = lexis_corrected(lived.frame, triangles[0].frame, triangles[1].frame)
            lived, note = replace(lived, frame=corrected), f"{note}, with the Lexis correction"
        self.notes.append(note)
        return deaths, lived

    def _say_sex(self) -> str:
        files = [file for files in self.dataset.offers.values() for file in files]
        return offer({file.name: {"sex": self.sex} for file in files}, "if that is its sex")

    def _say_mid_year(self) -> str:
        file = self.dataset.offers["populations"][0]
        heading = self.grids.catalogue.contents(file).headings.get("populations")
        entry = {"columns": {"exposure": heading or ACROSS}}
        return offer({file.name: entry}, "if they are mid-year figures")

    def _by_age_at_death(self, deaths: Grid) -> Grid:
        """Half of those who would be x on 31 December die before that birthday, infants apart."""
        if (np.diff(deaths.frame.index) != 1).any():
            raise DataError(f"{deaths.label}: deaths by age on 31 December need single ages.")
        values = deaths.frame.to_numpy()
        moved = values[1:] / 2
        if deaths.end == NO_END:
            # Only the youngest in the open group can fall under its start.
            moved[-1] = np.minimum(moved[-1], values[-2] / 2)
        at_death = values - np.pad(moved, ((1, 0), (0, 0))) + np.pad(moved, ((0, 1), (0, 0)))
        frame = pd.DataFrame(at_death, deaths.frame.index, deaths.frame.columns)
        self.notes.append("deaths by age on 31 December are shared between the two ages at death")
        first = int(frame.index[0] > 0)
        if deaths.end == NO_END:
            return replace(deaths, frame=frame.iloc[first:])
        return replace(deaths, frame=frame.iloc[first:-1], end=deaths.end - 1)

    def _rates(self) -> Grid:
        if rates := self.grids.get("rates", self.sex) or self.grids.get(
            "life table rates", self.sex
        ):
            return rates
        q = self.grids.get("probabilities", self.sex)
        if not q and (survivors := self.grids.get("survivors", self.sex)):
            q = from_survivors(survivors)
        if q:
            by_birth = any(said.by_birth for said in self.grids.used.values())
            left = self.grids.expectancies(self.sex)
            rates = rates_from_probabilities(q, left, self.sex, by_birth)
            self.notes += rates.notes
            self.warnings += rates.doubts
            return rates
        sexes = self.grids.sexes()
        counted = "deaths" in self.dataset.offers
        if self.sex == "total" and sexes == ["female", "male"] and not counted:
            raise DataError(
                f"{self.code} was read ({self.dataset.holdings}), but there is no sex 'total', and "
                "rates cannot be added up. Available: female, male. Pass one, as in sex='female'."
            )
        if self.sex not in sexes:
            raise DataError(
                f"{self.code}: there is no sex {self.sex!r} ({self.dataset.holdings}). "
                f"Available: {', '.join(sexes)}.{self._say_sex() if sexes == ['total'] else ''}"
            )
        raise Incomplete(
            f"{self.code}: for sex {self.sex!r}, the files do not give both deaths and exposures, "
            f"nor rates ({self.dataset.holdings})."
        )

    def _require_same_start(self, one: Grid, other: Grid) -> None:
        """With no title to go by, HMD's files of one population are known by their first year."""
        untitled = self.dataset.publisher == HMD and not all(
            c.titled for c in self.grids.used.values()
        )
        starts = one.frame.columns[0], other.frame.columns[0]
        if untitled and starts[0] != starts[1]:
            raise DataError(
                f"{one.label} starts in {starts[0]} but {other.label} in {starts[1]}, so they seem "
                "to come from different populations. If not, start both in the same year."
            )

    def _aligned(self, *grids: Grid) -> list[Grid]:
        """Keep the years that all have, and add up ages into the groups that all can give."""
        years, edges = grids[0].held_years, grids[0].edges
        for grid in grids[1:]:
            years = np.intersect1d(years, grid.held_years, assume_unique=True)
            edges = np.intersect1d(edges, grid.edges, assume_unique=True)
        spans = [
            f"{g.label} has ages {extent(g.edges[:-1])} in {extent(g.frame.columns.to_numpy())}"
            for g in grids[:2]
        ]
        if not years.size or len(edges) < 2:
            raise DataError(f"{' but '.join(spans)}: they do not overlap.")
        years = np.arange(years[0], years[-1] + 1)
        if all(grid.frame.shape == (len(edges) - 1, len(years)) for grid in grids):
            return list(grids)
        self.notes.append(f"{' and '.join(spans)}, so what they share is used")
        aligned = []
        for grid in grids:
            at = np.searchsorted(grid.edges, edges)
            values = np.add.reduceat(grid.frame[years].to_numpy()[: at[-1]], at[:-1])
            frame = grid_frame(values, edges[:-1], years)
            aligned.append(replace(grid, frame=frame, end=int(edges[-1]) - 1))
        return aligned
