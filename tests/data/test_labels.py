import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortlib import DataError
from mortlib._data.parsing.columns import read_columns
from mortlib._data.parsing.labels import NO_END, parse_age, parse_sexes
from mortlib._data.parsing.numbers import parse_numbers


def numbers(*cells, **options):
    return list(parse_numbers(np.array(cells, dtype=object)[:, None], str, **options).ravel())


@pytest.mark.parametrize(
    ("labels", "ages"),
    [
        ("0|Y_LT1|Menores de un año|Less than 1 year|<1|0 jaar|0.0", (0, 0)),
        ("1-4|Y1-4|De 1 a 4 años|From 1 to 4 years|1 tot 5 jaar|1–4", (1, 4)),
        ("85+|Y_GE85|85 y más años|85 years old and over|85 jaar of ouder|>=85", (85, NO_END)),
        ("-1|65.5|2019-01-04|old|4-1|999|>85|", None),
    ],
)
def test_age_labels(labels, ages):
    assert {parse_age(label) for label in labels.split("|")} == {ages}


@pytest.mark.parametrize(
    ("heading", "labels", "sexes"),
    [
        ("sex", "MF", ["male", "female"]),
        ("sex", "MH", ["female", "male"]),
        ("Sexo", "MV", ["female", "male"]),
        ("Geslacht", "MV", ["male", "female"]),
    ],
)
def test_m_is_read_by_its_company(heading, labels, sexes):
    assert list(parse_sexes(np.array(list(labels), dtype=object), heading, str)) == sexes


@pytest.mark.parametrize(("heading", "labels"), [("sex", "MV"), ("sexo", "M"), ("sex", "12")])
def test_ambiguous_sexes_are_refused(heading, labels):
    with pytest.raises(DataError, match="cannot tell which sex"):
        parse_sexes(np.array(list(labels), dtype=object), heading, str)


@given(st.lists(st.integers(0, 10**11), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_marks_give_the_same_numbers(cents, marks):
    cells = [f"{n / 100:,.2f}".translate(str.maketrans(",.", marks)) for n in cents]
    assert numbers(*cells) == [n / 100 for n in cents]


def test_a_number_is_settled_by_its_neighbours_or_not_at_all():
    assert numbers("5.164", "2,5") == [5164, 2.5]
    assert numbers("5.164", "0.250") == [5.164, 0.25]
    assert numbers("5.164", "977", decimal=",") == [5164, 977]
    with pytest.raises(DataError, match=r"1: '5.164' may mean 5.164 or 5164.*decimal="):
        numbers("977", "5.164")
    with pytest.raises(DataError, match="does not fit"):
        numbers("1.5", "2.5", "3,5")
    for text in ("inf", "1_000", "12abc", "1e999"):
        with pytest.raises(DataError, match="is not a number"):
            numbers("1.5", text)


COLUMNS = {"age": (), "sex": (), "amount": ("importe",), "id": ("póliza",), "term": ()}


def test_a_small_table_is_read_with_its_places(write):
    text = (
        "Cartera\n\nPÓLIZA;Edad;Sexo;Importe\n007;65;H;1.200,50\n\n008;70;M;900\nTotal;;;2.100,50\n"
    )
    table = read_columns(write("p.csv", text, "cp1252"), COLUMNS, text=["id"], optional=["term"])
    assert table.to_dict("index") == {
        "p.csv, line 4": {"age": 65, "sex": "male", "amount": 1200.5, "id": "007"},
        "p.csv, line 6": {"age": 70, "sex": "female", "amount": 900, "id": "008"},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,sex\n65,m\n", "line 1: there is no column for amount"),
        ("age,sex,amount\n65,m,\n", "line 2: the amount is missing"),
        ("age,sex,amount\n65,m,12,5\n", "line 2: there are more values"),
        ("age,sex,amount,importe\n65,m,1,2\n", "both give the amount"),
    ],
)
def test_a_bad_small_table_is_refused(write, text, message):
    with pytest.raises(DataError, match=message):
        read_columns(write("p.csv", text), COLUMNS, optional=["id", "term"])
