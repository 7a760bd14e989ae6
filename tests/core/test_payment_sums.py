"""Every price against a plain sum over its payments, written with no help from the library."""

import math
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortlib as ml

HIS = (0.02, 0.05, 0.04, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 1.0)
HERS = (0.01, 0.02, 0.06, 0.05, 0.1, 0.1, 0.2, 0.3, 0.3, 0.5, 0.6, 1.0)
HE, SHE = ml.LifeTable(range(70, 80), HIS, 0.5), ml.LifeTable(range(66, 78), HERS, 0.5)
SPOT = [0.01, 0.025, 0.04]
STATUSES = {
    "one": (HE, lambda his, hers: his),
    "joint": (HE.joint(SHE), lambda his, hers: his * hers),
    "last": (HE.last_survivor(SHE), lambda his, hers: 1 - (1 - his) * (1 - hers)),
    "reversionary": (HE.reversionary(SHE), lambda his, hers: (1 - his) * hers),
}
terms = st.fixed_dictionaries(
    {
        "amount": st.sampled_from([1.0, 250.0]),
        "term": st.sampled_from([None, 3, 7]),
        "deferral": st.integers(0, 3),
        "frequency": st.sampled_from([1, 4, 12]),
        "indexation": st.sampled_from([0.0, 0.07]),
    }
)
timings = st.sampled_from(["advance", "arrears"])


@cache
def v(t):
    if t >= len(SPOT):
        return (1 + SPOT[-1]) ** -t
    year = int(t)
    before, after = (1 + SPOT[year - 1]) ** -year, (1 + SPOT[year]) ** -(year + 1)
    return before * (after / before) ** (t - year)


@cache
def alive(q, t):
    year = int(t + 1e-9)
    return math.prod(1 - one for one in q[:year]) * (1 - (t - year) * [*q, 0][min(year, len(q))])


def plain(status, product, since=0, *, amount=1, term=None, deferral=0, frequency=1, **rest):
    """The value at `since` of the periods that start from then on, for lives alive then."""

    def both(t):
        return [alive(q, t) / alive(q, since) for q in (HIS, HERS)]

    holds, total = STATUSES[status][1], 0.0
    for year in range(15 if term is None else term):
        due = amount * (1 + rest.get("indexation", 0)) ** year
        for part in range(frequency * (deferral + year >= since)):
            start, end = (deferral + year + one / frequency for one in (part, part + 1))
            if product == "annuity":
                t = end if rest.get("timing") == "arrears" else start
                total += due / frequency * v(t) * holds(*both(t))
            elif status == "reversionary":
                (his, hers), (his_later, hers_later) = both(start), both(end)
                total += due * v(end) * (hers - hers_later) * (1 - his + (his - his_later) / 2)
            else:
                total += due * v(end) * (holds(*both(start)) - holds(*both(end)))
    return total / v(since)


@pytest.mark.parametrize("status", STATUSES)
@given(terms, timings)
def test_annuities_and_insurances(status, terms, timing):
    prices = STATUSES[status][0]
    annuity = plain(status, "annuity", timing=timing, **terms)
    assert prices.annuity(SPOT, timing=timing, **terms) == pytest.approx(annuity)
    assert prices.insurance(SPOT, **terms) == pytest.approx(plain(status, "insurance", **terms))


@pytest.mark.parametrize("status", STATUSES)
@given(
    terms, st.sampled_from(["annuity", "insurance"]), st.sampled_from([1, 12]), st.integers(0, 6)
)
def test_premiums_and_reserves(status, terms, product, often, duration):
    prices, payer = STATUSES[status][0], status.replace("reversionary", "joint")
    paying = {"term": 4, "frequency": often}
    premium = plain(status, product, **terms) / plain(payer, "annuity", **paying)
    reserve = plain(status, product, duration, **terms)
    reserve -= premium * plain(payer, "annuity", duration, **paying)
    contract = terms | {"premium_term": 4, "premium_frequency": often}
    assert prices.premium(SPOT, product, **contract) == pytest.approx(premium)
    ours = prices.reserve(SPOT, product, duration=duration, **contract)
    assert ours == pytest.approx(reserve, abs=1e-8)


