"""The years and ages that a page chooses, with no runner."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml
from mortlib import report
from mortlib.report import _following, _settings
from mortlib.report._windows import UnsupportedData


@pytest.fixture(autouse=True)
def said(monkeypatch):
    texts = []
    monkeypatch.setattr(_following, "show_html", lambda _, text, role: texts.append(text))
    return texts


def data(first, last, *, gaps=(), to_85=(), ages=range(101)):
    ages = list(ages)
    exposures = pd.DataFrame(1e4, ages, range(first, last + 1))
    exposures.loc[:, list(gaps)] = np.nan
    exposures.loc[85:, list(to_85)] = np.nan
    m = 1e-4 * np.exp(0.085 * np.array(ages))
    return ml.MortalityData(exposures.mul(m, axis=0), exposures, open_age=True)


def page(**settings):
    return _following.FollowsData(settings)


@pytest.mark.parametrize(
    ("series", "asked", "options", "expected"),
    [
        (data(1950, 2023), (1975, 2014), {}, (1975, 2014)),
        (data(1985, 2023), (1970, 2015), {}, (1985, 2015)),
        (data(2003, 2020), (1975, 2014), {}, (2003, 2019)),
        (data(2009, 2023), (1981, 2008), {}, (2009, 2019)),
        (data(2012, 2023), (1981, 2008), {}, (2012, 2023)),
        (data(1900, 1960), (1975, 2014), {}, (1941, 1960)),
        (data(1975, 2023, to_85=range(1975, 1981)), (1975, 2014), {}, (1981, 2014)),
        (data(1975, 2023, to_85=[1975]), (1975, 2014), {"ages": (0, 84)}, (1975, 2014)),
        (data(1960, 2023, gaps=[1985]), (1975, 2014), {}, (1986, 2014)),
        ([data(1980, 2023), data(1950, 2010)], (1975, 2014), {}, (1980, 2010)),
        (data(1950, 2023), (None, None), {"most": 40, "before": 2020}, (1980, 2019)),
        (data(1950, 2023), (None, "latest"), {"most": 40, "before": 2020}, (1984, 2023)),
        (data(1950, 2023), (1975, "latest"), {}, (1975, 2023)),
    ],
)
def test_default_years_move_to_a_useful_window(series, asked, options, expected, said):
    assert page().years(series, *asked, **options) == expected
    moved = any(isinstance(a, int) and a != b for a, b in zip(asked, expected, strict=True))
    assert len(said) == moved


@given(st.integers(1940, 2010), st.integers(10, 60), st.integers(1900, 2050), st.integers(0, 60))
def test_any_default_window_ends_up_inside_the_data_and_long_enough(start, held, low, length):
    first, last = page().years(data(start, start + held - 1), low, low + length, quiet=True)
    assert start <= first <= last - 9 and last < start + held


def test_a_year_that_was_set_stays_and_the_other_moves():
    assert page(year_max=2014).years(data(2003, 2020), 1975, 2014) == (2003, 2014)
    assert page(year_min=2016).years(data(1950, 2030), 2016, 2014)[0] == 2016
    for settings in ({"year_min": 1975}, {"year_max": 2005}):
        with pytest.raises(ml.DataError, match="year_m") as error:
            page(**settings).years(data(2003, 2020), 1975, settings.get("year_max", 2014))
        assert not isinstance(error.value, UnsupportedData)


def test_one_year_is_the_nearest():
    series = data(2000, 2020, gaps=range(2011, 2017))
    assert [page().year(series, one) for one in (1990, 2005, 2015, None)] == [
        2000,
        2005,
        2017,
        2020,
    ]


def test_ages_stop_short_of_the_open_group_and_of_those_that_most_years_lack():
    assert page().ages(data(2000, 2010), 0, 110) == (0, 99)
    assert page().ages(data(2000, 2010, to_85=range(2000, 2009)), 45, 90) == (45, 84)
    assert page().ages(data(2000, 2010, ages=range(60, 96)), 0, 90) == (60, 90)
    with pytest.raises(ml.DataError, match="age_max = 105 is not in the data"):
        page(age_max=105).ages(data(2000, 2010), 0, 105)
    grouped = data(2000, 2010, ages=range(0, 90, 5))
    assert page().ages(grouped, 0, 90, single=False) == (0, 80)
    with pytest.raises(UnsupportedData, match="single ages.*0–85\\+ in groups"):
        page().ages(grouped, 0, 90)


def test_with_no_runner_a_parameter_off_its_default_counts_as_set(tmp_path, monkeypatch):
    (tmp_path / "notebooks").mkdir()
    cell = '# %% tags=["parameters"]\nyear_min = 1975  # a\nyear_max = 2014  # b\n\n# %%\nx = y\n'
    (tmp_path / "notebooks/one.py").write_text(cell)
    monkeypatch.setenv(_settings.BOOK_VARIABLE, str(tmp_path))
    notebook = "used = report.Page('one', 'mine').years(series, year_min, year_max)"
    names = {"report": report, "series": data(2000, 2020), "year_min": 1975, "year_max": 2012}
    exec(notebook, names)
    assert names["used"] == (2000, 2012)
    with pytest.raises(ml.DataError, match="year_min = 1980"):
        exec(notebook, names | {"year_min": 1980})


@pytest.mark.parametrize("last", [2022, 2023])
def test_the_page_says_that_years_after_the_pandemic_still_count(said, last):
    page().pandemic("exclude", (1975, last))
    assert ("Later years count in full" in said[0]) == (last == 2023)


def test_the_pandemic_is_mentioned_only_where_the_years_reach_it(said):
    assert page().pandemic("exclude", (1975, 2019)) == [] == said
    assert page().pandemic("exclude", (1975, 2021)) == [2020, 2021]
    assert page().pandemic("keep", range(2000, 2024)) == []
    assert "(2020–2021) is left out" in said[0] and "(2020–2022) counts" in said[1]
    with pytest.raises(ml.DataError, match="Did you mean 'exclude'"):
        page().pandemic("exlude", (1975, 2014))
