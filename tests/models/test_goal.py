"""The Goal Table against its defining identities and a case worked by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml

# The identities are tried on paths that no population would follow.
pytestmark = pytest.mark.filterwarnings("ignore::mortlib.PlausibilityWarning")
BASE = pd.Series([0.01, 0.02, 0.04], index=[60, 61, 62])


def falling(speed, years=(2010, 2015), sex="female"):
    return ml.RateSurface.from_base_table(
        BASE, base_year=2015, years=years, improvement=speed, sex=sex
    )


def test_a_case_worked_by_hand():
    # f = 1/2 and g = 2: the yearly factors are 1, 2 and 4.
    table = ml.GoalTable(falling(np.log(2), (2013, 2015)), 8 * BASE, year=2018)
    assert table.trend.tolist() == pytest.approx([0.5] * 3)
    assert table.convergence.tolist() == pytest.approx([2] * 3)
    by_year = table.surface().to_frame().loc[60].to_dict()
    assert by_year == pytest.approx({2016: 0.01, 2017: 0.02, 2018: 0.08})


@given(speed=st.floats(-0.03, 0.08), share=st.floats(0.01, 2), year=st.integers(2016, 2120))
def test_the_goal_is_met_by_yearly_factors_that_change_steadily(speed, share, year):
    table = ml.GoalTable(falling(speed), share * BASE, year=year)
    q = np.column_stack([BASE, table.surface().values])
    np.testing.assert_allclose(q[:, -1], share * BASE)
    steps = np.arange(1, year - 2014)
    factors = np.exp(-speed) * table.convergence.to_numpy()[:, None] ** steps
    np.testing.assert_allclose(q[:, 1:] / q[:, :-1], factors)


def test_a_goal_on_the_trend_needs_no_bending():
    straight = falling(0.02, (2016, 2090))
    table = ml.GoalTable(falling(0.02), straight, year=2080)
    assert table.convergence.tolist() == pytest.approx([1] * 3)
    np.testing.assert_allclose(table.surface().values, straight.select(years=(2016, 2080)).values)


def test_a_probability_stops_at_one():
    q = ml.GoalTable(falling(-0.5), BASE, year=2080).surface().values
    assert q.max() == 1 and q[:, -1] == pytest.approx(BASE.to_numpy())


@pytest.mark.parametrize(
    "text",
    [
        "age,q\n62,0.003\n61,0.002\n60,0.001\n63,1\n",
        "Edad;Sexo;qx\n60;Hombres;0,5\n60;Mujeres;0,0010\n61;Mujeres;0,0020\n62;Mujeres;0,0030\n",
    ],
)
def test_the_goal_may_be_a_readers_file(tmp_path, text):
    (tmp_path / "goal.csv").write_text(text)
    table = ml.GoalTable(falling(0.02), tmp_path / "goal.csv", year=2050)
    assert table.surface().values[:, -1] == pytest.approx([0.001, 0.002, 0.003])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,q\n60,0.1\n62,0.1\n", "no q at age 61"),
        ("age,q\n60,0.1\n60,0.2\n61,0.1\n62,0.1\n", "age 60 is there twice"),
        ("age,q\n60,0.9\n61,1.5\n62,2.5\n", "q is 1.5 at age 61"),
        ("age,q\n60,0\n61,0.1\n62,0.1\n", "q is 0 at age 60"),
        ("age,sex,q\n60,male,0.1\n", "Available: male"),
        ("age,deaths\n60,4\n", "no column for q"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "goal.csv").write_text(text)
    with pytest.raises(ml.DataError, match=f"goal.csv.*{message}"):
        ml.GoalTable(falling(0.02), str(tmp_path / "goal.csv"), year=2050)


@pytest.mark.parametrize(
    ("recent", "goal", "year", "message"),
    [
        (falling(0.02), BASE, 2015, "at least 2016"),
        (falling(0.02), falling(0.02, (2016, 2050)), 2080, "no year 2080"),
        (falling(0.02), [0.1, 0.1, 0.1], 2080, "Series of q by age"),
        (falling(0.02, (2015, 2015)), BASE, 2080, "two or more years"),
        (falling(0.02).scaled([[1], [0], [1]]), BASE, 2080, "age 61 has no trend"),
        (BASE, BASE, 2080, "starts from a surface"),
    ],
)
def test_an_impossible_table_is_refused(recent, goal, year, message):
    with pytest.raises(ml.DataError, match=message):
        ml.GoalTable(recent, goal, year=year)


def test_a_noisy_trend_warns_of_the_path_that_it_gives():
    recent = ml.load(None, "ESP", sex="male").select((60, 89), (2005, 2015)).surface()
    goal = recent.to_q().to_frame()[2015] / 2
    rising = recent.scaled(pd.Series(1.1 ** np.arange(-10, 1), recent.years))
    with pytest.warns(ml.PlausibilityWarning, match="rise by .* smoother or longer trend"):
        ml.GoalTable(rising, goal, year=2080).surface()
