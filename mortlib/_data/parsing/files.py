"""The files of a source (a folder, a zip or one file), their size limits and the log of them."""

from __future__ import annotations

import gzip
import hashlib
import io
import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path, PurePosixPath

from mortlib._core.errors import DataError, nearest_hint, short_list
from mortlib._data.mortality import Source

Location = str | os.PathLike[str]

MAX_FILE_BYTES = 100_000_000
MAX_ZIP_BYTES = 5_000_000_000
MAX_FILES = 50_000
_SKIPPED_FOLDERS = ("_build", "__MACOSX", "__pycache__")
_UNPACK_ERRORS = (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError)

_read: dict[Source, None] = {}


class NotData(DataError):
    """A file holds nothing that mortlib uses. In a folder it is passed over, not refused."""


@dataclass(frozen=True)
class File:
    """A file on disk or in a zip. `stamp` changes when it does, so it can key a cache."""

    name: str
    path: Path
    stamp: tuple[int, int]
    member: str | None = None
    problem: str | None = None
    #: The content of a table that was never on disk.
    held: bytes | None = field(default=None, repr=False)

    @cached_property
    def _plain_name(self) -> PurePosixPath:
        return PurePosixPath(self.name.removesuffix(".gz"))

    @property
    def stem(self) -> str:
        return self._plain_name.stem

    @property
    def suffix(self) -> str:
        return self._plain_name.suffix.lower()

    @property
    def folders(self) -> tuple[str, ...]:
        """The folders around the file, innermost first. A zip counts as one."""
        inside = (self.path.stem, *PurePosixPath(self.member).parent.parts) if self.member else ()
        return (*self.path.parent.parts, *inside)[::-1]

    def content(self) -> bytes:
        """The file's bytes, unpacked."""
        if self.problem:
            raise DataError(self.problem)
        if self.held is not None:
            return self.held
        check_size(self.name, self.stamp[1])
        try:
            if self.member:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as stream:
                    content = stream.read(MAX_FILE_BYTES + 1)
            else:
                content = self.path.read_bytes()
                if content.startswith(b"\x1f\x8b"):
                    with gzip.GzipFile(fileobj=io.BytesIO(content)) as unpacked:
                        content = unpacked.read(MAX_FILE_BYTES + 1)
        except _UNPACK_ERRORS as error:
            raise DataError(f"{self.name}: it is cut off or cannot be read ({error}).") from None
        check_size(self.name, len(content))
        return content

    def neighbours(self) -> list[str]:
        """The names of the files beside this one, in its folder or its zip."""
        if self.member:
            with zipfile.ZipFile(self.path) as archive:
                return [PurePosixPath(name).name for name in archive.namelist()]
        return [] if self.held else [path.name for path in self.path.parent.glob("*")]

    def source(self, content: bytes, release: str | None = None) -> Source:
        return Source(self.name, hashlib.sha256(content).hexdigest(), release)


def check_size(name: str, size: int, limit: int | None = None) -> None:
    """Refuse more than `limit` bytes; by default, the limit of one file."""
    limit = limit or MAX_FILE_BYTES
    if size > limit:
        raise DataError(
            f"{name}: unpacked, it is over the limit of {limit / 1e6:,.0f} MB. "
            "Keep only the populations and years that you need."
        )


def list_files(source: Location) -> list[File]:
    """Every file of a folder, with zips opened; or the members of one zip; or one file."""
    root = Path(source).expanduser().absolute()
    if not root.exists():
        raise DataError(f"{source}: there is no such file or folder.{_beside(root)}")
    if not root.is_dir():
        return list(_members(_on_disk(root, root.name)))
    files: list[File] = []
    for name, entry in _walk(str(root), "", set()):
        status = entry.stat()
        files += _listed(name, entry.path, (status.st_mtime_ns, status.st_size))
        if len(files) > MAX_FILES:
            raise DataError(f"{source}: it is over the limit of {MAX_FILES:,} files.")
    return files


def note_read(sources: Iterable[Source]) -> None:
    """Enter files in the log that `sources_read` returns."""
    _read.update(dict.fromkeys(sources))


def sources_read() -> list[Source]:
    """Every file whose content went into something that a loader returned in this process."""
    return list(_read)


def _beside(missing: Path) -> str:
    """What there is in place of a missing path, to end a message."""
    folder = next(parent for parent in missing.parents if parent.is_dir())
    names = sorted(path.name for path in folder.glob("[!.]*"))
    hint = nearest_hint(missing.relative_to(folder).parts[0], names)
    return f"{hint} {folder} holds: {short_list(names) or 'nothing'}."


def _walk(folder: str, prefix: str, seen: set[object]) -> Iterator[tuple[str, os.DirEntry[str]]]:
    """Each file with its name in the source. A folder that is linked twice is entered once."""
    try:
        status = Path(folder).stat()
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError:
        return
    # Some network drives number no files.
    identity = (status.st_dev, status.st_ino) if status.st_ino else Path(folder).resolve()
    if identity in seen:
        return
    seen.add(identity)
    yield from ((prefix + entry.name, entry) for entry in entries if entry.is_file())
    for entry in entries:
        if entry.is_dir() and entry.name[0] != "." and entry.name not in _SKIPPED_FOLDERS:
            yield from _walk(entry.path, f"{prefix}{entry.name}/", seen)


@lru_cache(maxsize=4096)
def _listed(name: str, path: str, stamp: tuple[int, int]) -> tuple[File, ...]:
    return _members(File(name, Path(path), stamp))


def _on_disk(path: Path, name: str) -> File:
    if not path.is_file():
        raise DataError(f"{name}: it is not an ordinary file.")
    status = path.stat()
    return File(name, path, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=256)
def _members(file: File) -> tuple[File, ...]:
    if file.suffix != ".zip":
        return (file,)
    try:
        with zipfile.ZipFile(file.path) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename)
        check_size(file.name, sum(member.file_size for member in members), MAX_ZIP_BYTES)
        if len(members) > MAX_FILES:
            raise DataError(f"{file.name}: it is over the limit of {MAX_FILES:,} files.")
    except DataError as error:
        return (replace(file, problem=str(error)),)
    except _UNPACK_ERRORS:
        cause = "it is not a whole zip: the download was cut off, or a login page was saved instead"
        return (replace(file, problem=f"{file.name}: {cause}. Download it again."),)
    return tuple(
        File(f"{file.name}/{one.filename}", file.path, (file.stamp[0], one.file_size), one.filename)
        for one in members
        if not one.is_dir() and "__MACOSX/" not in one.filename
    )
