"""Each quantity of one population as an age-by-year grid, from whichever files offer it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError
from mortlib._core.grid import SEXES
from mortlib._data.assembly.rate_checks import in_unit
from mortlib._data.contents.catalogue import Catalogue, Dataset
from mortlib._data.mortality import Source
from mortlib._data.parsing.blocks import Block
from mortlib._data.parsing.context import OWN, Context
from mortlib._data.parsing.files import File
from mortlib._data.parsing.options import offer
from mortlib._data.parsing.tabulate import Grid, tabulate
from mortlib._data.publishers.hmd import hmd_name


class Grids:
    """`used` has the files that went into the grids so far, and `notes` what was done to them."""

    def __init__(self, catalogue: Catalogue, dataset: Dataset, code: str) -> None:
        self.catalogue, self.dataset, self.code = catalogue, dataset, code
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.used: dict[Source, Context] = {}
        #: Whether the deaths or rates are by age on 31 December, and not by age at death.
        self.by_year_end = False
        #: Whether the oldest age is surely what the file says: open, a range, or a publisher's.
        self.has_stated_end = False

    def sexes(self) -> list[str]:
        """The sexes for which the files hold anything."""
        offers = self.dataset.offers
        found = {
            b.sex for what in offers for file in offers[what] for b in self._blocks(file, what)
        }
        return [sex for sex in SEXES if sex in found]

    def get(self, quantity: str, sex: str) -> Grid | None:
        """One quantity, per 1 if it is a rate. Files of different years are joined."""
        files = self.dataset.offers.get(quantity.removeprefix("closing "), [])
        single = [file for file in files if not ((name := hmd_name(file)) and name.grouped)]
        found: dict[str, tuple[File, list[Block]]] = {}
        for file in single or files:
            if blocks := [block for block in self._blocks(file, quantity) if block.sex == sex]:
                # A file and its unzipped copy are one.
                found.setdefault(self.catalogue.contents(file).source.sha256, (file, blocks))
        grids = [self._tabulated(file, blocks) for file, blocks in found.values()]
        if len(grids) < 2:
            return grids[0] if grids else None
        return self._joined(grids, f"{sex} {quantity} of {self.code}")

    def expectancies(self, sex: str) -> Grid | None:
        """The table's own life expectancies, if it has them whole."""
        with suppress(DataError):
            return self.get("expectancies", sex)
        return None

    def _blocks(self, file: File, quantity: str) -> list[Block]:
        contents = self.catalogue.contents(file)
        if contents.problem:
            raise DataError(contents.problem)
        wanted = (quantity, self.dataset.code)
        return [
            block for block in contents.blocks if (block.quantity, block.context.code) == wanted
        ]

    def _tabulated(self, file: File, blocks: list[Block]) -> Grid:
        said, quantity = blocks[0].context, blocks[0].quantity
        self._use(self.catalogue.contents(file).source, said)
        self.by_year_end |= said.year_end and quantity != "populations"
        if len({block.context.per for block in blocks}) > 1:
            blocks = [replace(b, values=b.values / (b.context.per or 1)) for b in blocks]
            said = replace(said, per=1)
        grid = tabulate(blocks, file.name)
        if quantity.endswith(("rates", "probabilities")):
            grid = in_unit(grid, said, self.catalogue.told(file).per, quantity == "probabilities")
        self.notes += grid.notes
        self.doubts += grid.doubts
        self.has_stated_end |= grid.end > grid.frame.index[-1] or said.publisher != OWN
        return grid

    def _joined(self, grids: list[Grid], what: str) -> Grid:
        for at, one in enumerate(grids):
            for other in grids[:at]:
                overlap = np.intersect1d(one.held_years, other.held_years).size
                if overlap or not np.array_equal(one.edges, other.edges):
                    raise DataError(
                        f"{other.label} and {one.label} both give {what}"
                        f"{'' if overlap else ', with different ages'}. Keep one, join them, or "
                        f"name one of them as the source.{offer({one.label: {'ignore': True}})}"
                    )
        frame = pd.concat([grid.frame[grid.held_years] for grid in grids], axis=1)
        years = pd.Index(np.arange(frame.columns.min(), frame.columns.max() + 1), name="year")
        label = " and ".join(grid.label for grid in grids)
        return replace(grids[0], frame=frame.reindex(columns=years), label=label)

    def _use(self, source: Source, context: Context) -> None:
        for other, said in self.used.items():
            if said.titled and context.titled and said.titled != context.titled:
                raise DataError(
                    f"{other.name}, line 1, says {said.titled}, but {source.name} says "
                    f"{context.titled}. They must come from the same population."
                )
            if said.release and context.release and said.release != context.release:
                self.notes.append(f"{other.name} and {source.name} are of different releases")
        self.used[source] = context
