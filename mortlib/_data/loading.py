"""The front door to data: `load`, and what a source has to offer."""

from __future__ import annotations

from typing import Literal, overload

import pandas as pd

from mortlib._core.errors import DataError, check_choice, nearest_hint
from mortlib._core.grid import SEXES
from mortlib._core.surface import RateSurface
from mortlib._data.assemble import Assembly
from mortlib._data.bundled import NAMES, bundled_data
from mortlib._data.catalogue import Catalogue, Dataset, Options
from mortlib._data.mortality import MortalityData, Source
from mortlib._data.parsing.files import Location, note_read
from mortlib._data.publishers.countries import country_code
from mortlib._data.publishers.regulators import BaseTable, is_official
from mortlib._data.resources import shipped_root

_BUNDLED_TABLE = "PASEM2010"
TableName = Literal[
    "PERMF2000P",
    "PERMF2000C",
    "PER2020",
    "PER2020-2",
    "PER2020-COL",
    "PER2020-COL-2",
    "PASEM2010",
    "PASEM2020",
    "PASEM2020-2",
    "PASEM2020-NOREL",
    "PASEM2020-DECESOS",
    "PASEM2020-DECESOS-2",
]


@overload
def load(  # type: ignore[overload-overlap]
    source: Location | None,
    population: TableName,
    *,
    sex: str = ...,
    decimal: str | None = ...,
    per: int | None = ...,
) -> RateSurface: ...
@overload
def load(
    source: Location | None,
    population: str | None = None,
    *,
    sex: str = ...,
    decimal: str | None = ...,
    per: int | None = ...,
) -> MortalityData: ...
def load(
    source: Location | None,
    population: str | None = None,
    *,
    sex: str = "total",
    decimal: str | None = None,
    per: int | None = None,
) -> MortalityData | RateSurface:
    """Read one population and sex from a folder, a zip or a file; `None` is the bundled data.

    `population` is one of `populations(source)`, and may be left out where there is only one.
    The name of one of `tables(source)` gives that table's q instead, for the years 1900-2200.
    `sex` is "female", "male" or "total".

    Two keywords settle what a file leaves ambiguous: `decimal` is "." or ",", and `per` is the
    unit of rates that do not state one, such as 1000.
    """
    check_choice("sex", sex, SEXES)
    check_choice("decimal mark", decimal, (".", ",", None))
    check_choice("unit per", per, (1, 100, 1000, 100_000, None))
    asked = None if population is None else str(population)
    catalogue = None if source is None else Catalogue(source, Options(decimal, per))
    if asked and is_official(asked):
        return _table(catalogue, asked.upper(), sex)
    if catalogue is None:
        code = country_code(asked or "").upper()
        if code not in NAMES:
            raise DataError(f"The bundled data: {_unknown(asked, list(NAMES))}")
        return bundled_data(code, sex)

    # HMD's files keep their code whatever else is there, so nothing else need be opened.
    code = country_code(asked or "")
    dataset = catalogue.dataset_by_name(code)
    if not {"deaths", "exposures"} <= dataset.offers.keys():
        datasets = catalogue.datasets()
        if asked not in datasets and asked in catalogue.tables():
            return _table(catalogue, str(asked), sex)
        code, dataset = _choose(catalogue, datasets, asked)
    data = Assembly(dataset, code, sex, catalogue.options).data()
    note_read(data.sources)
    return data


def populations(source: Location | None) -> list[str]:
    """The codes of the populations that `load` finds in `source`."""
    return list(NAMES) if source is None else _complete(Catalogue(source, Options()).datasets())


def tables(source: Location | None) -> list[str]:
    """The names of the regulators' tables that `load` finds. PASEM 2010 is always among them."""
    return sorted(
        {_BUNDLED_TABLE, *(() if source is None else Catalogue(source, Options()).tables())}
    )


def load_expectancies(source: Location | None, *, sex: str) -> pd.DataFrame | None:
    """INE's projected life expectancies, age by year; None where `source` has no such file."""
    check_choice("sex", sex, SEXES)
    if source is None:
        return None
    catalogue = Catalogue(source, Options())
    read = [catalogue.contents(file) for file in catalogue.files if file.suffix == ".json"]
    for contents in read:
        if contents.refused:
            raise DataError(contents.problem)
    holding = [contents for contents in read if contents.expectancies]
    if not holding:
        return None
    found = {one.source.sha256: one for one in holding if sex in one.expectancies}
    if not found:
        available = ", ".join(holding[0].expectancies)
        raise DataError(
            f"{holding[0].source.name}: there is no sex {sex!r}. Available: {available}."
        )
    chosen, *others = found.values()
    if others:
        both = f"{chosen.source.name} and {others[0].source.name}"
        raise DataError(f"{both} both give life expectancies. Keep one.")
    note_read([chosen.source])
    return chosen.expectancies[sex].copy()


