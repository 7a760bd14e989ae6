"""A folder's populations as a reference group, with nobody counted twice."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence

from mortlib._core.errors import DataError, OmissionWarning
from mortlib._data.loading import load, populations
from mortlib._data.mortality import MortalityData
from mortlib._data.parsing.files import Location

# Series of one country, best first. West Germany's is 34 years longer than the whole country's.
_OVERLAPPING = (
    ("DEUTW", "DEUTNP", "DE", "DEUTE"),
    ("FRATNP", "FRACNP", "FR"),
    ("GBR_NP", "GBRTENW", "GBRCENW", "GBR_SCO", "GBR_NIR"),
    ("NZL_NP", "NZL_NM", "NZL_MA"),
)
# Sums of countries: Eurostat's, and the bundled European reference.
_UNION = re.compile(r"EUR|EFTA|(EU|EA|EEA)\d\d.*")


def load_reference(
    source: Location | None, *, prefer: str | Sequence[str] = (), rates_too: bool = False
) -> list[MortalityData]:
    """Women and men of each country in `source` that has deaths and exposures, for `ml.Pooled`.

    Where HMD's or Eurostat's codes overlap, one is taken: the United Kingdom before England and
    Wales, West Germany before Germany, and countries before their union. A population that does not
    give the sexes apart comes as its total. One that cannot be read is left out, with a warning.

    Codes in `prefer` are taken before those that they overlap, the earlier first. `rates_too`
    also takes series of rates alone, which can be compared but not pooled.

    >>> [one.label for one in ml.load_reference(None)]
    ['Spain, female', 'Spain, male', 'Netherlands, female', 'Netherlands, male']
    """
    codes = populations(source)
    countries: dict[str, list[str]] = {}
    for code in [code for code in codes if not _UNION.fullmatch(code)] or codes[:1]:
        countries.setdefault(_place(code)[0], []).append(code)
    wanted = [prefer] if isinstance(prefer, str) else list(prefer)

    def rank(code: str) -> tuple[int, int]:
        return wanted.index(code) if code in wanted else len(wanted), _place(code)[1]

    reference: list[MortalityData] = []
    for alternatives in countries.values():
        usable = (_usable(source, code, rates_too) for code in sorted(alternatives, key=rank))
        reference += next(filter(None, usable), [])
    if not reference:
        raise DataError(
            f"{source}: a reference needs deaths and exposures, and no population here has both."
        )
    return reference


def _place(code: str) -> tuple[str, int]:
    """A series' country, and its rank there. A second source's code, as in ESP-INE, comes last."""
    stem = (
        second[1]
        if (second := re.fullmatch(r"([A-Z_]{2,7})-(HMD|INE|EUROSTAT|OWN)", code, re.I))
        else code
    )
    family = next((family for family in _OVERLAPPING if stem in family), (stem,))
    return family[0], family.index(stem) + len(family) * (stem != code)


def _usable(source: Location | None, code: str, rates_too: bool) -> list[MortalityData]:
    found: list[MortalityData] = []
    problems = []
    for sex in ("female", "male", "total"):
        if sex == "total" and found:
            break
        try:
            found.append(load(source, code, sex=sex))
        except DataError as error:
            problems.append(error)
    if not found:
        message = f"{code} is left out of the reference. {problems[0]}"
        warnings.warn(message, OmissionWarning, stacklevel=2)
    return [one for one in found if one.has_counts or rates_too]
