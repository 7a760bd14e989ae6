"""The book on disk, and its chapters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jupytext
import nbformat
import yaml
from nbformat import NotebookNode

from mortlib._core.errors import DataError, check_choice
from mortlib._data.resources import shipped_root
from mortlib._runner.failure import BuildError
from mortlib._runner.output_folder import write
from mortlib._runner.parameters import Parameter, read_parameters, with_values

if TYPE_CHECKING:
    from mortlib.report._claims import Paper

#: Where the executed chapters lie, within a book.
CHAPTERS = "book/chapters"
#: The name under which the published edition knows its data.
PUBLISHED_DATA = "my-data"
_FOLDERS = ("notebooks", "book", "data")
_FILES = ("_config.yml", "_toc.yml", "CITATION.cff", "LICENSE")
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def tagged(notebook: NotebookNode, tag: str) -> list[NotebookNode]:
    """The cells that have a tag."""
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def role(output: NotebookNode) -> str | None:
    """What `report.Page` says an output is: "figure", "finding" and so on."""
    return output.get("metadata", {}).get("mortlib", {}).get("role")


def beside_finding(output: NotebookNode) -> bool:
    """Whether an output is a warning that goes wherever the finding does."""
    return output.get("metadata", {}).get("mortlib", {}).get("beside") == "finding"


def outputs(cells: list[NotebookNode], wanted: str) -> list[NotebookNode]:
    """The outputs that have a role."""
    return [out for cell in cells for out in cell.get("outputs", []) if role(out) == wanted]


def notebook_text(notebook: NotebookNode) -> str:
    """The notebook as a file's text, with cell ids that are the same at each run."""
    for number, cell in enumerate(notebook.cells, 1):
        cell["id"] = f"cell-{number}"
    return nbformat.writes(notebook) + "\n"


def read_yaml(path: Path, loader: Any = yaml.SafeLoader) -> dict[str, Any]:
    """A YAML file of names and values."""
    try:
        content = yaml.load(path.read_bytes(), loader) or {}
    except yaml.YAMLError as error:
        raise DataError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(content, dict):
        raise DataError(f"{path} must hold `name: value` lines.")
    return content


def toc_files(entry: Any) -> Iterator[str]:
    """The pages that a table of contents lists, in order."""
    if isinstance(entry, dict):
        if "file" in entry:
            yield entry["file"]
        entry = list(entry.values())
    if isinstance(entry, list):
        for child in entry:
            yield from toc_files(child)


@dataclass(frozen=True)
class Chapter:
    """One notebook's source."""

    path: Path

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def paper(self) -> Paper:
        # Not at the top: Sphinx imports this module, and would wait for matplotlib.
        from mortlib.report._claims import Paper

        return Paper(self.path.parents[1], self.name)

    @cached_property
    def title(self) -> str:
        cells = self.notebook().cells
        headed = cells and cells[0].cell_type == "markdown"
        return cells[0].source.partition("\n")[0].lstrip("# ") if headed else self.name

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        source = "\n".join(cell.source for cell in tagged(self.notebook(), "parameters"))
        try:
            return read_parameters(source)
        except (SyntaxError, ValueError):
            raise DataError(
                f"{self.path}: each line of the parameters cell must be `name = value`, with a "
                "number, text, list, True, False or None as the value."
            ) from None

    @cached_property
    def follows_data(self) -> bool:
        """Whether it lets its page choose the years, and so understands "latest" as one."""
        return "page.year" in self.path.read_text(encoding="utf-8")

    def notebook(self, values: Mapping[str, Any] | None = None) -> NotebookNode:
        """The notebook, not yet executed, with `values` in its parameters cell."""
        notebook = jupytext.reads(self.path.read_text(encoding="utf-8"), fmt="py:percent")
        notebook.metadata = nbformat.from_dict({"kernelspec": _KERNEL})
        for cell in notebook.cells:
            cell.metadata = {"tags": cell.metadata.tags} if "tags" in cell.metadata else {}
        if values:
            for cell in tagged(notebook, "parameters"):
                cell.source = with_values(cell.source, values)
        return notebook


@dataclass(frozen=True)
class Book:
    """A folder with `notebooks/`, `book/`, `_config.yml` and `_toc.yml`."""

    root: Path

    @classmethod
    def find(cls) -> Book:
        """The copy in the current folder if there is one, or else the book that mortlib ships."""
        here = Path.cwd()
        config = here / "_config.yml"
        is_copy = config.is_file() and b"mortlib._runner.extension" in config.read_bytes()
        return cls(here if is_copy else shipped_root())

    @property
    def editable(self) -> bool:
        """False for the book inside an installed package."""
        return not self.root.is_relative_to(Path(__file__).resolve().parents[1])

    @property
    def toc(self) -> dict[str, Any]:
        return read_yaml(self.root / "_toc.yml")

    @cached_property
    def chapters(self) -> dict[str, Chapter]:
        """Every notebook: in the order of the contents, and then any that those leave out."""
        paths = {path.stem: path for path in sorted((self.root / "notebooks").glob("[!._]*.py"))}
        listed = [Path(file).stem for file in toc_files(self.toc) if file.startswith(CHAPTERS)]
        return {name: Chapter(paths[name]) for name in [*listed, *paths] if name in paths}

    def select(self, names: Sequence[str]) -> list[Chapter]:
        """The chapters that are named; with no names, all of them."""
        if not self.chapters:
            raise DataError(f"{self.root / 'notebooks'} holds no chapter.")
        for name in names:
            check_choice("chapter", name, self.chapters)
        return [self.chapters[name] for name in dict.fromkeys(names or self.chapters)]

    def files(self, folder: str) -> dict[str, bytes]:
        """The files in a folder, by their path within the book. Hidden ones are left out."""
        paths = (path.relative_to(self.root) for path in sorted((self.root / folder).rglob("*")))
        return {
            path.as_posix(): (self.root / path).read_bytes()
            for path in paths
            if (self.root / path).is_file()
            and not any(part.startswith((".", "__")) for part in path.parts)
        }

    def published(self) -> dict[str, bytes]:
        """The published edition's files, by name."""
        return {Path(name).name: content for name, content in self.files(CHAPTERS).items()}

    def everything(self) -> dict[str, bytes]:
        """All that a copy of the book needs."""
        present = (name for name in _FILES if (self.root / name).is_file())
        files = {name: (self.root / name).read_bytes() for name in present}
        for folder in _FOLDERS:
            files |= self.files(folder)
        return files

    def copy_to(self, folder: Path) -> None:
        """Write an editable copy, unless that would replace a file."""
        files = self.everything()
        for name in files:
            if (folder / name).exists():
                raise BuildError(
                    f"{folder / name} exists. Nothing was written: choose a new folder."
                )
        for name, content in files.items():
            write(folder / name, content)
