import pandas as pd
import pytest

import mortlib as ml

CLEAN = "age,sex,product,amount,term\n67,female,annuity,9000.5,\n44,male,insurance,150000,20\n"
SPANISH = (
    "Cartera a 31 de diciembre\r\n\r\nPóliza;Edad;Sexo;Producto;Importe (EUR);Plazo (años)\r\n"
    "A-1;67;Mujer;Renta vitalicia;9.000,50 €;\r\nA-2;44;Hombre;Seguro temporal;150.000;20\r\n"
)


def test_a_spanish_spreadsheet_gives_the_same_policies(write):
    clean, spanish = write("a.csv", CLEAN), write("cartera.csv", SPANISH, "cp1252")
    one, other = (ml.load_portfolio(p).to_frame().reset_index(drop=True) for p in (clean, spanish))
    assert list(one["amount"]) == [9000.5, 150_000] and list(one["sex"]) == ["female", "male"]
    pd.testing.assert_frame_equal(one, other)


def test_an_insurance_with_no_term_needs_a_default(write):
    path = write("a.csv", CLEAN.replace(",20", ","))
    with pytest.raises(ml.DataError, match="a.csv, line 3: the insurance has no term"):
        ml.load_portfolio(path)
    assert ml.load_portfolio(path, default_term=7).to_frame()["term"].iloc[1] == 7


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("67", "167", "line 2: the age must be"),
        ("9000.5", "-1", "line 2: the amount must be"),
        ("9000.5", "", "line 2: the amount is missing"),
        ("annuity", "anuity", "line 2: unknown product 'anuity'. Did you mean 'annuity'"),
        (",male", ",both", "line 3: the sex must be"),
        ("9000.5,\n44,male,insurance,", "€9000.5,\n44,male,insurance,$", "line 3: amounts are in"),
        ("amount", "colour", "line 1: there is no column for amount"),
    ],
)
def test_a_bad_row_is_named(write, old, new, message):
    with pytest.raises(ml.DataError, match=f"a.csv, {message}"):
        ml.load_portfolio(write("a.csv", CLEAN.replace(old, new)))


COUPLES = (
    "age,sex,product,amount,partner age,partner sex,partner share\n"
    "67,male,annuity,9000,64,female,0.6\n70,female,annuity,500,,,\n"
)


@pytest.mark.parametrize(
    "text",
    [
        COUPLES,
        COUPLES.replace(",,,", ",NA,NA,NA"),
        "Edad;Sexo;Producto;Importe;Edad del cónyuge;Sexo del cónyuge;Reversión\n"
        "67;H;Renta;9000;64;M;60 %\n70;M;Renta;500;;;0\n",
        "Leeftijd;Geslacht;Product;Bedrag;Leeftijd partner;Geslacht partner;Partneraandeel\n"
        "67;M;Pensioen;9000;64;V;0,6\n70;V;Pensioen;500;;;\n",
    ],
)
def test_a_partner_is_read_in_each_language(write, text):
    policies = ml.load_portfolio(write("a.csv", text)).to_frame()
    assert list(policies.iloc[0, -3:]) == [64, "female", 0.6]
    assert list(policies["sex"]) == ["male", "female"] and policies["partner_share"].iloc[1] == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.6", "60", "partner_share must be a fraction.*not 60"),
        ("0.6", "most", "partner_share must be a fraction.*not most"),
        ("0.6", "", "partner_share must be a fraction.*not blank"),
        ("64", "", "partner_age must be.*not blank"),
        ("64,female", "64,", "partner_sex must be.*not blank"),
        ("64,female", "64,x", "cannot tell which sex 'x' is"),
    ],
)
def test_nothing_about_a_partner_is_guessed(write, old, new, message):
    with pytest.raises(ml.DataError, match=f"a.csv, line 2: .*{message}"):
        ml.load_portfolio(write("a.csv", COUPLES.replace(old, new)))


def test_a_partner_with_a_column_missing_is_left_out_aloud(write):
    path = write("a.csv", COUPLES.replace("partner share", "colour"))
    with pytest.warns(UserWarning, match="no column for partner_share"):
        assert "partner_age" not in ml.load_portfolio(path).to_frame()
