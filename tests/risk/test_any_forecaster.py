"""Portfolios under every forecaster, with the pandemic, other index models and a fund's level."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import mortlib as ml
from mortlib._risk.tied_futures import past_correlation

SEXES = ("female", "male")
YEAR, RATE, TREND = 2016, 0.02, ["process", "drift"]
HIS = {"age": 80, "sex": "male", "product": "annuity", "amount": 1000.0, "term": 12}
HERS = {"age": 80, "sex": "female", "product": "insurance", "amount": 1000.0, "term": 12}
BOOK = ml.Portfolio(pd.DataFrame([HIS, HERS]))
NAMES = ["Naive", "Recommended", "Pooled", "Li-Lee", "Li-Lee apart", "Excess", "Excess on Pooled"]


@pytest.fixture(scope="module")
def data():
    return {sex: ml.load(None, "NLD", sex=sex).select((70, 90), (1985, 2015)) for sex in SEXES}


@pytest.fixture(scope="module")
def fits(data):
    pooled = ml.Pooled(ml.load_reference(None))
    lilee = ml.LiLee(reference=ml.reference_group(None, "AG2016", ages=(70, 90)), stationary=True)
    models = {
        "Lee-Carter": ml.LeeCarter(),
        "Naive": ml.NaiveTrend(),
        "Recommended": ml.Recommended(),
        "Pooled": pooled,
        "Li-Lee apart": lilee,
        "Excess": ml.FadingExcess(ml.LeeCarter(), years=[2015], ages=(70, 90)),
        "Excess on Pooled": ml.FadingExcess(pooled, years=[2013], ages=(70, 90)),
    }
    found = {name: {sex: one.fit(data[sex]) for sex in SEXES} for name, one in models.items()}
    both = lilee.fit(list(data.values()))
    return found | {"both": both, "Li-Lee": {sex: both.for_sex(sex) for sex in SEXES}}


def simulate(fits, errors=TREND, n=1500, book=BOOK, **options):
    return ml.simulate_portfolio(book, fits, RATE, n=n, seed=1, errors=errors, **options)


def his_price(rates):
    return rates.cohort_table(80, YEAR).annuity(RATE, amount=1000, term=12)


def alone(fit, **options):
    futures = fit.simulate(1500, 2028, seed=2, **options)
    return futures.apply(lambda rates: his_price(rates.close()))


@pytest.mark.parametrize("name", NAMES)
def test_each_sex_keeps_its_own_spread_and_they_move_together(fits, name):
    run, own = simulate(fits[name]), alone(fits[name]["male"])
    assert run["annuity"].std() == pytest.approx(own.std(), rel=0.08)
    assert run["annuity"].mean() == pytest.approx(own.mean(), abs=5 * own.sem())
    assert -0.999 < run["annuity"].corr(run["insurance"]) < -0.4


@pytest.mark.parametrize("name", NAMES)
def test_with_no_error_in_the_rates_the_value_is_the_forecasts(fits, name):
    run = simulate(fits[name], "lives", n=3)
    expected = his_price(fits[name]["male"].forecast(2028).close())
    assert list(run["annuity"]) == pytest.approx([expected] * 3)


def test_li_lee_of_both_sexes_has_its_own_correlation(fits):
    run = simulate(fits["both"])
    pd.testing.assert_frame_equal(run, simulate(fits["Li-Lee"]))
    hers = fits["both"].simulate(1500, 2028, seed=2, sex="female")
    hers = hers.apply(lambda r: r.close().cohort_table(80, YEAR).insurance(RATE, term=12))
    expected = alone(fits["Li-Lee"]["male"]).corr(hers)
    assert run["annuity"].corr(run["insurance"]) == pytest.approx(expected, abs=0.04)


def test_published_parameters_need_no_data():
    printed = ml.LiLee().from_thesis("NLD")
    best = printed.forecast(2030, sex="male").close().cohort_table(80, printed.kt.index[-1] + 1)
    run = simulate(printed, "process", n=200)["annuity"]
    assert run.mean() == pytest.approx(best.annuity(RATE, amount=1000, term=12), abs=4 * run.sem())


@dataclass(frozen=True, repr=False, eq=False)
class Disguised(ml.ForecasterFit):
    """A forecaster known only by the contract."""

    fit: ml.Fit
    model = property(lambda self: self.fit.model)
    data = property(lambda self: self.fit.data)

    def forecast(self, until, **options):
        return self.fit.forecast(until, **options)

    def simulate(self, n, until, **options):
        return self.fit.simulate(n, until, **options)


@pytest.mark.parametrize("horizon", ["run-off", "one-year"])
def test_the_general_way_agrees_with_the_exact_one_for_a_random_walk(fits, horizon):
    exact = simulate(fits["Lee-Carter"], horizon=horizon)
    general = simulate({s: Disguised(f) for s, f in fits["Lee-Carter"].items()}, horizon=horizon)
    assert general["annuity"].std() == pytest.approx(exact["annuity"].std(), rel=0.08)
    # The steps of k hold the chance in the deaths, which the general way allows for.
    tied, joint = (-run["annuity"].corr(run["insurance"]) for run in (general, exact))
    assert joint - 0.03 < tied < joint + 0.12


@pytest.mark.parametrize("name", ["Pooled", "Li-Lee"])
def test_one_year_is_a_part_of_the_run_off(fits, name):
    year, run = (simulate(fits[name], horizon=h, n=400)["annuity"] for h in ("one-year", "run-off"))
    assert 0.15 * run.std() < year.std() < 0.8 * run.std()
    assert year.mean() == pytest.approx(run.mean(), abs=4 * run.sem())


def test_chance_in_a_small_country_does_not_make_its_sexes_independent(data):
    rng = np.random.default_rng(1)

    def small(one):
        deaths = one.deaths * 0 + rng.poisson(one.deaths / 300)
        return ml.MortalityData(deaths, one.exposures / 300, sex=one.sex)

    pairs = [[small(one) for one in data.values()] for _ in range(10)]
    plain = [np.corrcoef([np.diff(np.log(x.deaths.sum())) for x in pair])[0, 1] for pair in pairs]
    assert np.mean(plain) < 0.3
    assert np.mean([past_correlation(*pair, ()) for pair in pairs]) > 0.75


@pytest.mark.parametrize(
    "options", [{"period": ml.ARIMA(1, 1, 0)}, {"exclude_years": [2014, 2015]}]
)
def test_options_are_those_of_a_forecast(fits, options):
    pair = fits["Lee-Carter"]
    best, own = (
        his_price(pair["male"].forecast(2028, **options).close()),
        alone(pair["male"], **options),
    )
    assert best != pytest.approx(his_price(pair["male"].forecast(2028).close()), rel=1e-4)
    for horizon in ("run-off", "one-year"):
        run = simulate(pair, "lives", n=2, horizon=horizon, **options)
        assert run["annuity"][0] == pytest.approx(best)
    assert simulate(pair, **options)["annuity"].std() == pytest.approx(own.std(), rel=0.08)


def in_the_pandemic(one, excess):
    deaths, exposures = (
        frame.rename(columns=lambda t: t + 8) for frame in (one.deaths, one.exposures)
    )
    deaths.loc[:, 2020:2022] *= excess
    return ml.MortalityData(deaths, exposures, sex=one.sex)


@pytest.mark.parametrize("model", [ml.LeeCarter(), ml.NaiveTrend()])
@pytest.mark.parametrize("horizon", ["run-off", "one-year"])
def test_the_pandemic_warns_unless_it_is_left_out_or_kept(data, model, horizon):
    calm, hit = (
        {sex: model.fit(in_the_pandemic(one, excess)) for sex, one in data.items()}
        for excess in (1, 1.25)
    )
    with pytest.warns(ml.PlausibilityWarning, match="pandemic") as said:
        unsaid = simulate(hit, n=200, horizon=horizon)["annuity"]
    assert sum("pandemic" in str(one.message) for one in said) == 2
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=ml.PlausibilityWarning)
        warnings.filterwarnings("error", message=".*pandemic")
        kept, left_out, never = (
            simulate(pair, n=200, horizon=horizon, exclude_years=years)["annuity"]
            for pair, years in [
                (hit, []),
                (hit, range(2020, 2023)),
                (calm, iter(range(2020, 2023))),
            ]
        )
    assert kept.equals(unsaid) and kept.std() > 1.5 * left_out.std()
    # Lee-Carter's a and b are still fitted to every year.
    assert left_out.std() == pytest.approx(
        never.std(), rel=0.1 if model.name == "Lee-Carter" else 1e-9
    )


def test_an_incredible_forecast_warns(data):
    men = data["male"]
    steep = np.exp(-0.07 * (men.years - men.years[0]))
    fit = ml.LeeCarter().fit(ml.MortalityData(men.deaths * steep, men.exposures, sex="male"))
    book = ml.Portfolio(pd.DataFrame([HIS | {"age": 70, "term": 30}]))
    with pytest.warns(ml.PlausibilityWarning) as said:
        simulate(fit, n=2, book=book)
    assert sum("hard to believe" in str(one.message) for one in said) == 1


@pytest.fixture(scope="module")
def fund(fits):
    men = ml.load(None, "NLD", sex="male")
    rows = ml.simulate_lives({"male": men.surface().scaled(0.8)}, 1500, years=(2011, 2015), seed=1)
    forecast = fits["Lee-Carter"]["male"].forecast(2070)
    return ml.experience(ml.load_lives(rows), [men, forecast], ages=(70, None)).adjust()


@pytest.mark.parametrize("name", ["Lee-Carter", "Pooled"])
def test_a_funds_level_has_the_spread_of_the_delta_method(fits, fund, name):
    value = fund.liability(ml.Portfolio(pd.DataFrame([HIS])), RATE, year=YEAR)
    run = simulate(fits[name], "level", fund=fund)
    assert run["annuity"].std() == pytest.approx((value["high"] - value["fund"]) / 1.96, rel=0.08)
    # The fund has no women, who keep the national rates.
    assert list(run["insurance"][:2]) == pytest.approx(
        simulate(fits[name], "lives", 2)["insurance"]
    )


def test_the_level_counts_by_default_and_adds_to_the_other_risks(fits, fund):
    pair = fits["Lee-Carter"]
    trend, level, both = (simulate(pair, e, fund=fund)["annuity"] for e in (TREND, "level", None))
    assert both.var() == pytest.approx(trend.var() + level.var(), rel=0.1)
    best = his_price(fund.rates({"male": pair["male"].forecast(2028).close()})["male"])
    assert simulate(pair, "lives", 2, fund=fund)["annuity"][0] == pytest.approx(best)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("Pooled", {"errors": "process"}, 'does not keep "process" and "drift" apart'),
        ("Li-Lee", {"errors": "parameter"}, "no bootstrap"),
        ("Naive", {"period": ml.ARIMA(0, 1, 1)}, "takes no period"),
        ("Excess", {"horizon": "one-year"}, "cannot tell the excess from the trend"),
        ("Lee-Carter", {"errors": "level"}, "needs fund="),
        ("Lee-Carter", {"errors": "level", "horizon": "one-year"}, "run-off only"),
        ("Lee-Carter", {"fund": 0.8}, "Experience.adjust"),
        ("Lee-Carter", {"period": (0, 1, 1)}, "must be an ml.ARIMA"),
    ],
)
def test_what_cannot_be_had_is_refused(fits, name, options, message):
    with pytest.raises(ml.DataError, match=message):
        simulate(fits[name], n=2, **options)


def test_fits_that_cannot_be_paired_are_refused(fits, data):
    shorter = ml.NaiveTrend().fit(data["male"].select(years=(1995, 2015)))
    for given, message in [
        (fits["Naive"] | {"male": shorter}, "cannot be paired"),
        (fits["Naive"] | {"male": fits["Pooled"]["male"]}, "not Naive trend and Pooled"),
        (dict.fromkeys(SEXES, fits["Li-Lee"]["male"]), "given for female lives"),
        (fits["Pooled"]["male"], "Give fits by sex"),
        ([], "Give fits by sex"),
    ]:
        with pytest.raises(ml.DataError, match=message):
            simulate(given, n=2)
