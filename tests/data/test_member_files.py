import datetime
import warnings

import pandas as pd
import pytest

import mortlib as ml
from mortlib._data.lives import long_files

HEAD = "sex,birth,entry,exit,reason,amount"
ROWS = [
    "female,1948-03-25,2013-04-01,,,14200.5",
    "male,1936-11-02,2011-12-01,2019-02-17,death,21030",
    "male,1941-01-09,2012-05-06,2020-12-31,transfer,900.25",
]


@pytest.fixture
def load(tmp_path):
    def read(*lines, encoding="utf-8", **options):
        path = tmp_path / "members.csv"
        path.write_text("\n".join(lines) + "\n", encoding=encoding)
        return ml.load_lives(path, **options)

    return read


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame())


@pytest.mark.parametrize(
    "lines",
    [
        [
            "Mutualidad: relación de socios",
            "Nombre;Sexo;F. Nacimiento;Fecha de alta;FECHA_BAJA;Motivo de baja;Pensión anual (€)",
            "a;M;25/03/1948;1/4/2013;31/12/9999;En vigor;14.200,50 €",
            "b;H;02/11/1936;1/12/2011;17/2/2019;Defunción;21.030,00 €",
            "c;H;09/01/1941;6/5/2012;31/12/2020;Traslado;900,25 €",
            "Total;;;;;;36.130,75 €",
            "Fuente: elaboración propia",
        ],
        [
            "Geslacht;Geboortedatum;Ingangsdatum;Einddatum;Reden;Jaarbedrag",
            "V;25-03-1948;01-04-2013;00-00-0000;;14200,5",
            "M;02-11-1936;01-12-2011;17-02-2019;Overleden;21030",
            "M;09-01-1941;06-05-2012;31-12-2020;Waardeoverdracht;900,25",
        ],
        [
            "Gender,DOB,Start date,ExitDate,Date of death,Annual pension",
            "F,3/25/48,4/1/13,,,14200.5",
            "M,11/2/36,12/1/11,2/28/19,2/17/19,21030",
            "M,1/9/41,5/6/12,12/31/20,6/30/21,900.25",
        ],
        [
            "sexo,nacimiento,alta,baja,fallecido,importe",
            "mujer,19480325,20130401,0,no,14200.5",
            "hombre,19361102,20111201,20190217,sí,21030",
            "hombre,19410109,20120506,20201231,no,900.25",
        ],
    ],
)
def test_a_file_as_people_write_it(load, lines):
    assert_same(load(*lines, encoding="cp1252"), load(HEAD, *ROWS))


@pytest.mark.parametrize(
    "written",
    [
        "25.03.1948",
        "1948/3/25",
        "25 de marzo de 1948",
        "25-mrt-48",
        "25MAR1948:00:00:00",
        '"Thursday, March 25th, 1948"',
        "1948-03-25T00:00:00Z",
        "25/03/1948 0:00",
        "17617",
        "17617.0",
        "25031948",
    ],
)
def test_a_date_in_any_usual_form(load, written):
    assert_same(load(HEAD, ROWS[0].replace("1948-03-25", written), *ROWS[1:]), load(HEAD, *ROWS))


