"""Which population or table of a source was asked for, or why there is none."""

from __future__ import annotations

from mortlib._core.errors import DataError, nearest_hint
from mortlib._data.assembly.quantities import Grids
from mortlib._data.contents.catalogue import Catalogue, Dataset
from mortlib._data.mortality import Source
from mortlib._data.parsing.context import without_known_words, without_letter
from mortlib._data.parsing.options import gathered, offer
from mortlib._data.publishers.countries import SUCCESSORS, country_code
from mortlib._data.publishers.regulators import BaseTable


def complete(datasets: dict[str, Dataset]) -> list[str]:
    return [code for code, dataset in datasets.items() if dataset.is_complete]


def unknown(asked: str | None, available: list[str]) -> str:
    listed = f"Available: {', '.join(available)}."
    if asked is None:
        return f"there are several populations, so name one. {listed}"
    return f"there is no population {asked!r}.{nearest_hint(asked, available)} {listed}"


def incomplete(code: str, dataset: Dataset) -> str:
    """Say what a population has, and what it lacks."""
    has_deaths = dataset.offers.keys() & {"deaths", "lower deaths"}
    lacking = "exposures (or populations on 1 January)" if has_deaths else "deaths (or rates)"
    return f"{code} has {dataset.holdings}, but no {lacking}."


def choose(
    catalogue: Catalogue, datasets: dict[str, Dataset], asked: str | None, sex: str | None
) -> tuple[str, Dataset, str]:
    """The population and sex asked for, or one message with the cause and what is available."""
    available = complete(datasets)
    if asked is None:
        # A refused file may be the one that was meant.
        if len(available) == 1 and (refusals := catalogue.problems(passed_over=False)):
            raise DataError(f"{catalogue.source}: name {available[0]}, or mend this:{refusals}")
        matches = available if len(available) == 1 else []
    else:
        matches, sex = _matches(catalogue, datasets, asked, sex)
    if matches and matches[0] in available:
        code = matches[0]
        sexes = [sex] if sex else Grids(catalogue, datasets[code], code).sexes()
        return code, datasets[code], sexes[0] if len(sexes) == 1 else "total"
    if available and not matches:
        causes = [unknown(asked, available)]
        notes = catalogue.contents(catalogue.files[0]).notes if len(catalogue.files) == 1 else []
        if any("editions" in note for note in notes):
            causes.append("These are editions in its sheets; sheet= chooses by their names.")
    else:
        partial = dict.fromkeys(matches + [code for code in datasets if code not in available])
        causes = [incomplete(code, datasets[code]) for code in list(partial)[:4]]
        causes += [f"Available: {', '.join(available)}."] * bool(available)
        if causes:
            causes[-1] += say_pair(catalogue, [datasets[code] for code in partial])
    problems = catalogue.problems(passed_over=not available)
    if not causes and len(catalogue.files) == 1 and problems:
        raise DataError(problems[1:])
    nothing = "no deaths and exposures, or death rates, could be read."
    if not causes and (names := catalogue.tables()):
        nothing += f" It has the tables {', '.join(names)}: name one."
    raise DataError(gathered(f"{catalogue.source}: {' '.join(causes) or nothing}", problems[1:]))


def _matches(
    catalogue: Catalogue, datasets: dict[str, Dataset], asked: str, sex: str | None
) -> tuple[list[str], str | None]:
    """By code, by name, or by a file's own name, such as 'fund_M', which then gives the sex."""
    if asked in datasets:
        return [asked], sex
    code = country_code(asked)
    for wanted in (code, asked, SUCCESSORS.get(code, code)):
        names = {c: (c.casefold(), (one.name or c).casefold()) for c, one in datasets.items()}
        if matches := [c for c in names if wanted.casefold() in names[c]]:
            return matches, sex
    shorter = country_code(without_known_words(without_letter(asked)))
    held = {
        block.sex
        for file, contents in catalogue.opened().items()
        for block in contents.blocks
        if block.context.code == shorter and asked in file.name
    }
    if not held or shorter not in datasets:
        return [], sex
    return [shorter], held.pop() if len(held) == 1 and sex in (None, "total") else sex


def say_pair(catalogue: Catalogue, partial: list[Dataset]) -> str:
    """Lines that join two halves, or that name the column which would complete one."""
    files = [file for one in partial for files in one.offers.values() for file in files]
    halves = {bool(one.offers.keys() & {"deaths", "lower deaths"}) for one in partial}
    if len(partial) == len(halves) == 2:
        entries = {file.name: {"population": partial[0].code} for file in files}
        return offer(entries, "if these files are of one population")
    return catalogue.contents(files[0]).proposal if len(partial) == 1 else ""


def table_named(
    catalogue: Catalogue, datasets: dict[str, Dataset], asked: str | None, sex: str | None
) -> tuple[str, str | None] | None:
    """The table asked for and its sex. With no name, the only one, if there is nothing else."""
    if asked in datasets or (asked is None and datasets):
        return None
    tables = catalogue.tables()
    if asked is None:
        alone = len(tables) == 1 and not catalogue.problems(passed_over=False)
        return (next(iter(tables)), sex) if alone else None
    for name in (asked, country_code(asked)):
        if name in tables and name not in datasets:
            return name, sex
    for table, source in (copy for copies in tables.values() for copy in copies):
        # 'table_M' is the men's half of 'table'.
        if table.name == without_letter(asked) != asked and asked in source.name:
            return table.name, table.sex if sex in (None, "total") else sex
    return None


def pick_table(copies: list[tuple[BaseTable, Source]], sex: str | None) -> tuple[BaseTable, Source]:
    """One sex of a table. Where several files give it, they must agree."""
    held = sorted({table.sex for table, _ in copies})
    sex = sex or (held[0] if len(held) == 1 else "total")
    matching = [(table, source) for table, source in copies if table.sex == sex]
    if not matching:
        table, source = copies[0]
        lines = offer({source.name: {"sex": sex}}, "if that is its sex") * (held == ["total"])
        raise DataError(
            f"{table.name}: there is no sex {sex!r}. Available: {', '.join(held)}.{lines}"
        )
    table, source = matching[0]
    for other, elsewhere in matching[1:]:
        if not table.agrees_with(other):
            raise DataError(
                f"{source.name} and {elsewhere.name} give different figures for {table.name}, "
                f"{sex}. Keep one."
            )
    return table, source
