"""The front door to data: `load`, and what a source has to offer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Literal, overload

import pandas as pd

from mortlib._core.errors import DataError, check_choice, warn_implausible
from mortlib._core.grid import SEXES
from mortlib._core.surface import RateSurface
from mortlib._data.assembly.population import Assembly
from mortlib._data.bundled import NAMES, bundled_data
from mortlib._data.contents.catalogue import Catalogue, Dataset
from mortlib._data.contents.choosing import choose, complete, pick_table, table_named, unknown
from mortlib._data.contents.dataframes import as_file
from mortlib._data.mortality import MortalityData
from mortlib._data.parsing.files import Location, note_read
from mortlib._data.parsing.options import Options, make_options
from mortlib._data.publishers.countries import country_code
from mortlib._data.publishers.regulators import is_official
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
Columns = Mapping[str, str | int | range]
Sheets = str | Sequence[str]

_MOST_KEPT = 256
_assembled: dict[object, tuple[MortalityData, list[str]]] = {}


@overload
def load(  # type: ignore[overload-overlap]
    source: Location | pd.DataFrame | pd.Series | None,
    population: TableName,
    *,
    sex: str | None = ...,
    columns: Columns | None = ...,
    sheet: Sheets | None = ...,
    decimal: str | None = ...,
    per: int | None = ...,
) -> RateSurface: ...
@overload
def load(
    source: Location | pd.DataFrame | pd.Series | None,
    population: str | None = None,
    *,
    sex: str | None = ...,
    columns: Columns | None = ...,
    sheet: Sheets | None = ...,
    decimal: str | None = ...,
    per: int | None = ...,
) -> MortalityData: ...
def load(
    source: Location | pd.DataFrame | pd.Series | None,
    population: str | None = None,
    *,
    sex: str | None = None,
    columns: Columns | None = None,
    sheet: Sheets | None = None,
    decimal: str | None = None,
    per: int | None = None,
) -> MortalityData | RateSurface:
    """Read one population and sex from a folder, a zip, a file or a DataFrame.

    A `source` of `None` is the bundled data.
    `population` is one of `populations(source)`, and may be left out where there is only one.
    One of `tables(source)`, which have no years of their own, gives its q for the years 1900-2200.
    `sex` is "female", "male" or "total". Left out, it is the total, or else the only sex there is.

    Four keywords settle what a file leaves unclear, as a mortlib.yml beside it does. `columns`
    gives a heading or a column's number for each of age, year, cohort, sex, deaths, exposure, mx,
    qx and so on. `sheet` is a sheet's name, or several. `decimal` is "." or ",", and `per` is the
    unit of the rates, such as 1000.

    >>> frame = ml.load(None, "ESP", sex="male").to_frame().rename(columns={"age": "Alder"})
    >>> ml.load(frame, sex="male", columns={"age": "Alder"}).label
    'Spain, male'
    """
    check_choice("sex", "total" if sex is None else sex, SEXES)
    options = make_options(decimal=decimal, per=per, columns=columns, sheet=sheet)
    asked = None if population is None else str(population)
    if isinstance(source, pd.DataFrame | pd.Series):
        # A frame has no name or title, so the caller's words stand in for them.
        catalogue = Catalogue(as_file(source), replace(options, population=asked, assumed_sex=sex))
    elif not isinstance(source, str | PathLike | None):
        raise DataError(
            f"Give a path or a DataFrame to load, not {type(source).__name__!r}. For arrays, use "
            "MortalityData."
        )
    elif source is not None:
        # Whoever picks a column or a sheet of one file has also said whose it is.
        picked = (columns or sheet) and Path(source).expanduser().is_file()
        catalogue = Catalogue(source, replace(options, assumed_sex=sex) if picked else options)
    elif asked and is_official(asked):
        return _table(None, asked.upper(), sex)
    else:
        code = country_code(asked or "").upper()
        if code not in NAMES:
            raise DataError(f"The bundled data: {unknown(asked, list(NAMES))}")
        return bundled_data(code, sex or "total")
    catalogue.check_keywords()
    if asked and is_official(asked) and asked not in catalogue.tables() | catalogue.datasets():
        return _table(catalogue, asked.upper(), sex)

    # HMD's files keep their code whatever else is there, so nothing else need be opened.
    code = country_code(asked or "")
    dataset = catalogue.dataset_by_name(code)
    if not {"deaths", "exposures"} <= dataset.offers.keys():
        datasets = catalogue.datasets()
        if named := table_named(catalogue, datasets, asked, sex):
            return _table(catalogue, *named)
        code, dataset, sex = choose(catalogue, datasets, asked, sex)
    return _population(catalogue, dataset, code, sex or "total")


def populations(source: Location | None) -> list[str]:
    """The codes of the populations that `load` finds in `source`.

    >>> ml.populations(None)
    ['ESP', 'EUR', 'NLD']
    """
    return list(NAMES) if source is None else complete(Catalogue(source, Options()).datasets())


def tables(source: Location | None) -> list[str]:
    """The names of the tables with no years that `load` finds. PASEM 2010 is always among them.

    >>> ml.tables(None)
    ['PASEM2010']
    """
    return sorted(
        {_BUNDLED_TABLE, *(() if source is None else Catalogue(source, Options()).tables())}
    )


def load_expectancies(source: Location | None, *, sex: str) -> pd.DataFrame | None:
    """INE's projected life expectancies, age by year; None where `source` has no such file.

    >>> ml.load_expectancies(None, sex="male") is None
    True
    """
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


def _population(catalogue: Catalogue, dataset: Dataset, code: str, sex: str) -> MortalityData:
    """The data is immutable, so it is kept for as long as its files stay the same."""
    files = dict.fromkeys(file for files in dataset.offers.values() for file in files)
    key = (code, dataset.code, sex, tuple((file, catalogue.told(file)) for file in files))
    if key not in _assembled:
        if len(_assembled) >= _MOST_KEPT:
            _assembled.clear()
        assembly = Assembly(catalogue, dataset, code, sex)
        _assembled[key] = assembly.data(), assembly.warnings
    data, doubts = _assembled[key]
    for doubt in doubts:
        warn_implausible(doubt)
    if not any(file.held for file in files):
        note_read([*data.sources, *catalogue.instructions_for(data.sources)])
    return data


def _table(catalogue: Catalogue | None, name: str, sex: str | None) -> RateSurface:
    found = catalogue.tables() if catalogue else {}
    if catalogue and name in found:
        table, source = pick_table(found[name], sex)
        for doubt in table.doubts:
            warn_implausible(doubt)
        if not catalogue.files[0].held:
            note_read([source, *catalogue.instructions_for((source,))])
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
