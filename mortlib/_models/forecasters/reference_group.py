"""A reference group: several populations added up, though they cover different years."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortlib._core.errors import DataError, short_list, whole_number
from mortlib._core.grid import Bools, Described, Floats, Span, extent, grid_frame
from mortlib._data.loading import load, populations
from mortlib._data.mortality import MortalityData, pool
from mortlib._data.parsing.files import Location
from mortlib._models.projection.history import PANDEMIC

_EUROPE = (
    *("AUT", "BEL", "CHE", "DEUTW", "DEUTNP", "DNK", "FIN", "FRATNP", "GBR_NP"),
    *("IRL", "ISL", "LUX", "NLD", "NOR", "SWE"),
)
_GROUPS = {"AG2016": _EUROPE, "AG2020": (*_EUROPE, "DEUTE")}
_GERMANY, _HALVES, _REUNITED = "DEUTNP", ("DEUTW", "DEUTE"), 1990
# A link compares rates over this many years, and this many ages to either side.
_LINK_YEARS, _LINK_AGES = 3, 2


@dataclass(frozen=True, repr=False, eq=False)
class ReferenceGroup(Described, Sequence[MortalityData]):
    """What `reference_group` returns: a sequence with the group's series for each sex.

    `notes` say where it is not the group that was asked for, and `bundled` whether the bundled
    Europe stands in.

    >>> men, women = ml.reference_group(None)
    >>> women.label
    'Europe, female'
    """

    _series: tuple[MortalityData, ...]
    _spans: Mapping[str, tuple[int, int]]
    notes: tuple[str, ...]

    def __getitem__(self, index: Any) -> Any:
        return self._series[index]

    def __len__(self) -> int:
        return len(self._series)

    @property
    def bundled(self) -> bool:
        """Whether it is the bundled estimate of Europe, and not observations."""
        return self._series[0].bundled

    @property
    def members(self) -> pd.DataFrame:
        """The `first` and `last` year that each member gave, by its code."""
        spans = pd.DataFrame(self._spans, index=["first", "last"]).T
        return spans.rename_axis("member")

    @property
    def description(self) -> str:
        """The members and their years, in words."""
        years = self._series[0].years
        codes = [
            code + f" ({first}-{last})" * ((first, last) != (years[0], years[-1]))
            for code, (first, last) in self._spans.items()
        ]
        return f"{'the bundled EUR' if self.bundled else ', '.join(codes)}, over {extent(years)}"

    def _facts(self) -> Mapping[str, object]:
        facts = {"name": self._series[0].name, "of": self.description}
        return facts | ({"notes": " ".join(self.notes)} if self.notes else {})


def reference_group(
    source: Location | None,
    members: str | Iterable[str] = "AG2016",
    *,
    ages: Span | None = None,
    years: Span = (1970, None),
    sexes: Iterable[str] = ("male", "female"),
) -> ReferenceGroup:
    """Add up a group of populations from a data folder, as a reference for `LiLee`.

    `members` lists codes, and may name a group. "AG2016" is the 14 countries of López's thesis,
    with West Germany standing for Germany to 1989. "AG2020" adds East Germany. Those of a named
    group that the folder lacks are left out; with under two left, the bundled Europe stands in.

    Each member gives the years that it has. Where one is absent, the others' exposures are scaled,
    age by age, by how their rates stood to the whole group's in the nearest three years outside the
    pandemic. So the level does not jump when a member joins or leaves.

    >>> ml.reference_group(None, ages=(0, 90), years=(1970, 2014)).description
    'the bundled EUR, over 1970-2014'
    """
    asked = members.replace(",", " ").split() if isinstance(members, str) else list(members)
    named = [code for one in asked for code in _GROUPS.get(one, ())]
    own = [code for code in asked if code not in _GROUPS]
    name = "Reference" if own else "Europe"
    sexes = [sexes] if isinstance(sexes, str) else list(sexes)
    if not (asked and sexes):
        raise DataError("A reference group needs one or more members, and one or more sexes.")
    available = populations(source) if named and source is not None else []
    found = {
        code: [load(source, code, sex=s) for s in sexes] for code in named if code in available
    }
    usable = {code: both for code, both in found.items() if _can_be_added(both[0], years)}
    lacking = [code for code in dict.fromkeys(named) if code not in usable]
    notes = []
    if named and len({code[:4] for code in usable}) < 2:
        usable = {"EUR": [load(None, "EUR", sex=sex) for sex in sexes]}
        notes += [
            "The data has fewer than two of the group's countries, so the bundled EUR stands in "
            "for them: the thesis's estimate of Europe, and not observations."
        ] * (source is not None)
    elif lacking:
        notes.append(
            f"The group goes without {short_list(lacking)}: the data has no deaths and exposures "
            "by single age for them in these years."
        )
    for code in own:
        both = [load(source, code, sex=sex) for sex in sexes]
        usable[both[0].population] = both
    series, spans = [], {}
    for place in range(len(sexes)):
        parts = _parts({code: both[place] for code, both in usable.items()}, name, ages, years)
        spans = {code: (int(one.years[0]), int(one.years[-1])) for code, one in parts.items()}
        # Germany is one member, spliced as the association does it, with no link at 1990.
        german = [parts.pop(code) for code in (*_HALVES, _GERMANY) if code in parts]
        whole = [*parts.values(), *([pool(german, "Germany")] if german else [])]
        series.append(_linked(whole, name))
    if idle := [code for code in usable if code not in spans and code not in _HALVES]:
        notes.append(f"The group goes without {short_list(idle)}, having none of its years.")
    span = extent(series[0].years)
    if short := [f"{one.name} ({extent(one.years)})" for one in whole if extent(one.years) != span]:
        notes.append(
            f"Not every member has all of {span}: {', '.join(short)}. In the other years the rest "
            "stand for the group, scaled so that its level does not jump."
        )
    return ReferenceGroup(tuple(series), spans, tuple(notes))


def combined(members: Sequence[MortalityData], name: str, ages: Span, years: Span) -> MortalityData:
    """Add up series of one sex, by the rules of `reference_group`."""
    by_place = {str(place): member for place, member in enumerate(members)}
    return _linked(list(_parts(by_place, name, ages, years).values()), name)


def _can_be_added(member: MortalityData, years: Span) -> bool:
    single = bool((np.diff(member.ages) == 1).all())
    return member.has_counts and single and _overlap(member, years) is not None


def _overlap(member: MortalityData, years: Span) -> tuple[int, int] | None:
    if not isinstance(years, tuple | list) or len(years) != 2:
        raise DataError(f"Give years as (first, last), not {years!r}.")
    first, last = (
        int(own if given is None else nearer(own, whole_number("A year", given)))
        for given, own, nearer in zip(years, member.years[[0, -1]], (max, min), strict=True)
    )
    return (first, last) if first <= last else None


def _parts(
    members: Mapping[str, MortalityData], name: str, ages: Span | None, years: Span
) -> dict[str, MortalityData]:
    """Each member at the group's ages, in those of the years that it has and no other repeats."""
    if ages is None:
        tops = {(one.ages[-1], one.open_age) for one in members.values()}
        top = min(age - (is_open and len(tops) > 1) for age, is_open in tops)
        ages = (max(one.ages[0] for one in members.values()), top)
    parts = {}
    for code, member in members.items():
        span = _overlap(member, years)
        if span and code in _HALVES and _GERMANY in members:
            span = (span[0], min(span[1], max(_REUNITED, members[_GERMANY].years[0]) - 1))
        if span and span[0] <= span[1]:
            parts[code] = member.select(ages, span)
    if not parts:
        raise DataError(f"{name}: no member has any of the years {years[0]} to {years[1]}.")
    return parts