def test_a_workbook_and_a_dataframe_with_true_dates(load, tmp_path):
    expected = load(HEAD, *ROWS)
    frame = pd.read_csv(tmp_path / "members.csv", parse_dates=["birth", "entry", "exit"])
    assert_same(ml.load_lives(frame), expected)
    with pd.ExcelWriter(path := tmp_path / "members.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="Cover")
        frame.to_excel(book, sheet_name="All", startrow=3, index=False)
    assert_same(ml.load_lives(path), expected)
    with pd.ExcelWriter(path, mode="a") as book:
        frame[1:2].to_excel(book, sheet_name="Dead")
    with pytest.raises(ml.DataError, match="All, Dead all list members"):
        ml.load_lives(path)
    assert_same(ml.load_lives(path, sheet="All"), expected)


def test_day_and_month_are_never_guessed(load):
    lines = HEAD, "male,01/01/1940,03/04/2010,05/06/2012,death,1"
    with pytest.raises(ml.DataError, match=r"line 2: '03/04/2010' under 'entry'.*-p date_order"):
        load(*lines)
    assert load(*lines, date_order="dmy").start == datetime.date(2010, 4, 3)
    assert load(*lines, date_order="mdy").start == datetime.date(2010, 3, 4)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("male,1940-01-01,2015-01-01,2014-12-31,death,1", "line 5: the exit is before the entry"),
        ("male,2016-01-01,2015-01-01,,,1", "line 5: the entry is before the birth"),
        ("male,,2015-01-01,,,1", "line 5: the date of birth is missing"),
        ("male,1940-01-01,2015-01-01,,death,1", "line 5: the member died, but there is no date"),
        ("male,1941-02-29,2015-01-01,,,1", "line 5: '1941-02-29' under 'birth' is not a date"),
        ("male,1940,2015-01-01,,,1", "line 5: '1940' under 'birth' is a year or an age"),
        ("male,13/01/1940,01/13/2015,,,1", "line 5: '01/13/2015' .* is no date in the order"),
        ("male,13/01/14,2015-01-01,,,1", "line 5: .* a child's birth or a centenarian's"),
        ("male,1880-01-01,2015-01-01,,,1", "line 5: .* over 120"),
        ("male,1940-01-01,2015-01-01,2016-01-01,D,1", "line 5: 'D' .* may or may not be a death"),
        ("male,1940-01-01,2015-01-01,2016-01-01,not dead,1", "may or may not be a death"),
        ("male,1940-01-01,2015-01-01,,,", "line 5: '' under 'amount' must be an amount"),
        ("male,1940-01-01,2015-01-01,,,-5", "line 5: '-5' under 'amount' must be an amount"),
        ("male,1940-01-01,2015-01-01,,,1,500", "line 5: there are more values"),
        ("both,1940-01-01,2015-01-01,,,1", "line 5: 'both' .* is not one person's sex"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(load, row, message):
    with pytest.raises(ml.DataError, match=message):
        load(HEAD, *ROWS, row)


def test_exits_with_no_reason_are_noted_or_if_nobody_died_refused(load):
    silent = ROWS[1].replace("death", "")
    assert load(HEAD, *ROWS, silent).notes == ("Exits with no reason, taken as not deaths: 1.",)
    with pytest.raises(ml.DataError, match="line 2: the exit has no reason"):
        load(HEAD, silent, ROWS[2])


def test_the_reader_can_say_what_a_file_means(load):
    lines = "sex,Nat,entry,exit,Code,Paga", *(row.replace("death", "7") for row in ROWS)
    with pytest.raises(ml.DataError, match=r"no column for birth, reason.*-p columns birth="):
        load(*lines)
    columns = {"birth": "nat", "reason": "Code", "amount": "Paga"}
    assert_same(load(*lines, columns=columns, deceased=[7]), load(HEAD, *ROWS))
    assert not load(HEAD, *ROWS, columns={"amount": None}).has_amounts
    monthly = load(HEAD.replace("amount", "Pensión (mensual)"), *ROWS)
    assert not monthly.has_amounts
    assert "Pensión (mensual)" in monthly.notes[0]


def test_groups_keep_their_text_and_ignore_case(load):
    rows = [f"{row},{name}" for row, name in zip(ROWS, ["=Cádiz", "=CÁDIZ", ""], strict=True)]
    cells = load(f"{HEAD},Región", *rows, groups="Región").to_frame()
    assert set(cells["Región"]) == {"=Cádiz", "(blank)"}


def test_one_person_in_two_rows_at_once_brings_a_warning(load):
    later = "7,male,1941-01-09,2021-01-01,,,5"
    with warnings.catch_warnings(action="error"):
        load(f"id,{HEAD}", f"7,{ROWS[2]}", later)
    with pytest.warns(ml.PlausibilityWarning, match="line 3: this id has another row"):
        load(f"id,{HEAD}", f"7,{ROWS[2]}", later.replace("2021", "2019"))


@pytest.fixture(scope="module")
def fund():
    return ml.simulate_lives(
        {"male": ml.load(None, "ESP", sex="male")}, 2500, years=(2005, 2014), seed=1
    )


def test_years_with_no_record_of_deaths_are_not_counted_unasked(fund):
    early = fund.assign(entry=fund["entry"].mask(fund["entry"] == "2005-01-01", "2002-01-01"))
    with pytest.warns(ml.PlausibilityWarning, match=r"no death before January 2005.*-p start"):
        assert_same(ml.load_lives(early), ml.load_lives(fund))
    assert_same(ml.load_lives(early, start=2005), ml.load_lives(fund))
    with pytest.raises(ml.DataError, match="no death after December 2014"):
        ml.load_lives(
            fund.assign(exit=fund["exit"].mask(fund["reason"] == "in force", "2020-01-01"))
        )


def test_amounts_that_were_cleared_at_death_are_refused(fund):
    with pytest.raises(ml.DataError, match="is 0 for the dead"):
        ml.load_lives(fund.assign(amount=fund["amount"] * (fund["reason"] != "death")))


def test_dates_that_a_spreadsheet_half_swapped_are_refused(fund):
    births = [f"{day:%d/%m/%Y}" if day.day > 12 else f"{day:%Y-%d-%m}" for day in fund["birth"]]
    with pytest.raises(ml.DataError, match="swapped their days and months"):
        ml.load_lives(fund.assign(birth=births))


def test_a_long_file_is_read_as_a_short_one(fund, load, monkeypatch):
    lines = ["Title", *fund.to_csv(sep=";", decimal=",", index=False).splitlines()]
    lines[2000:2001] = ["", ' "' + lines[2000].replace(";", '"; ', 1) + " "]
    monkeypatch.setattr(long_files, "LONG_BYTES", 0)
    content = "\r\n".join(lines).encode()
    quick, [usual] = long_files._regular("x", content), long_files.read_sheets("x", content)
    assert quick.cells.tolist() == usual.cells.tolist()
    assert quick.lines.tolist() == usual.lines.tolist()
    assert_same(load(*lines), ml.load_lives(fund))
    with pytest.raises(ml.DataError, match="line 2401: there are more values"):
        load(*lines[:2400], lines[2400] + ";5", *lines[2401:])
