import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import mortlib as ml
from mortlib import report
from mortlib.report._plots import to_png

AWKWARD = r"_fund $\nosuch{$ 100%"


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def data(invented):
    made = invented(ages=(60, 89))
    return ml.MortalityData(made.deaths, made.exposures, name=AWKWARD, sex="female")


@pytest.fixture(scope="module")
def fit(data):
    return ml.Model(AWKWARD, period=["free"]).fit(data)


@pytest.mark.parametrize(
    "plot",
    [
        lambda fit, ax: fit.data.plot(ax=ax),
        lambda fit, ax: fit.forecast(2017).plot(ax=ax),
        lambda fit, ax: fit.data.period_table(2000).plot("qx", ax=ax),
        lambda fit, ax: fit.data.period_table().plot("ex", ax=ax),
        lambda fit, ax: fit.simulate(20, 2020, seed=1).surface().period_table(2020).plot(ax=ax),
        lambda fit, ax: fit.simulate(20, 2020, seed=1).plot(ax=ax, label=AWKWARD),
        lambda fit, ax: fit.simulate(20, 2020, seed=1).plot(lambda s: s.values[:, 0, 0], ax=ax),
        lambda fit, ax: fit.plot_residuals("cohort", ax=ax),
    ],
)
def test_one_panel_goes_on_the_axes_given_and_any_label_is_text(fit, plot):
    figure, ax = plt.subplots()
    assert plot(fit, ax) is ax
    assert ax.has_data()
    figure.draw_without_rendering()


def test_the_rates_drawn_are_the_datas(data):
    ax = data.plot()
    assert isinstance(ax, Axes)
    np.testing.assert_allclose(np.array([line.get_ydata() for line in ax.lines]).T, data.rates)


def test_a_fan_shows_the_interval(fit):
    scenarios = fit.simulate(50, 2020, seed=1)

    def measure(surface):
        return surface.close().period_table().life_expectancy(65)

    ax, interval = scenarios.plot(measure, levels=[0.9]), scenarios.interval(measure, 0.9)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), interval["median"])
    edge = ax.collections[0].get_paths()[0].vertices[:, 1]
    np.testing.assert_allclose(np.unique(edge), np.unique(interval[["low", "high"]]))


@pytest.mark.parametrize(
    ("model", "panels"),
    [(ml.LeeCarter(), 3), (ml.CBD(), 2), (ml.APC(), 3), (ml.M7(), 4), (ml.RenshawHaberman(), 4)],
)
def test_a_fit_has_a_panel_for_each_estimated_parameter(data, model, panels):
    figure = model.fit(data).plot()
    assert isinstance(figure, Figure)
    assert [len(ax.lines) for ax in figure.axes] == [1] * panels


def test_a_models_own_name_is_shown_whole(fit):
    figure = fit.plot()
    figure.draw_without_rendering()
    assert AWKWARD in figure.legends[0].get_texts()[0].get_text()


def test_residuals_are_sorted_by_year_of_birth(fit):
    figure = fit.plot_residuals()
    born, residuals = figure.axes[3].lines[0].get_data()
    assert residuals[born == 2014 - 60] == fit.residuals("scaled").loc[60, 2014]
    with pytest.raises(ml.DataError, match="one panel"):
        fit.plot_residuals(ax=figure.axes[0])


def test_a_second_level_makes_panels_and_a_label_keeps_its_colour():
    one = pd.Series([1.0, 2.0], [2000, 2001])
    nested = {"female": {"a": one, "Lee-Carter": one}, "male": {"Lee-Carter": one, "a": one}}
    left, right = report.lines(nested, x="Year", y="Years").axes
    assert left.get_title() + left.get_title("left") == "Women"
    shades = [[line.get_color() for line in ax.lines] for ax in (left, right)]
    assert shades[0] == shades[1][::-1]
    assert shades[0][0] != shades[0][1] == report.colour("Lee-Carter")


def test_stacked_bars_grow_away_from_zero_on_each_side():
    frame = pd.DataFrame({"a": [1, -1], "b": [-2, -3], "c": [4, 5]}, ["x", "y"])
    bars = report.bars(frame, stacked=True).axes[0].patches
    assert [bar.get_y() for bar in bars] == [0, 0, 0, -1, 1, 0]


def test_a_grey_area_keeps_its_colour_among_many_lines(data):
    figure = report.lines(data.rates, x="Age", y="Rate")
    figure.axes[0].axvspan(60, 75, color="#F0F0F0", zorder=0)
    picture = Image.open(io.BytesIO(to_png(figure)))
    commonest = sorted(picture.convert("RGB").getcolors(), reverse=True)[:2]
    assert [colour for _, colour in commonest] == [(255, 255, 255), (240, 240, 240)]


@pytest.mark.parametrize(("gap", "log"), [(np.nan, False), (0.0, True)])
def test_a_value_between_gaps_is_a_dot(gap, log):
    rates = pd.Series([0.1, gap, 0.2, 0.3, gap, 0.4, gap])
    _, dots = report.lines(rates, x="Age", y="Rate", log=log).axes[0].lines
    assert list(dots.get_xdata()) == [0, 5]
