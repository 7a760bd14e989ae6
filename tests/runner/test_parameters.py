import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortlib import DataError
from mortlib._runner.book import Book
from mortlib._runner.parameters import Parameter, read_parameters, with_values
from mortlib._runner.plan import Request, plan

CELL = 'name = "a # b"  # who, as in x = 1\nages = [\n    60,\n]  # which\nrate = 0.02'


@pytest.mark.parametrize(
    ("default", "text", "value"),
    [
        ("ESP", "NO", "NO"),
        ("ESP", "007", "007"),
        ("ESP", "None", "None"),
        (2015, "2019", 2019),
        (0.02, "0", 0.0),
        (False, "Yes", True),
        ([65], "60, 70", [60, 70]),
        (["ESP"], '["NO", "007"]', ["NO", "007"]),
        (None, "2019", 2019),
        (None, "007", "007"),
        (None, "None", None),
    ],
)
def test_a_value_takes_the_type_of_its_default(default, text, value):
    parsed = Parameter("x", default, "").parse(text)
    assert (parsed, type(parsed)) == (value, type(value))


@pytest.mark.parametrize(
    ("default", "text"), [(1, "1.5"), (1, "None"), (0.1, "nan"), (True, "2"), ("a", ["a", "b"])]
)
def test_a_value_of_another_type_is_refused(default, text):
    with pytest.raises(DataError, match="^x "):
        Parameter("x", default, "").parse(text)


@given(st.text() | st.lists(st.text()))
def test_any_text_is_written_as_itself(value):
    cell = with_values(CELL, {"name": value, "ages": [1]})
    names = {}
    exec(cell, {}, names)
    assert names == {"name": value, "ages": [1], "rate": 0.02}
    assert read_parameters(cell)["name"].meaning == "who, as in x = 1"


def test_a_comment_that_a_formatter_has_wrapped_is_still_the_meaning():
    assert read_parameters("year = (\n    None  # the last\n)")["year"].meaning == "the last"


def test_the_command_line_overrides_a_chapter_and_that_overrides_all(book):
    config = book / "config.yml"
    config.write_text("all:\n  population: NO\n  year: 1\n  seed: 1\nsmall:\n  year: 2\n  seed: 2")
    copy = Book(book)
    small, plain = plan(copy, copy.select([]), Request(None, [("seed", "3")], config))
    assert small.values == {"population": "NO", "year": 2, "seed": 3}
    assert plain.values == {"population": "NO"}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ("smal:\n  year: 1", "Did you mean 'small'?"),
        ("plain:\n  year: 1", "Unknown parameter 'year'"),
        ("small: 3", "`parameter: value`"),
        ("small: [", "not valid YAML"),
    ],
)
def test_a_bad_config_file_is_named(book, command, config, message):
    (book / "config.yml").write_text(config)
    printed = command(book, "build", "--config", "config.yml", status=1)
    assert "config.yml" in printed and message in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "smal"], "Did you mean 'small'?"),
        (["run", "small", "-p", "populaton", "NLD"], "Did you mean 'population'?"),
        (["build", "-p", "sed", "2"], "Did you mean 'seed'?"),
        (["run", "small", "--each", "yaer", "1,2"], "Did you mean 'year'?"),
        (["build", "--data", "absent"], "absent"),
    ],
)
def test_a_mistake_is_refused_before_any_work(book, command, arguments, message):
    assert message in command(book, *arguments, status=1)
    assert not (book / "_build").exists()


def test_list_gives_defaults_and_meanings_in_the_order_of_the_contents(book, command):
    printed = " ".join(command(book, "list").split())
    assert printed.startswith("small: A small chapter data = None")
    assert "year = 2015 calendar year" in printed
    assert "plain: A plain chapter" in printed
