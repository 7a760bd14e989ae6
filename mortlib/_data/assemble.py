"""From a population's files to its deaths and exposures, or its rates, checked for sense."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib._core.conversion import m_from_q
from mortlib._core.errors import DataError
from mortlib._core.grid import SEXES, extent, grid_frame
from mortlib._data.catalogue import Dataset, Options, read_file
from mortlib._data.exposures import exposures_from_populations, lexis_corrected
from mortlib._data.mortality import MortalityData, Source
from mortlib._data.parsing.blocks import Block
from mortlib._data.parsing.files import File
from mortlib._data.parsing.labels import NO_END
from mortlib._data.parsing.tabulate import Grid, tabulate
from mortlib._data.publishers.context import HMD, INE, Context, hmd_name
from mortlib._data.publishers.countries import NAMES
from mortlib._data.rate_checks import check_counts, check_rates


class Incomplete(DataError):
    """The files are sound, but for this sex they lack the deaths or the exposures."""


class Assembly:
    """One population and sex on its way from files. `notes` say what was done to it."""

    def __init__(self, dataset: Dataset, code: str, sex: str, options: Options) -> None:
        self.dataset, self.code, self.sex, self.options = dataset, code, sex, options
        self.notes: list[str] = []
        self._used: dict[Source, Context] = {}

    def data(self) -> MortalityData:
        """Counts where the files allow them, and otherwise rates alone."""
        counts = self._counts(self.sex) or self._both_sexes()
        if counts:
            check_counts(*counts, self.sex)
            frames = {"deaths": counts[0].frame, "exposures": counts[1].frame}
            end = counts[0].end
        else:
            self._used.clear()
            rates = self._rates()
            frames, end = {"rates": rates.frame}, rates.end
        name = NAMES.get(self.dataset.code, self.dataset.code)
        return MortalityData(
            **frames,
            population=self.code,
            name=name + " (INE)" * (self.dataset.publisher == INE),
            sex=self.sex,
            open_age=end == NO_END,
            sources=self._used,
        )

    def sexes(self) -> list[str]:
        """The sexes for which the files hold anything."""
        offers = self.dataset.offers
        found = {
            b.sex for what in offers for file in offers[what] for b in self._blocks(file, what)
        }
        return [sex for sex in SEXES if sex in found]

    def _blocks(self, file: File, quantity: str) -> list[Block]:
        contents = read_file(file, self.options)
        if contents.problem:
            raise DataError(contents.problem)
        wanted = (quantity, self.dataset.code)
        return [
            block for block in contents.blocks if (block.quantity, block.context.code) == wanted
        ]

    def _grid(self, quantity: str, sex: str) -> Grid | None:
        files = self.dataset.offers.get(quantity.removeprefix("closing "), [])
        single = [file for file in files if not ((name := hmd_name(file)) and name.grouped)]
        found: dict[str, tuple[File, list[Block]]] = {}
        for file in single or files:
            if blocks := [block for block in self._blocks(file, quantity) if block.sex == sex]:
                # A file and its unzipped copy are one.
                found.setdefault(read_file(file, self.options).source.sha256, (file, blocks))
        if not found:
            return None
        (file, blocks), *others = found.values()
        if others:
            raise DataError(
                f"{file.name} and {others[0][0].name} both give {sex} {quantity} of {self.code}. "
                "Keep one, join them, or name one of them as the source."
            )
        self._use(read_file(file, self.options).source, blocks[0].context)
        grid = tabulate(blocks, file.name)
        self.notes += grid.notes
        if quantity.endswith(("rates", "probabilities")):
            per = blocks[0].context.per or self.options.per or 1
            self.notes += [f"{quantity} are read as per {per:,}"] * (per > 1)
            grid = replace(grid, frame=grid.frame / per)
            check_rates(grid, per, probabilities=quantity == "probabilities")
        return grid

    def _use(self, source: Source, context: Context) -> None:
        for other, said in self._used.items():
            if said.titled and context.titled and said.titled != context.titled:
                raise DataError(
                    f"{other.name}, line 1, says {said.titled}, but {source.name} says "
                    f"{context.titled}. They must come from the same population."
                )
            if said.release and context.release and said.release != context.release:
                self.notes.append(f"{other.name} and {source.name} are of different releases")
        self._used[source] = context

    def _counts(self, sex: str) -> tuple[Grid, Grid] | None:
        deaths = self._grid("deaths", sex)
        if exposures := self._grid("exposures", sex):
            if not deaths and (rates := self._grid("rates", sex)):
                return self._from_rates(rates, exposures)
            deaths = deaths or self._summed_triangles(sex)
            if deaths:
                self._require_same_start(deaths, exposures)
                deaths, exposures = self._aligned(deaths, exposures)
                return deaths, exposures
            return None
        deaths = deaths or self._summed_triangles(sex)
        populations = self._grid("populations", sex) if deaths else None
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
        lower, upper = self._grid("lower deaths", sex), self._grid("upper deaths", sex)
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
        dated = any(said.january for said in self._used.values())
        if not dated and years[-1] <= deaths.frame.columns[-1] or len(years) < 2:
            raise DataError(
                f"{populations.label}: cannot tell the date of these populations. Head them "
                "'exposure' if they are mid-year figures. If they are for 1 January, head them "
                "'population 1 January' and give two or more years."
            )
        # Where the territory changed, a year ends with another population than the next starts.
        closing = self._grid("closing populations", sex)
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

    def _rates(self) -> Grid:
        if rates := self._grid("rates", self.sex) or self._grid("life table rates", self.sex):
            return rates
        if q := self._grid("probabilities", self.sex):
            # A final q of 1 only ends the table: it gives no rate.
            if (q.frame.iloc[-1] == 1).all() and len(q.frame) > 1:
                q = replace(q, frame=q.frame.iloc[:-1], end=int(q.frame.index[-1]) - 1)
            ages, years = q.frame.index.to_numpy(), q.frame.columns.to_numpy()
            self.notes.append("probabilities are converted to central rates")
            m = m_from_q(q.frame.to_numpy().T, ages, self.sex)[0].T
            return replace(q, frame=grid_frame(m, ages, years))
        if self.sex not in (sexes := self.sexes()):
            raise DataError(
                f"{self.code}: there is no sex {self.sex!r} ({self.dataset.holdings}). "
                f"Available: {', '.join(sexes)}."
            )
        raise Incomplete(
            f"{self.code}: for sex {self.sex!r}, the files do not give both deaths and exposures, "
            f"nor rates ({self.dataset.holdings})."
        )

    def _require_same_start(self, one: Grid, other: Grid) -> None:
        """With no title to go by, HMD's files of one population are known by their first year."""
        untitled = self.dataset.publisher == HMD and not all(c.titled for c in self._used.values())
        starts = one.frame.columns[0], other.frame.columns[0]
        if untitled and starts[0] != starts[1]:
            raise DataError(
                f"{one.label} starts in {starts[0]} but {other.label} in {starts[1]}, so they seem "
                "to come from different populations. If not, start both in the same year."
            )

    def _aligned(self, *grids: Grid) -> list[Grid]:
        """Keep the years that all have, and add up ages into the groups that all can give."""
        years, edges = grids[0].frame.columns.to_numpy(), grids[0].edges
        for grid in grids[1:]:
            years = np.intersect1d(years, grid.frame.columns)
            edges = np.intersect1d(edges, grid.edges)
        spans = [
            f"{g.label} has ages {extent(g.edges[:-1])} in {extent(g.frame.columns.to_numpy())}"
            for g in grids[:2]
        ]
        if not years.size or len(edges) < 2:
            raise DataError(f"{' but '.join(spans)}: they do not overlap.")
        if any(grid.frame.shape != (len(edges) - 1, len(years)) for grid in grids):
            self.notes.append(f"{' and '.join(spans)}, so what they share is used")
        aligned = []
        for grid in grids:
            at = np.searchsorted(grid.edges, edges)
            values = np.add.reduceat(grid.frame[years].to_numpy()[: at[-1]], at[:-1])
            frame = grid_frame(values, edges[:-1], years)
            aligned.append(replace(grid, frame=frame, end=int(edges[-1]) - 1))
        return aligned
