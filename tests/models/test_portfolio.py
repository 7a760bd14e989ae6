import numpy as np
import pandas as pd
import pytest

import mortlib as ml

SEXES = ("female", "male")
YEAR, RATE = 2016, 0.02
PENSION = {"age": 70, "sex": "male", "product": "annuity", "amount": 1000.0}
COVER = {"age": 50, "sex": "female", "product": "insurance", "amount": 1e5, "term": 15}
PARTNER = {"partner_age": 66, "partner_sex": "female", "partner_share": 0.6}


@pytest.fixture(scope="module")
def fits():
    return {s: ml.LeeCarter().fit(ml.load(None, "NLD", sex=s).select((50, 90))) for s in SEXES}


@pytest.fixture(scope="module")
def rates(fits):
    return {sex: fit.forecast(2090).close() for sex, fit in fits.items()}


def portfolio(*rows):
    return ml.Portfolio(pd.DataFrame(rows))


def simulate(book, fits, errors, n=4000, **options):
    return ml.simulate_portfolio(book, fits, RATE, n=n, seed=1, errors=errors, **options)


def test_a_portfolio_is_worth_what_the_life_tables_say(rates):
    terms = {"deferral": 5, "frequency": 12, "indexation": 0.01, "timing": "arrears"}
    book = portfolio(PENSION | terms | {"premium": 50, "count": 3}, COVER | {"premium": 200})
    man, woman = rates["male"].cohort_table(70, YEAR), rates["female"].cohort_table(50, YEAR)
    expected = [
        3 * (man.annuity(RATE, amount=1000, **terms) - man.annuity(RATE, amount=50, term=5)),
        woman.insurance(RATE, amount=1e5, term=15) - woman.annuity(RATE, amount=200, term=15),
    ]
    assert list(book.value(rates, RATE, year=YEAR)) == pytest.approx(expected)


def test_the_run_off_of_lives_has_the_textbook_mean_and_variance(fits, rates):
    total = simulate(portfolio(PENSION | {"count": 200}), fits, "lives")["total"]
    table, d = rates["male"].cohort_table(70, YEAR), RATE / (1 + RATE)
    variance = (table.insurance((1 + RATE) ** 2 - 1) - table.insurance(RATE) ** 2) / d**2
    assert total.std() == pytest.approx(1000 * np.sqrt(200 * variance), rel=0.05)
    assert total.mean() == pytest.approx(2e5 * table.annuity(RATE), abs=4 * total.sem())


def test_one_year_of_lives_has_the_variance_of_the_sum_at_risk(fits, rates):
    book = portfolio(PENSION | {"count": 500})
    total = simulate(book, fits, "lives", horizon="one-year")["total"]
    table = rates["male"].cohort_table(70, YEAR)
    at_risk, q = 1000 * table.annuity(RATE, age=71) / (1 + RATE), table.qx[0]
    assert total.std() == pytest.approx(at_risk * np.sqrt(500 * q * (1 - q)), rel=0.05)


@pytest.mark.parametrize("errors", [["process"], ["drift"]])
def test_each_sex_keeps_the_spread_that_it_has_alone(fits, errors):
    joint = simulate(portfolio(PENSION, COVER), fits, errors)["annuity"]
    futures = fits["male"].simulate(4000, 2070, seed=2, errors=errors)
    alone = futures.apply(lambda r: r.close().cohort_table(70, YEAR).annuity(RATE, amount=1000))
    assert joint.std() == pytest.approx(alone.std(), rel=0.06)


def test_one_year_revalues_on_the_line_through_the_new_index(fits):
    """With a new k, the drift of T steps moves by the shock over T + 1."""
    fit = fits["male"]
    k, steps = fit.kt.to_numpy(), len(fit.kt) - 1
    ahead = np.arange(1, 56)

    def price(shock):
        path = k[-1] + ahead * np.diff(k).mean() + shock * (1 + (ahead - 1) / (steps + 1))
        m = np.exp(fit.ax.to_numpy()[:, None] + np.outer(fit.bx, path))
        surface = ml.RateSurface(m, fit.ax.index, 2015 + ahead, sex="male").close()
        return surface.cohort_table(70, YEAR).annuity(RATE, amount=1000)

    sigma = np.diff(k).std(ddof=1)
    total = simulate(portfolio(PENSION), fits, "process", horizon="one-year")["total"]
    assert total.std() == pytest.approx(abs(price(-sigma) - price(sigma)) / 2, rel=0.05)


def test_the_sexes_move_together_so_insurances_hedge_annuities(fits):
    run = simulate(portfolio(PENSION, COVER), fits, "process", n=600)
    past = fits["male"].kt.diff().corr(fits["female"].kt.diff())
    assert past > 0.5 and run["annuity"].corr(run["insurance"]) < -0.4


