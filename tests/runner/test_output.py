from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from mortlib import DataError
from mortlib._runner.failure import BuildError
from mortlib._runner.output_folder import replacing, write
from mortlib._runner.results import write_results
from mortlib.report._output import to_csv


def install(out, files, parts=("html",)):
    with replacing(out, parts) as staged:
        for name, text in files.items():
            write(staged / name, text)


def test_only_its_own_stale_files_are_removed(tmp_path):
    install(tmp_path, {"html/old/a": "1", "html/edited": "1", "html/kept": "1"})
    install(tmp_path, {"student/a": "1"}, parts=["student"])
    write(tmp_path / "html/edited", "mine")
    write(tmp_path / "html/notes", "mine")
    install(tmp_path, {"html/kept": "2"})
    left = {path.name: path.read_text() for path in (tmp_path / "html").iterdir()}
    assert left == {"edited": "mine", "notes": "mine", "kept": "2"}
    assert (tmp_path / "student/a").exists()


@pytest.mark.parametrize("name", ["html/a", "html/b", "html/c"], ids=["edited", "new", "parent"])
def test_a_file_of_the_users_is_never_replaced(tmp_path, snapshot, name):
    install(tmp_path, {"html/a": "1"})
    write(tmp_path / name, "mine")
    before = snapshot(tmp_path)
    with pytest.raises(BuildError, match="is in the way"):
        install(tmp_path, {"html/a": "2", "html/b": "2", "html/c/d": "2"})
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("refused", ["open", "replace"])
def test_a_file_that_excel_has_open_is_named_and_nothing_changes(
    tmp_path, snapshot, monkeypatch, refused
):
    """Windows refuses both; a file that is opened at the last moment is met by `replace`."""
    install(tmp_path, {"html/a": "1", "html/stale": "1", "html/results.xlsx": "1", "html/z": "1"})
    before, usual = (snapshot(tmp_path), set(tmp_path.rglob("*"))), getattr(Path, refused)

    def locked(path, *arguments, **options):
        if path == tmp_path / "html/results.xlsx":
            raise PermissionError(13, "The file is being used by another process")
        return usual(path, *arguments, **options)

    new = {"html/a": "2", "html/new/b": "2", "html/results.xlsx": "2", "html/z": "2"}
    with monkeypatch.context() as patch, pytest.raises(DataError, match="results.xlsx.*Close it"):
        patch.setattr(Path, refused, locked)
        install(tmp_path, new)
    assert (snapshot(tmp_path), set(tmp_path.rglob("*"))) == before


def test_a_folder_left_half_replaced_can_be_built_again(tmp_path, monkeypatch):
    install(tmp_path, {"html/a": "1", "html/b": "1"})

    def power_cut(changes, spare):
        changes[tmp_path / "html/a"].replace(tmp_path / "html/a")
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("mortlib._runner.output_folder.move_in", power_cut)
        install(tmp_path, {"html/a": "2", "html/b": "2"})
    install(tmp_path, {"html/a": "3", "html/b": "3"})
    assert [path.read_text() for path in (tmp_path / "html").iterdir()] == ["3", "3"]


def test_the_workbook_keeps_text_as_text_and_numbers_as_numbers(tmp_path):
    texts = ["=1+1", "@SUM(A1)", "007", "#N/A", "1e5"]
    table = to_csv(pd.DataFrame({"=name": texts, "value": [-1.5, 2, 1e-7, 0, None]}))
    long = "a-chapter/a-name-that-is-longer-than-excel-allows"
    write_results(tmp_path, {f"{long}-1": table, f"{long}-2": table})
    contents, first, second = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert [(cell.value, cell.data_type) for cell in first["A"]] == [
        (text, "s") for text in ["=name", *texts]
    ]
    assert [cell.value for cell in first["B"][1:]] == [-1.5, 2, 1e-7, 0, None]
    assert list(contents.values)[2] == (second.title, f"{long}-2.csv")
    assert len(second.title) <= 31


def test_init_replaces_nothing(book, command, snapshot):
    before = snapshot(book)
    assert "exists" in command(book, "init", ".", status=1)
    assert snapshot(book) == before
