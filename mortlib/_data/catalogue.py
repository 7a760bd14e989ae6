"""What each file of a source holds, and which files make up each population."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache

import pandas as pd

from mortlib._core.errors import DataError
from mortlib._data.mortality import Source
from mortlib._data.parsing.blocks import Block, read_blocks
from mortlib._data.parsing.files import File, Location, NotData, list_files
from mortlib._data.parsing.sheets import read_sheets
from mortlib._data.publishers.context import EUROSTAT, HMD, INE, OWN, hmd_name, is_hmd_extra
from mortlib._data.publishers.expectancies import read_expectancies
from mortlib._data.publishers.regulators import BaseTable, read_tables

_DATA_SUFFIXES = (
    "",
    ".txt",
    ".csv",
    ".tsv",
    ".tab",
    ".dat",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".json",
    ".zip",
)
# Where two publishers offer one code, the earlier keeps it and the later takes a suffix.
_PRECEDENCE = (HMD, OWN, EUROSTAT, INE)
_RATES = {"rates", "life table rates", "probabilities"}


@dataclass(frozen=True)
class Options:
    """The reader's answers to what a file leaves ambiguous."""

    decimal: str | None = None
    per: int | None = None


@dataclass
class Contents:
    """What was read from one file, or the `problem` that stopped it."""

    source: Source
    blocks: list[Block] = field(default_factory=list)
    tables: list[BaseTable] = field(default_factory=list)
    expectancies: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problem: str | None = None
    refused: bool = False


@dataclass
class Dataset:
    """The files that offer each quantity for one population from one publisher."""

    publisher: str
    code: str
    offers: dict[str, list[File]] = field(default_factory=dict)

    @property
    def is_complete(self) -> bool:
        has = self.offers.keys()
        counts = has & {"deaths", "lower deaths"} and has & {"exposures", "populations"}
        return bool(counts or has & _RATES)

    @property
    def holdings(self) -> str:
        return ", ".join(f"{what} in {files[0].name}" for what, files in self.offers.items())

    def offer(self, quantity: str, file: File) -> None:
        if file not in self.offers.setdefault(quantity, []):
            self.offers[quantity].append(file)


@lru_cache(maxsize=128)
def read_file(file: File, options: Options) -> Contents:
    """Read one file. Cached until the file changes."""
    try:
        content = file.content()
        if file.suffix == ".json":
            expectancies = read_expectancies(file.name, content)
            return Contents(file.source(content), expectancies=expectancies)
        return parse_file(file, content, options)
    except DataError as error:
        refused = not isinstance(error, NotData)
        return Contents(Source(file.name, ""), problem=str(error), refused=refused)


def parse_file(file: File, content: bytes, options: Options) -> Contents:
    """Read every sheet of a text file or a workbook."""
    found = Contents(Source(file.name, ""))
    passed_over = []
    for sheet in read_sheets(file.name, content):
        try:
            if tables := read_tables(file, sheet, options.decimal, options.per):
                blocks, notes = list[Block](), [f"table of q by age; {sheet.form}"]
            else:
                blocks, notes = read_blocks(file, sheet, options.decimal)
        except NotData as error:
            passed_over.append(str(error))
            continue
        found.tables += tables
        found.blocks += blocks
        found.notes += [note for note in notes if note not in found.notes]
    if not (found.blocks or found.tables):
        raise NotData(" ".join(passed_over[:3]) or f"{file.name}: it is empty.")
    found.notes += [f"not used: {reason}" for reason in passed_over]
    found.source = file.source(content, found.blocks[0].context.release if found.blocks else None)
    return found


class Catalogue:
    """The files of one source. HMD's are known by their names, and opened only when needed."""

    def __init__(self, source: Location, options: Options) -> None:
        self.source, self.options = source, options
        self.files = list_files(source)

    def contents(self, file: File) -> Contents:
        """What a file holds. Files that cannot be data are not opened, unless asked for alone."""
        hidden = file.stem.startswith((".", "~$"))
        if len(self.files) > 1 and (hidden or file.suffix not in _DATA_SUFFIXES):
            return Contents(Source(file.name, ""), problem=f"{file.name}: it is not a data file.")
        if len(self.files) > 1 and is_hmd_extra(file):
            reason = "mortlib has no use for this part of HMD's download"
            return Contents(Source(file.name, ""), problem=f"{file.name}: {reason}.")
        return read_file(file, self.options)

    def opened(self) -> dict[File, Contents]:
        """The contents of every file that its name alone does not explain."""
        return {file: self.contents(file) for file in self.files if not _named_code(file)}

    def dataset_by_name(self, code: str) -> Dataset:
        """What the names of HMD's files promise for one code."""
        dataset = Dataset(HMD, code)
        for file in self.files:
            if _named_code(file) == code and (name := hmd_name(file)):
                for part in ("lower ", "upper ") if name.lexis else ("",):
                    dataset.offer(part + name.quantity, file)
        return dataset

    def datasets(self) -> dict[str, Dataset]:
        """Every population, whole or not, by the code under which it loads."""
        codes = {code for file in self.files if (code := _named_code(file))}
        found = {(HMD, code): self.dataset_by_name(code) for code in codes}
        for file, contents in self.opened().items():
            for block in contents.blocks:
                key = (block.context.publisher, block.context.code)
                found.setdefault(key, Dataset(*key)).offer(block.quantity, file)
        by_code: dict[str, Dataset] = {}
        for dataset in sorted(found.values(), key=_rank):
            suffixed = dataset.publisher == INE or dataset.code in by_code
            by_code[dataset.code + f"-{dataset.publisher.upper()}" * suffixed] = dataset
        return dict(sorted(by_code.items()))

    def tables(self) -> dict[str, list[tuple[BaseTable, Source]]]:
        """Every regulator's table by name, with the file of each sex and copy."""
        found: dict[str, list[tuple[BaseTable, Source]]] = {}
        for contents in self.opened().values():
            for table in contents.tables:
                found.setdefault(table.name, []).append((table, contents.source))
        return found

    def problems(self, passed_over: bool) -> str:
        """Why files were refused, and perhaps why others were passed over, to end a message."""
        failed = [one for one in self.opened().values() if one.problem]
        told = [one for one in failed if one.refused]
        if passed_over:
            told += [
                one for one in failed if not one.refused and "not a data" not in str(one.problem)
            ]
        return "".join(f"\n{one.problem}" for one in told[:5])


def _rank(dataset: Dataset) -> tuple[bool, int]:
    return not dataset.is_complete, _PRECEDENCE.index(dataset.publisher)


def _named_code(file: File) -> str | None:
    name = hmd_name(file)
    return name.code if name else None
