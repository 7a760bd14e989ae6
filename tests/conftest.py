import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import mortlib as ml

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    # xdist would start with the files that have most tests, which are not the longest.
    config.option.loadscopereorder = False


def pytest_collection_modifyitems(items):
    """Files that execute chapters go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: {"runner": 0, "chapters": 1}.get(item.path.parent.name, 2))


@pytest.fixture(scope="session")
def shared():
    """The folder of real files: `data/`, `samples/` and `reference/`."""
    folder = os.environ.get("MORTLIB_TEST_DATA")
    if not folder:
        pytest.skip("MORTLIB_TEST_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def invented():
    """Makes a population whose log rates have a period trend and, if asked, a cohort effect."""

    def make(seed=0, ages=(60, 79), years=(1990, 2014), size=1e5, cohort=0.03, noise=True):
        rng = np.random.default_rng(seed)
        x, t = np.arange(ages[0], ages[1] + 1)[:, None], np.arange(years[0], years[1] + 1)
        k = np.cumsum(rng.normal(-0.02, 0.03, len(t)))
        log_m = -10 + 0.09 * x + (1 + 0.5 * np.cos(x / 5)) * k + cohort * np.sin((t - x) / 3)
        exposures = size * rng.uniform(0.5, 1.5, log_m.shape)
        expected = exposures * np.exp(log_m)
        deaths = rng.poisson(expected).astype(float) if noise else expected
        frames = (pd.DataFrame(values, x.ravel(), t) for values in (deaths, exposures))
        return ml.MortalityData(*frames, population="Invented", sex="female")

    return make
