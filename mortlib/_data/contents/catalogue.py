"""What each file of a source holds, and which files make up each population."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from mortlib._core.errors import DataError
from mortlib._data.contents.file_contents import Contents, parse_file, read_file
from mortlib._data.contents.instructions import instructions, is_instructions
from mortlib._data.mortality import Source
from mortlib._data.parsing.blocks import RATES
from mortlib._data.parsing.context import OWN
from mortlib._data.parsing.files import File, Location, list_files
from mortlib._data.parsing.options import Options, gathered
from mortlib._data.publishers.eurostat import EUROSTAT
from mortlib._data.publishers.hmd import HMD, hmd_name, is_hmd_extra
from mortlib._data.publishers.ine import INE
from mortlib._data.publishers.regulators import BaseTable

__all__ = ["Catalogue", "Dataset", "Options", "parse_file"]

_DATA_SUFFIXES = (
    "",
    *[".txt", ".csv", ".tsv", ".tab", ".dat", ".xlsx", ".xlsm", ".xls", ".xml", ".json", ".zip"],
)
# Where two publishers offer one code, the earlier keeps it and the later takes a suffix.
_PRECEDENCE = (HMD, OWN, EUROSTAT, INE)


@dataclass
class Dataset:
    """The files that offer each quantity for one population from one publisher."""

    publisher: str
    code: str
    offers: dict[str, list[File]] = field(default_factory=dict)
    name: str | None = None

    @property
    def is_complete(self) -> bool:
        has = self.offers.keys()
        counts = has & {"deaths", "lower deaths"} and has & {"exposures", "populations"}
        return bool(counts or has & set(RATES))

    @property
    def holdings(self) -> str:
        return ", ".join(f"{what} in {files[0].name}" for what, files in self.offers.items())

    def offer(self, quantity: str, file: File) -> None:
        if file not in self.offers.setdefault(quantity, []):
            self.offers[quantity].append(file)


class Catalogue:
    """The files of one source. HMD's are known by their names, and opened only when needed."""

    def __init__(self, source: Location | File, options: Options) -> None:
        self.source = source.name if isinstance(source, File) else source
        listed = [source] if isinstance(source, File) else list_files(source)
        self._said = {} if isinstance(source, File) else instructions(source, listed)
        self.files = [file for file in listed if not is_instructions(file)]
        self.options = replace(options, strict=True) if len(self.files) == 1 else options

    def told(self, file: File) -> Options:
        """What the reader says of one file: the keywords of `load`, over mortlib.yml."""
        return self.options.over(self._said[file][0]) if file in self._said else self.options

    def instructions_for(self, sources: tuple[Source, ...]) -> list[Source]:
        """Each mortlib.yml that had a say in how these files were read."""
        names = {source.name for source in sources}
        return [origin for file, (_, origin) in self._said.items() if file.name in names]

    def contents(self, file: File) -> Contents:
        """What a file holds. Files that cannot be data are not opened, unless asked for."""
        told, reason = self.told(file), None
        if told.ignore:
            reason = "mortlib.yml says to ignore it"
        elif told.strict:
            pass
        elif file.stem.startswith((".", "~$")) or file.suffix not in _DATA_SUFFIXES:
            reason = "it is not a data file"
        elif is_hmd_extra(file):
            part = "cohort file" if re.search(r"ltcoh|\bc[ME]", file.stem) else "part"
            reason = f"mortlib has no use for this {part} of HMD's download"
        if reason:
            return Contents(Source(file.name, ""), problem=f"{file.name}: {reason}.")
        return read_file(file, told)

    def opened(self) -> dict[File, Contents]:
        """The contents of every file that its name alone does not explain."""
        return {file: self.contents(file) for file in self.files if not self._named_code(file)}

    def check_keywords(self) -> None:
        """In a folder, a heading or a sheet that the reader names must be in some file."""
        wanted = {f"heading {at!r}": name for name, at in self.options.columns}
        wanted |= {f"sheet {name!r}": name for name in self.options.sheet}
        if wanted and not self.options.strict:
            matched = {name for contents in self.opened().values() for name in contents.matched}
            for what in (what for what, name in wanted.items() if name not in matched):
                raise DataError(f"{self.source}: no file has the {what}.{self.problems(False)}")

    def dataset_by_name(self, code: str) -> Dataset:
        """What the names of HMD's files promise for one code."""
        dataset = Dataset(HMD, code)
        for file in self.files:
            if (name := hmd_name(file)) and name.code == code and self._named_code(file):
                for part in ("lower ", "upper ") if name.lexis else ("",):
                    dataset.offer(part + name.quantity, file)
        return dataset

    def datasets(self) -> dict[str, Dataset]:
        """Every population, whole or not, by the code under which it loads."""
        codes = {code for file in self.files if (code := self._named_code(file))}
        found = {(HMD, code): self.dataset_by_name(code) for code in codes}
        for file, contents in self.opened().items():
            for block in contents.blocks:
                key = (block.context.publisher, block.context.code)
                found.setdefault(key, Dataset(*key, name=block.context.name))
                found[key].offer(block.quantity, file)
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
        return "\n" * bool(told) + gathered(*(str(one.problem) for one in told[:5]))

    def _named_code(self, file: File) -> str | None:
        name = hmd_name(file)
        explained = file in self._said or self.options.columns or self.options.sheet
        return name.code if name and not explained else None


def _rank(dataset: Dataset) -> tuple[bool, int, str]:
    known = dataset.publisher in _PRECEDENCE
    place = _PRECEDENCE.index(dataset.publisher) if known else len(_PRECEDENCE)
    return not dataset.is_complete, place, dataset.publisher
