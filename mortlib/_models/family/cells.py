"""From a population's data to the cells that a fit uses."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortlib._core.alignment import on_grid
from mortlib._core.errors import DataError, whole_number
from mortlib._core.grid import Floats
from mortlib._data.mortality import MortalityData
from mortlib._models.projection.history import gap_notes
from mortlib._models.solver.likelihood import Cells, Link
from mortlib._models.solver.predictor import cohort_positions, cohort_sums


def select_cells(
    data: MortalityData,
    counts: tuple[Floats, Floats],
    link: Link,
    *,
    weights: ArrayLike | None,
    offset: ArrayLike | None,
    clip: int,
    has_cohort: bool,
) -> tuple[Cells, list[str]]:
    """The cells, and a note for each kind of cell that had to be left out or changed."""
    deaths, exposures = counts
    chosen = np.ones(deaths.shape) if weights is None else _on_grid("weights", weights, data)
    if not (np.isfinite(chosen) & (chosen >= 0)).all():
        raise DataError(f"{data.label}: weights must be finite, and 0 or more.")
    if whole_number("clip", clip, minimum=0):
        cohorts = cohort_positions(*deaths.shape)
        chosen = chosen * ((cohorts >= clip) & (cohorts <= cohorts.max() - clip))
    notes, used = gap_notes(data), (chosen > 0) & (exposures > 0) & np.isfinite(deaths)
    if lost := np.count_nonzero(chosen) - np.count_nonzero(used):
        notes.append(f"Cells left out, being missing or without exposure: {lost}.")
    deaths = np.where(used, deaths, 0.0)
    # With no death at all, an index has no finite estimate.
    deathless = np.broadcast_to(deaths.sum(axis=0) == 0, used.shape)
    if has_cohort:
        deathless = deathless | (cohort_sums(deaths) == 0)[cohort_positions(*used.shape)]
    if lost := np.count_nonzero(used & deathless):
        notes.append(f"Cells left out, their whole year or cohort having no death: {lost}.")
        used &= ~deathless
    exposures = np.where(used, exposures, 0.0)
    if link == "logit":
        exposures = exposures + deaths / 2
        if raised := np.count_nonzero(deaths > exposures):
            notes.append(f"Cells whose initial exposure was raised to their deaths: {raised}.")
            exposures = np.maximum(exposures, deaths)
    shift = None
    if offset is not None:
        shift = _on_grid("offset", offset, data)
        if not np.isfinite(shift[used]).all():
            raise DataError(f"{data.label}: the offset must be finite in every cell that is used.")
        shift = np.where(np.isfinite(shift), shift, 0.0)
    return Cells(deaths, exposures, chosen * used, shift, link), notes


def _on_grid(what: str, values: Any, data: MortalityData) -> Floats:
    shape = (len(data.ages), len(data.years))
    array = on_grid(values, data.ages, data.years, f"{data.label}, {what}")
    # A lone row or column with no labels could be meant by age or by year.
    if array.ndim != 1 or isinstance(values, pd.Series):
        with suppress(ValueError):
            return np.broadcast_to(array, shape)
    raise DataError(
        f"{data.label}: the {what} must be numbers for all {shape[0]} ages (down) "
        f"and {shape[1]} years (across), or a Series by age or by year."
    )