def _complete(datasets: dict[str, Dataset]) -> list[str]:
    return [code for code, dataset in datasets.items() if dataset.is_complete]


def _unknown(asked: str | None, available: list[str]) -> str:
    listed = f"Available: {', '.join(available)}."
    if asked is None:
        return f"there are several populations, so name one. {listed}"
    return f"there is no population {asked!r}.{nearest_hint(asked, available)} {listed}"


def incomplete(code: str, dataset: Dataset) -> str:
    """Say what a population has, and what it lacks."""
    has_deaths = dataset.offers.keys() & {"deaths", "lower deaths"}
    lacking = "exposures (or populations on 1 January)" if has_deaths else "deaths (or rates)"
    return f"{code} has {dataset.holdings}, but no {lacking}."


def _choose(
    catalogue: Catalogue, datasets: dict[str, Dataset], asked: str | None
) -> tuple[str, Dataset]:
    """The population asked for, or one message with the cause and what is available."""
    available = _complete(datasets)
    if asked is None:
        # A refused file may be the one that was meant.
        if len(available) == 1 and (refusals := catalogue.problems(passed_over=False)):
            raise DataError(f"{catalogue.source}: name {available[0]}, or mend this:{refusals}")
        matches = available if len(available) == 1 else []
    else:
        wanted = country_code(asked).casefold()
        matches = [asked] if asked in datasets else [c for c in datasets if c.casefold() == wanted]
    if matches and matches[0] in available:
        return matches[0], datasets[matches[0]]
    if available and not matches:
        causes = [_unknown(asked, available)]
    else:
        partial = dict.fromkeys(matches + [code for code in datasets if code not in available])
        causes = [incomplete(code, datasets[code]) for code in list(partial)[:4]]
        causes += [f"Available: {', '.join(available)}."] * bool(available)
    problems = catalogue.problems(passed_over=not available)
    if not causes and len(catalogue.files) == 1 and problems:
        raise DataError(problems.strip())
    nothing = "no deaths and exposures, or death rates, could be read."
    if not causes and (names := catalogue.tables()):
        nothing += f" It has the tables {', '.join(names)}: name one."
    raise DataError(f"{catalogue.source}: {' '.join(causes) or nothing}{problems}")


def _table(catalogue: Catalogue | None, name: str, sex: str) -> RateSurface:
    found = catalogue.tables() if catalogue else {}
    if name in found:
        table, source = pick_table(found[name], sex)
        note_read([source])
        return table.surface()
    for contents in catalogue.opened().values() if catalogue else ():
        # The reader's own copy wins, so a damaged one must not give way to the bundled one.
        if contents.refused and name in contents.source.name.upper():
            raise DataError(contents.problem)
    if name == _BUNDLED_TABLE:
        bundled = Catalogue(shipped_root() / "data" / f"{name}.csv", Options())
        return pick_table(bundled.tables()[name], sex)[0].surface()
    available = sorted({_BUNDLED_TABLE, *found})
    raise DataError(
        f"{catalogue.source if catalogue else 'The bundled data'}: there is no table {name!r}. "
        f"Put it in the data folder as {name}.csv. Available: {', '.join(available)}."
        f"{catalogue.problems(passed_over=False) if catalogue else ''}"
    )


def pick_table(copies: list[tuple[BaseTable, Source]], sex: str) -> tuple[BaseTable, Source]:
    """One sex of a table. Where several files give it, they must agree."""
    matching = [(table, source) for table, source in copies if table.sex == sex]
    if not matching:
        sexes = ", ".join(sorted({table.sex for table, _ in copies}))
        raise DataError(f"{copies[0][0].name}: there is no sex {sex!r}. Available: {sexes}.")
    table, source = matching[0]
    for other, elsewhere in matching[1:]:
        if not table.agrees_with(other):
            raise DataError(
                f"{source.name} and {elsewhere.name} give different figures for {table.name}, "
                f"{sex}. Keep one."
            )
    return table, source
