from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mortlib as ml


class Invented:
    """A made-up population, and writers of it in the layouts that people have."""

    ages = np.arange(111)
    years = np.arange(2001, 2005)

    def exposures(self, sex):
        if sex == "total":
            return self.exposures("female") + self.exposures("male")
        size = {"female": 91_000, "male": 87_000}[sex] + 311.0 * (self.years - 2000)
        values = np.outer(np.exp(-((self.ages / 84) ** 7)), size).round(2)
        return pd.DataFrame(values, self.ages, self.years)

    def deaths(self, sex):
        if sex == "total":
            return self.deaths("female") + self.deaths("male")
        m = np.minimum(4e-4 + {"female": 1e-5, "male": 2e-5}[sex] * np.exp(self.ages / 10), 0.7)
        return self.exposures(sex).mul(m, axis=0).round()

    def long(self):
        parts = [
            pd.DataFrame(
                {"deaths": self.deaths(s).unstack(), "exposure": self.exposures(s).unstack()}
            )
            .rename_axis(["year", "age"])
            .reset_index()
            .assign(sex=s)
            for s in ("female", "male")
        ]
        rows = pd.concat(parts).sort_values(["year", "sex", "age"], ignore_index=True)
        return rows.astype({"deaths": int})[["year", "age", "sex", "deaths", "exposure"]]

    def hmd(self, item, frames=None, country="Spain", digits=2):
        what = {"Deaths": self.deaths, "Exposure to risk": self.exposures}.get(item)
        frames = frames or [what(sex) for sex in ("female", "male", "total")]
        lines = [
            f"{country}, {item} (period 1x1), \tLast modified: 01 Feb 2003;  Methods Protocol: v6",
            "",
            "  Year          Age             Female            Male           Total",
        ]
        for year in frames[0]:
            for age in frames[0].index:
                values = "".join(f"{frame.at[age, year]:17.{digits}f}" for frame in frames)
                lines.append(
                    f"  {year} {age:>10}{'+' if age == 110 else ' '}{values}".replace("nan", "  .")
                )
        return "\n".join(lines) + "\n"

    def eurostat_rows(self, dataset, open_ages=None, geo="ES"):
        """(sex, age, geo, year, value), with the open age of each year in `open_ages` or 100."""
        for letter, sex in (("F", "female"), ("M", "male")):
            frame = self.deaths(sex) if dataset == "demo_magec" else self.exposures(sex).round()
            for year in frame:
                top = (open_ages or {}).get(year, 100)
                values = {f"Y{age}" if age else "Y_LT1": frame.at[age, year] for age in range(top)}
                values |= {"Y_OPEN": frame.loc[top:, year].sum(), "UNK": 0}
                values["TOTAL"] = frame[year].sum()
                yield from ((letter, age, geo, year, int(n)) for age, n in values.items())

    def sdmx(self, dataset, **options):
        head = "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        start = f"ESTAT:{dataset.upper()}(1.0),01/02/03 23:00:00,A,NR"
        rows = sorted(self.eurostat_rows(dataset, **options))
        return head + "".join(f"{start},{','.join(map(str, row))},\n" for row in rows)

    def assert_is(self, data, sex):
        assert list(data.years) == list(self.years)
        assert data.open_age
        np.testing.assert_allclose(data.deaths, self.deaths(sex), rtol=1e-12)
        np.testing.assert_allclose(data.exposures, self.exposures(sex), rtol=1e-12)


@pytest.fixture(scope="session")
def invented():
    return Invented()


@pytest.fixture
def write(tmp_path):
    """Write a file under the test's folder, and return its path."""

    def written(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return written


@pytest.fixture(scope="session")
def cases():
    """Small made-up files in layouts that are easy to misread."""
    return Path(__file__).parent / "cases"


@pytest.fixture
def obey():
    """Put the lines that a refusal prints into mortlib.yml, and try again."""

    def obeyed(source, *names, match, **options):
        with pytest.raises(ml.DataError, match=match) as error:
            ml.load(source, *names, **options)
        message = str(error.value)
        folder = source if source.is_dir() else source.parent
        (folder / "mortlib.yml").write_text(message[message.index("version: 1") :], "utf-8")
        return ml.load(source, *names, **options)

    return obeyed
