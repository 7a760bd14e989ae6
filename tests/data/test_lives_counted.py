import datetime
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

DAY = datetime.timedelta(1)


def day_by_day(rows, start, end):
    """Exposure, deaths and their amounts by (age, year), by walking through the calendar."""
    sums = {name: Counter() for name in ("exposure", "deaths", "amount_exposure", "amount_deaths")}
    for birth, entry, left, reason, amount in rows:
        day = max(entry, start)
        while day <= min(left, end):
            cell = (
                day.year - birth.year - ((day.month, day.day) < (birth.month, birth.day)),
                day.year,
            )
            share = 1 / datetime.date(day.year, 12, 31).timetuple().tm_yday
            for name, value in (("exposure", share), ("deaths", day == left and reason == "death")):
                sums[name][cell] += value
                sums[f"amount_{name}"][cell] += value * amount
            day += DAY
    return pd.DataFrame(sums).sort_index()


def frame_of(rows):
    frame = pd.DataFrame(rows, columns=["birth", "entry", "exit", "reason", "amount"])
    return frame.assign(sex="female")


def test_person_years_agree_with_a_count_of_days():
    rng, date = np.random.default_rng(1), datetime.date
    awkward = [(2, 28), (2, 29), (3, 1), (12, 31), (1, 1)]
    births = [date(1940, *day) for day in awkward] + [date(1900, 3, 1), date(1941, 3, 1)]
    exits = [date(y, m, d) for y in (2000, 2001) for m, d in awkward if (y, m, d) != (2001, 2, 29)]
    rows = [(birth, date(1999, 12, 31), left, "death", 7.0) for birth in births for left in exits]
    rows += [(date(2000, 2, 29), date(2000, 2, 29), date(2001, 3, 1), "death", 1.0)]
    for _ in range(150):
        birth = date(1900, 1, 1) + DAY * int(rng.integers(30_000))
        entry = date(1997, 1, 1) + DAY * int(rng.integers(2500))
        left = entry + DAY * int(rng.choice([0, 1, rng.integers(1500)]))
        rows.append((birth, entry, left, rng.choice(["death", "other"]), rng.uniform(1, 9)))
    start, end = date(1998, 7, 15), date(2004, 2, 29)
    expected = day_by_day(rows, start, end)
    cells = ml.load_lives(frame_of(rows), start=start, end=end).to_frame()
    counted = cells.groupby(["age", "year"])[list(expected)].sum()
    assert list(counted.index) == list(expected.index)
    np.testing.assert_allclose(counted, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("birth", "death", "age"),
    [
        ("1940-06-15", "2010-06-15", 70),
        ("1940-06-15", "2010-06-14", 69),
        ("1940-02-29", "2011-02-28", 70),
        ("1940-02-29", "2011-03-01", 71),
        ("1940-02-29", "2012-02-29", 72),
    ],
)
def test_a_death_on_a_birthday_is_at_the_new_age(birth, death, age):
    cells = ml.load_lives(frame_of([(birth, "2009-01-01", death, "death", 1)])).to_frame()
    assert cells.loc[cells["deaths"] == 1, "age"].tolist() == [age]


def test_the_portfolio_holds_those_in_force_at_their_nearest_age():
    rows = [
        ("1944-08-01", "2010-01-01", None, None, 100),
        ("1944-09-01", "2010-01-01", "2014-12-31", "other", 300),
        ("1960-05-01", "2010-01-01", "2015-02-01", "death", 50),
        ("1930-01-01", "2010-01-01", "2014-12-31", "death", 9),
        ("1930-01-01", "2010-01-01", "2014-12-30", "transfer", 9),
        ("1950-01-01", "2015-01-01", None, None, 9),
    ]
    lives = ml.load_lives(frame_of(rows), start=2010, end=2014, bands=[])
    policies = lives.portfolio(retirement_age=65, frequency=12).to_frame()
    shown = policies[["age", "count", "amount", "deferral", "frequency"]].to_numpy().tolist()
    assert shown == [[55, 1, 50, 10, 12], [70, 2, 200, 0, 12]]
    assert (len(lives), lives.valuation_year) == (5, 2015)
    assert lives.data("female").deaths.sum().sum() == 1
    assert lives.data(amounts=True).deaths.sum().sum() == 9


def test_a_published_portfolio_loads_as_it_is(shared):
    path = shared / "experience" / "lives.csv"
    lives, rows = ml.load_lives(path), pd.read_csv(path, parse_dates=["DateIn", "DateOut"])
    cells = lives.to_frame()
    assert (len(lives), cells["deaths"].sum()) == (87_090, 4_335)
    days = cells["exposure"] @ (365 + (cells["year"] % 4 == 0))
    assert days == pytest.approx(((rows["DateOut"] - rows["DateIn"]).dt.days + 1).sum(), abs=0.01)
