import pandas as pd
import pytest
from bs4 import BeautifulSoup
from nbformat import v4

from mortlib._runner.layout import fit_formulas, lay_out
from mortlib.report._tables import scrolling_table


def displayed(tex):
    return f'<div class="math notranslate nohighlight">\n\\[{tex}\\]</div>'


def test_a_formula_is_cut_between_clauses_and_before_relations_but_in_no_group():
    tex = r"a = \sum_{j=0} b_j, \qquad \left\{c = d\right\} \approx (e + f) - g. \tag{3}"
    page = BeautifulSoup(fit_formulas(displayed(tex)), "html.parser")
    assert page.select_one(".eqno").text == "(3)"
    clauses = [one.text for one in page.select(".mortlib-formula > span")]
    assert [one.replace(r"\displaystyle {}", "") for one in clauses] == [
        r"\(a \)\(= \sum_{j=0} b_j, \)",
        r"\( \left\{c = d\right\} \)\(\approx (e + f) \)\(- g. \)",
    ]


@pytest.mark.parametrize("tex", [r"a = b \\ c = d", r"\begin{cases} a = b \end{cases}"])
def test_a_formula_with_lines_of_its_own_is_left(tex):
    assert fit_formulas(displayed(tex)) == displayed(tex)


def test_punctuation_stays_with_its_formula():
    inline = r'<span class="math notranslate nohighlight">\(k\)</span>'
    page = BeautifulSoup(fit_formulas(f"{inline} and ({inline})."), "html.parser")
    assert [one.text for one in page.select(".mortlib-unbroken")] == [r"(\(k\))."]


def test_folds_are_joined_unless_an_output_lies_between():
    cells = [v4.new_code_cell(name, metadata={"tags": ["hide-input"]}) for name in "abc"]
    cells[1].outputs = [v4.new_output("stream", text="shown")]
    notebook = v4.new_notebook(cells=cells)
    lay_out(notebook, str, None)
    assert [(one.source, len(one.outputs)) for one in notebook.cells] == [("a\n\nb", 1), ("c", 0)]


def test_the_indexs_name_shares_a_heading_row_and_zero_has_no_sign():
    frame = pd.DataFrame({("Men", 2020): [-0.001], ("Men", 2021): [-1.0]}, ["Keep"])
    markup = scrolling_table(frame.rename_axis("Choice"), "A table", "{:+.2f}")
    rows = BeautifulSoup(markup, "html.parser").select("tr")
    assert [[cell.text for cell in row.select("th, td")] for row in rows] == [
        ["", "Men"],
        ["Choice", "2020", "2021"],
        ["Keep", "0.00", "−1.00"],
    ]
