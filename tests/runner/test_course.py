import nbformat
from nbclient import NotebookClient

import mortlib as ml


def test_a_student_gets_a_self_check_for_their_own_country_and_no_solution(book, command):
    command(book, "course", "small", "--out", "curso", "-p", "population", "NLD")
    student, instructor = (
        book / "curso" / one / "small.ipynb" for one in ("student", "instructor")
    )
    assert "twelve_times" in instructor.read_text(encoding="utf-8")
    assert "twelve_times" not in student.read_text(encoding="utf-8")
    notebook = nbformat.read(student, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)

    check = notebook.cells[-1].source
    for population in ("NLD", "ESP"):
        months = 12 * ml.load(None, population, sex="female").period_table(2015).life_expectancy(0)
        notebook.cells.append(nbformat.v4.new_code_cell(f"months = {months:.1f}\n{check}"))
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"%env MORTLIB_BOOK={book}"))
    NotebookClient(notebook).execute()
    said = [cell.outputs[0].text[:7] for cell in notebook.cells[-3:]]
    assert said == ["Not ans", "Correct", "Not yet"]