def test_models_share_the_scenarios_and_a_seed_repeats(fits):
    apc = {sex: ml.APC().fit(fit.data) for sex, fit in fits.items()}
    errors = ["process", "parameter", "lives"]
    one, two = (simulate(portfolio(PENSION), [fits, apc], errors, n=7, refits=5) for _ in "ab")
    assert one["model"].value_counts().to_dict() == {"Lee-Carter": 4, "APC": 3}
    pd.testing.assert_frame_equal(one, two)


@pytest.mark.parametrize("product", ["annuity", "insurance"])
@pytest.mark.parametrize("terms", [{}, {"term": 12, "deferral": 3, "indexation": 0.02}])
def test_a_partner_adds_a_share_of_the_reversionary_price(rates, product, terms):
    terms = terms | {"frequency": 12}
    policy = PENSION | terms | {"product": product}
    man, woman = rates["male"].cohort_table(70, YEAR), rates["female"].cohort_table(66, YEAR)
    own, passed = (getattr(one, product)(RATE, **terms) for one in (man, man.reversionary(woman)))
    values = portfolio(policy | PARTNER, policy).value(rates, RATE, year=YEAR)
    assert list(values) == pytest.approx([1000 * own + 600 * passed, 1000 * own], rel=1e-9)


def test_both_lives_are_drawn(fits, rates):
    """With a share of 1 the pension is a last survivor's, whose variance the textbook gives."""
    book = portfolio(PENSION | PARTNER | {"partner_share": 1, "count": 100})
    man, woman = rates["male"].cohort_table(70, YEAR), rates["female"].cohort_table(66, YEAR)
    last, d = man.last_survivor(woman), RATE / (1 + RATE)
    total = simulate(book, fits, "lives", n=2000)["total"]
    variance = (last.insurance((1 + RATE) ** 2 - 1) - last.insurance(RATE) ** 2) / d**2
    assert total.std() == pytest.approx(1000 * np.sqrt(100 * variance), rel=0.05)
    assert total.mean() == pytest.approx(1e5 * last.annuity(RATE), abs=4 * total.sem())

    total = simulate(book, fits, "lives", n=2000, horizon="one-year")["total"]
    left = [last.annuity(RATE, age=71), woman.annuity(RATE, age=67), man.annuity(RATE, age=71), 0]
    chances = np.outer([1 - woman.qx[0], woman.qx[0]], [1 - man.qx[0], man.qx[0]]).ravel()
    variance = np.cov(left, aweights=chances, ddof=0) / (1 + RATE) ** 2
    assert total.std() == pytest.approx(1000 * np.sqrt(100 * variance), rel=0.07)
    assert total.mean() == pytest.approx(1e5 * last.annuity(RATE), abs=4 * total.sem())


def test_a_portfolio_follows_lives_through_an_open_age(rates):
    short = {sex: surface.close(86, ages=(75, 85)) for sex, surface in rates.items()}
    monthly = PENSION | {"frequency": 12}
    values = portfolio(monthly, monthly | {"age": 93}).value(short, RATE, year=YEAR)
    tables = [short["male"].cohort_table(age, YEAR) for age in (70, 86)]
    expected = [table.annuity(RATE, amount=1000, frequency=12) for table in tables]
    assert list(values) == pytest.approx(expected, rel=1e-8)


def test_a_portfolio_takes_a_curve_by_calendar_year(rates):
    spot = np.linspace(0.01, 0.04, 30)
    by_year, book = pd.Series(spot, YEAR + np.arange(30)), portfolio(PENSION | PARTNER)
    assert book.value(rates, by_year, year=YEAR)[0] == book.value(rates, spot, year=YEAR)[0]


def test_fits_of_the_wrong_sex_are_refused(fits):
    with pytest.raises(ml.DataError, match="given for male lives is of Netherlands, female"):
        simulate(portfolio(PENSION), {"male": fits["female"]}, "lives")


@pytest.mark.parametrize("link", ["log", "logit"])
def test_a_scenario_with_no_error_is_worth_what_the_life_tables_say(link):
    data = {sex: ml.load(None, "NLD", sex=sex).select((0, 90), (2000, 2015)) for sex in SEXES}
    fits = {sex: ml.LeeCarter(link=link).fit(one) for sex, one in data.items()}
    rates = {sex: fit.forecast(2140).close() for sex, fit in fits.items()}
    for age in (0, 1, 70, 118, 120):
        book = portfolio(PENSION | PARTNER | {"age": age, "frequency": 12}, COVER)
        run = simulate(book, fits, "lives", n=1)[["annuity", "insurance"]]
        assert list(run.iloc[0]) == pytest.approx(list(book.value(rates, RATE, year=YEAR)))
