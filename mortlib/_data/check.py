"""What `mortlib check` prints: what was understood in each file, and what can be loaded."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mortlib._core.errors import DataError, short_list
from mortlib._core.grid import Ints, extent
from mortlib._data.assembly.population import Assembly, Incomplete
from mortlib._data.assembly.quantities import Grids
from mortlib._data.assembly.shown_expectancy import expectancy_lines, generations
from mortlib._data.contents.catalogue import Catalogue, Dataset
from mortlib._data.contents.choosing import incomplete, pick_table, say_pair
from mortlib._data.contents.file_contents import Contents
from mortlib._data.mortality import MortalityData
from mortlib._data.parsing.blocks import Block
from mortlib._data.parsing.context import OWN
from mortlib._data.parsing.files import Location
from mortlib._data.parsing.labels import NO_END
from mortlib._data.parsing.options import Options, parted
from mortlib._data.parsing.tabulate import OLD_AGE, runs, tabulate_each


@dataclass(frozen=True)
class Report:
    """`ok` means that nothing was refused, and that something can be loaded."""

    text: str
    ok: bool


def describe(path: Location) -> Report:
    """Read everything in a folder, a zip or a file. Only a path that is not there raises."""
    catalogue = Catalogue(path, Options())
    read, unused, refused, loadable, lacking = (list[str]() for _ in range(5))
    for file in catalogue.files:
        contents = catalogue.contents(file)
        if contents.refused:
            refused.append(str(contents.problem))
        elif contents.problem:
            unused.append(contents.problem)
        else:
            read += [file.name, *(f"  {line}" for line in _file_lines(contents))]
            loadable += [f"life expectancies of {', '.join(contents.expectancies)}"] * bool(
                contents.expectancies
            )
    for code, dataset in catalogue.datasets().items():
        try:
            if dataset.is_complete:
                loadable += _population_lines(catalogue, code, dataset, lacking)
            else:
                lacking.append(incomplete(code, dataset))
                # A file that awaits its other half is still checked.
                for file in {file: None for files in dataset.offers.values() for file in files}:
                    blocks = catalogue.contents(file).blocks
                    tabulate_each([b for b in blocks if b.context.code == dataset.code], file.name)
        except DataError as error:
            refused.append(str(error))
    partial = [one for one in catalogue.datasets().values() if not one.is_complete]
    if partial:
        lacking[-1] += say_pair(catalogue, partial)
    for name, copies in catalogue.tables().items():
        try:
            sexes = sorted({table.sex for table, _ in copies})
            surfaces = [pick_table(copies, sex)[0].surface() for sex in sexes]
            loadable.append(f"table {name}: {', '.join(sexes)}")
            loadable += [f"  {line}" for line in expectancy_lines(surfaces)]
        except DataError as error:
            refused.append(str(error))
    sections = {
        "Read": read,
        "Not used": unused,
        "Ready to load": loadable or ["nothing"],
        "Incomplete": lacking,
        "Refused": list(dict.fromkeys(refused)),
    }
    text = "\n\n".join(
        "\n  ".join([f"{title}:", *parted(lines)[0]]) for title, lines in sections.items() if lines
    )
    text += parted([*unused, *lacking, *refused])[1].rstrip()
    # A file's own text must not reach the terminal as control codes.
    printable = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    return Report(printable, ok=bool(loadable) and not refused)


def _file_lines(contents: Contents) -> Iterator[str]:
    if blocks := contents.blocks:
        publisher, release = blocks[0].context.publisher, contents.source.release
        whose = "" if publisher == OWN else f"{publisher}{f' ({release})' * bool(release)}: "
        yield (
            f"{whose}{short_list([block.quantity for block in blocks])} of "
            f"{short_list([block.context.code for block in blocks])}; "
            f"{short_list([block.sex for block in blocks])}; {_block_span(blocks)}"
        )
    for table in contents.tables:
        kind = f"improving from {table.base_year}" if table.improvement.any() else "static"
        yield f"{table.name}, {table.sex}: ages {extent(table.q.index.to_numpy())}, {kind}"
    for sex, frame in contents.expectancies.items():
        ages, years = (extent(axis.to_numpy()) for axis in frame.axes)
        yield f"INE: life expectancies, {sex}; ages {ages}; years {years}"
    yield from contents.notes


def _block_span(blocks: list[Block]) -> str:
    first, last, years = (
        np.concatenate([getattr(block, name) for block in blocks])
        for name in ("first", "last", "years")
    )
    ages = extent(np.unique(first[first >= 0])) if (first >= 0).any() else "none"
    return f"ages {ages}{'+' * bool((last == NO_END).any())}; {_years(np.unique(years))}"


def _years(years: Ints) -> str:
    return f"years {extent(years)}" if years.any() else "no year"


def _population_lines(
    catalogue: Catalogue, code: str, dataset: Dataset, lacking: list[str]
) -> list[str]:
    alike: dict[str, list[str]] = {}
    notes: list[str] = []
    loaded = []
    for sex in Grids(catalogue, dataset, code).sexes():
        assembly = Assembly(catalogue, dataset, code, sex)
        try:
            data = assembly.data()
        except Incomplete as error:
            lacking.append(str(error))
            continue
        alike.setdefault(_summary(data), []).append(sex)
        notes += assembly.notes + assembly.warnings + _gaps(data)
        if not (data.open_age or assembly.grids.has_stated_end):
            notes.append(f"the last age is not open: write {data.ages[-1]}+ if it is")
        loaded.append(data)
    named = code if not alike or data.name == code else f"{code}: {data.name}"
    lines = [f"{named}, {', '.join(sexes)}: {summary}" for summary, sexes in alike.items()]
    return lines + [f"  {note}" for note in (*expectancy_lines(loaded), *dict.fromkeys(notes))]


def _summary(data: MortalityData) -> str:
    holds = "deaths and person-years" if data.has_counts else "rates only, per person-year"
    grouped = " in groups (abridged tables only)" * bool((np.diff(data.ages) > 1).any())
    ages = extent(data.ages) + "+" * data.open_age + grouped
    return f"{holds}; ages {ages}; {_years(data.years)}"


def _gaps(data: MortalityData) -> list[str]:
    values = data.deaths + data.exposures if data.has_counts else data.rates
    if born := generations(data):
        return [f"by year of birth: it holds those born in {runs(np.array(born))}"]
    lacking = data.years[values.loc[: OLD_AGE - 1].isna().any().to_numpy()]
    if not lacking.size:
        return []
    return [f"gaps: values under age {OLD_AGE} are missing in {runs(lacking)}"]