def _linked(members: Sequence[MortalityData], name: str) -> MortalityData:
    """The members' sum, with exposures that keep its rates at the level of its fullest year."""
    total = pool(members, name)
    years = total.years
    counts = np.zeros((len(members), 2, len(total.ages), len(years)))
    for place, member in enumerate(members):
        own = np.array(member._counts())
        counts[place][..., member.years - years[0]] = np.where(np.isnan(own).any(axis=0), 0, own)
    present = np.asarray(counts[:, 1].any(axis=1))
    calm = ~np.isin(years, PANDEMIC)

    def standing(group: Bools, others: Bools, year: int) -> Floats:
        """The rates of `others` over those of `group`, near a year in which both are there."""
        shared = np.flatnonzero(present[group | others].all(axis=0))
        shared = shared[calm[shared]] if calm[shared].any() else shared
        near = shared[np.argsort(np.abs(shared - year))[:_LINK_YEARS]]
        (deaths, exposures), (actual, at_risk) = (
            counts[chosen][..., near].sum(axis=(0, -1)) for chosen in (group, others)
        )
        expected = at_risk * deaths / np.where(exposures > 0, exposures, 1)
        # Infants differ from children for reasons of their own.
        apart = np.abs(total.ages[:, None] - total.ages)
        close = (apart <= _LINK_AGES) & ((total.ages[:, None] == 0) == (total.ages == 0))
        return np.asarray((close @ actual + 1) / (close @ expected + 1))

    factors, fullest = np.ones(counts.shape[2:]), int(present.sum(axis=0).argmax())
    for path in (range(fullest, len(years)), range(fullest, -1, -1)):
        seen = [year for year in path if present[:, year].any()]
        for before, year in zip(seen, seen[1:], strict=False):
            old, new = present[:, before], present[:, year]
            factors[:, year] = factors[:, before]
            if (old != new).any():
                if not (old & new).any():
                    raise DataError(
                        f"{name}: no member has both {years[before]} and {years[year]}, so the "
                        "group's trend would jump. Add one that does, or select other years."
                    )
                factors[:, year] *= standing(old, old & new, before) / standing(
                    new, old & new, year
                )
    deaths, exposures = total._counts()
    return MortalityData(
        grid_frame(deaths, total.ages, years),
        grid_frame(exposures * factors, total.ages, years),
        population=name,
        sex=total.sex,
        open_age=total.open_age,
        bundled=total.bundled,
        sources=total.sources,
    )