@given(terms, timings)
def test_the_two_lives_add_up_to_the_first_death_and_the_second(terms, timing):
    for product, options in (("annuity", terms | {"timing": timing}), ("insurance", terms)):
        his, hers, first, second, to_her, to_him = (
            getattr(status, product)(SPOT, **options)
            for status in (HE, SHE, HE.joint(SHE), HE.last_survivor(SHE))
            + (HE.reversionary(SHE), SHE.reversionary(HE))
        )
        assert his + hers == pytest.approx(first + second)
        assert to_her + to_him == pytest.approx(second - first * (product == "annuity"))


def test_the_joint_annuities_of_the_illustrative_life_table():
    ages, c = np.arange(13, 141), 10**0.04
    lx = np.exp(-0.0007 * ages - 0.00005 * c**ages / np.log(c))
    table = ml.LifeTable.from_lx(pd.Series(lx, ages))
    printed = {(40, 40): 13.60357, (40, 50): 12.47840, (61, 71): 7.28853}
    couple = table.joint(table)
    assert couple.annuity(0.06, age=list(printed)).round(5).to_dict() == printed
    assert round(couple.annuity(0.06, age=40), 5) == printed[40, 40]


def test_stacks_of_two_lives_are_paired_by_scenario():
    m = np.linspace(0.1, 0.9, 12).reshape(3, 4, 1)

    def table(rates):
        return ml.RateSurface(rates, range(90, 94), [2000], open_age=True).period_table(2000)

    for kind in ("joint", "last_survivor", "reversionary"):
        for other in (m[::-1], m[0]):
            pairs = zip(m, np.broadcast_to(other, m.shape), strict=True)
            each = [getattr(table(a), kind)(table(b)).insurance(0.03) for a, b in pairs]
            assert list(getattr(table(m), kind)(table(other)).insurance(0.03)) == pytest.approx(
                each
            )
    with pytest.raises(ml.DataError, match="not scenarios 0-2 and scenarios 0-1"):
        table(m).joint(table(m[:2]))


def test_two_lives_need_their_tables_only_as_far_as_they_are_paid():
    short = ml.LifeTable(range(66, 77), HERS[:-1], 0.5)
    assert HE.joint(short).annuity(0.02) == pytest.approx(HE.joint(SHE).annuity(0.02))
    with pytest.raises(ml.DataError, match="people still alive"):
        HE.last_survivor(short).annuity(0.02)


def test_a_curve_by_calendar_year_starts_in_the_year_of_valuation():
    table = ml.RateSurface(np.full((9, 9), 0.1), range(70, 79), range(2020, 2029)).cohort_table(
        70, 2020
    )
    by_year = pd.Series(SPOT, [2020, 2021, 2022])
    for curve in (by_year, by_year[::-1], pd.Series(SPOT, [1, 2, 3])[::-1]):
        assert table.annuity(curve, term=6) == table.annuity(SPOT, term=6)
    with pytest.raises(ml.DataError, match=r"start at 2020.*valuation \(2022\)"):
        table.annuity(by_year, age=72, term=6)
    with pytest.raises(ml.DataError, match="years to maturity"):
        HE.annuity(by_year)


def test_commutation_columns_give_the_prices():
    table = ml.LifeTable(range(70, 80), HIS, [0.5] * 9 + [3.0])
    assert list(table.to_frame()) == ["mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]
    frame = table.to_frame(interest=0.04)
    assert frame.loc[71, "Dx"] == pytest.approx(98_000 / 1.04**71)
    assert frame.loc[70, "Cx"] == pytest.approx(2_000 / 1.04**71)
    for price, total, rising in ((table.annuity, "Nx", "Sx"), (table.insurance, "Mx", "Rx")):
        assert list(frame[total] / frame["Dx"]) == pytest.approx(list(price(0.04, age=frame.index)))
        layers = sum(price(0.04, deferral=years) for years in range(90))
        assert frame.loc[70, rising] / frame.loc[70, "Dx"] == pytest.approx(layers)
