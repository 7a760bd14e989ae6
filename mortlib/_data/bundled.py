"""The data that needs no download: the surface that López's printed parameters define."""

from __future__ import annotations

from functools import cache

import numpy as np

from mortlib._core.grid import OPEN_AGE, Floats, Ints, grid_frame
from mortlib._core.surface import RateSurface
from mortlib._data.mortality import MortalityData
from mortlib._data.resources import printed_table

NAMES = {"ESP": "Spain", "EUR": "European reference", "NLD": "Netherlands"}
# Europe's parameters are printed with both countries; the Dutch tables carry more digits.
_PRINTED = {"ESP": "spain", "EUR": "netherlands", "NLD": "netherlands"}
_CLOSURE_AGES = (80, 90)
_SHARE_AT_BIRTH = {"female": 0.487, "male": 0.513}
# Thousands entering life, by year of birth: round figures chosen for their shape, not statistics.
_COHORT_SIZES = {
    "ESP": {1860: 180, 1900: 350, 1932: 540, 1939: 460, 1964: 700, 1976: 680, 1996: 370,
            2008: 510, 2015: 420},
    "EUR": {1860: 1400, 1900: 2900, 1940: 3200, 1964: 4000, 1975: 3100, 2015: 2850},
    "NLD": {1860: 60, 1900: 120, 1940: 175, 1947: 250, 1969: 245, 1975: 180, 2000: 205, 2015: 170},
}  # fmt: skip


@cache
def bundled_data(code: str, sex: str) -> MortalityData:
    """One of `NAMES`, with modelled exposures and the deaths expected of them."""
    surfaces = [_printed_rates(code, one) for one in _SHARE_AT_BIRTH if sex in (one, "total")]
    exposures = np.array([_modelled_exposures(code, surface) for surface in surfaces])
    deaths = exposures * np.array([surface.values for surface in surfaces])
    ages, years = surfaces[0].ages, surfaces[0].years
    return MortalityData(
        grid_frame(deaths.sum(axis=0), ages, years),
        grid_frame(exposures.sum(axis=0), ages, years),
        population=code,
        name=NAMES[code],
        sex=sex,
        open_age=True,
        bundled=True,
    )


def _printed_rates(code: str, sex: str) -> RateSurface:
    a, b, k = (printed_table(f"lopez_{_PRINTED[code]}_{letter}") for letter in "ABK")
    columns = [f"{sex}_europe"] if code == "EUR" else [f"{sex}_europe", f"{sex}_country"]
    log_rates = a[columns].to_numpy().sum(axis=1)[:, None] + b[columns].to_numpy() @ k[columns].T
    printed = RateSurface(np.exp(log_rates), a.index.to_numpy(), k.index.to_numpy(), sex=sex)
    return printed.close(OPEN_AGE, ages=_CLOSURE_AGES)


def _modelled_exposures(code: str, surface: RateSurface) -> Floats:
    """Carry each cohort through the surface, with the first year's rates for earlier years."""
    sizes = _COHORT_SIZES[code]
    share = _SHARE_AT_BIRTH[str(surface.sex)]

    def births(years: Ints) -> Floats:
        return 1000 * share * np.interp(years, list(sizes), list(sizes.values()))

    m = surface.values
    entering = np.empty(m.shape)
    entering[0] = births(surface.years)
    entering[:, 0] = births(surface.years[0] - surface.ages) * np.exp(m[:, 0] - m[:, 0].cumsum())
    for column in range(1, len(surface.years)):
        entering[1:, column] = entering[:-1, column - 1] * np.exp(-m[:-1, column - 1])
    exposures = entering * -np.expm1(-m) / m
    exposures[-1] = entering[-1] / m[-1]
    return exposures
