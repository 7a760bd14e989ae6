"""The output folder: finished work moves in at once, and a file of the user's is never touched."""

from __future__ import annotations

import hashlib
import json
import shutil
import signal
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mortlib._data.moving import move_in, refuse_locked
from mortlib._runner.failure import BuildError

_MANIFEST, _INCOMING = ".mortlib-manifest.json", ".mortlib-incoming"


def write(path: Path, content: str | bytes) -> None:
    """Write a file, the same bytes on every system, and make its folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def checksums(folder: Path) -> dict[str, str]:
    """The checksum of each file in a folder, by its path within it."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): checksum(path) for path in files}


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="mortlib-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C for the moment in which new files take the place of the old."""
    handlers = {s: signal.signal(s, signal.SIG_IGN) for s in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


@contextmanager
def replacing(out: Path, parts: Sequence[str], expected: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder. If all goes well, its content replaces the folders `parts` of `out`.

    The files `expected` are checked first, so that a refusal comes before the work.
    """
    owned = _read_manifest(out)
    refuse_locked(out / name for name in owned if name.split("/")[0] in parts)
    _refuse_foreign(out, expected, owned)
    with scratch_folder() as staged:
        yield staged
        _install(staged, out, parts)


def adopt(out: Path, files: dict[str, str]) -> None:
    """Record that mortlib wrote `files`, given with their checksums."""
    owned = _read_manifest(out)
    _write_manifest(out, owned | {name: [digest] for name, digest in files.items()})


def _install(staged: Path, out: Path, parts: Sequence[str]) -> None:
    new, owned = checksums(staged), _read_manifest(out)
    earlier = [name for name in owned if name.split("/")[0] in parts]
    refuse_locked(out / name for name in earlier)
    _refuse_foreign(out, new, owned)
    stale = [name for name in earlier if name not in new and _is_ours(out, name, owned)]
    incoming = out / _INCOMING
    shutil.rmtree(incoming, ignore_errors=True)
    try:
        # Onto the same disk first, so that a full one stops the work before anything is replaced.
        shutil.copytree(staged, incoming / "new")
        changes: dict[Path, Path | None] = {out / name: None for name in stale}
        changes |= {out / name: incoming / "new" / name for name in new}
        with uninterrupted():
            # Both versions count as ours meanwhile, in case the process is killed half-way.
            _write_manifest(out, owned | {n: [*owned.get(n, []), new[n]] for n in new})
            try:
                move_in(changes, incoming / "old")
            except Exception:
                _write_manifest(out, owned)
                raise
            kept = {name: digests for name, digests in owned.items() if name not in earlier}
            _write_manifest(out, kept | {name: [digest] for name, digest in new.items()})
            for name in stale:
                _remove_empty_folders(out, name)
    finally:
        shutil.rmtree(incoming, ignore_errors=True)


def _remove_empty_folders(out: Path, name: str) -> None:
    with suppress(OSError):
        for folder in Path(name).parents[:-1]:
            (out / folder).rmdir()


def _is_ours(out: Path, name: str, owned: dict[str, list[str]]) -> bool:
    """A file that the user has edited is the user's."""
    path = out / name
    return path.is_file() and not path.is_symlink() and checksum(path) in owned.get(name, [])


def _refuse_foreign(out: Path, names: Iterable[str], owned: dict[str, list[str]]) -> None:
    in_the_way = set()
    for name in names:
        path = out / name
        if (path.exists() or path.is_symlink()) and not _is_ours(out, name, owned):
            in_the_way.add(path)
        in_the_way.update(folder for folder in path.parents if folder.is_file())
    if in_the_way:
        others = f" (and {len(in_the_way) - 1} more)" if len(in_the_way) > 1 else ""
        raise BuildError(
            f"{min(in_the_way)}{others} is in the way: mortlib did not write it, or it has been "
            "edited since. Nothing was changed. Move it, or choose another folder."
        )


def read_json(path: Path) -> dict[str, Any]:
    """What an earlier run recorded; nothing if that is missing or damaged."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _read_manifest(out: Path) -> dict[str, list[str]]:
    files = read_json(out / _MANIFEST).get("files", {})
    return {name: digests for name, digests in files.items() if ".." not in Path(name).parts}


def _write_manifest(out: Path, files: dict[str, list[str]]) -> None:
    draft = out / f"{_MANIFEST}.new"
    write(draft, json.dumps({"version": 1, "files": files}))
    draft.replace(out / _MANIFEST)
