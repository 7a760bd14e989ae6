"""Put several files in place: all of them, or none."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from mortlib._core.errors import DataError


def move_in(changes: Mapping[Path, Path | None], spare: Path) -> None:
    """Give each path its new file, or with None, remove it. A failure undoes what was done.

    The old files go to the folder `spare`, which must be on the same disk.
    """
    spare.mkdir(parents=True, exist_ok=True)
    with ExitStack() as undo:
        for number, (path, new) in enumerate(changes.items()):
            try:
                if path.is_file():
                    undo.callback(path.replace(spare / str(number)).replace, path)
                if new is not None:
                    for folder in reversed([one for one in path.parents if not one.exists()]):
                        folder.mkdir()
                        undo.callback(folder.rmdir)
                    new.replace(path)
                    undo.callback(path.unlink)
            except PermissionError:
                raise _locked(path) from None
        undo.pop_all()


def refuse_locked(paths: Iterable[Path]) -> None:
    """Windows lets nobody write to a file that Excel has open."""
    for path in paths:
        try:
            if path.is_file():
                path.open("r+b").close()
        except PermissionError:
            raise _locked(path) from None


def _locked(path: Path) -> DataError:
    return DataError(
        f"{path} cannot be replaced: it is open in another program, such as Excel, or is "
        "read-only. Close it and try again. Nothing was changed."
    )
