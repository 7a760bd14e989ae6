"""Life expectancies by age and year, from the JSON that INE's service returns."""

from __future__ import annotations

import json

import pandas as pd

from mortlib._core.errors import DataError
from mortlib._data.parsing.decoding import decode
from mortlib._data.parsing.files import NotData
from mortlib._data.parsing.labels import fold, meaning, parse_age


def read_expectancies(name: str, content: bytes) -> dict[str, pd.DataFrame]:
    """A DataFrame for each sex. A series is named as in 'Hombres. 0 años. Esperanza de vida.'."""
    text = decode(name, content)[0]
    if "esperanza de vida" not in text.lower() or '"Nombre"' not in text:
        raise NotData(f"{name}: it is not INE's JSON of life expectancies.")
    found: dict[str, dict[int, dict[int, float]]] = {}
    try:
        listed = [one for one in json.loads(text) if "esperanza de vida" in fold(one["Nombre"])]
        national = [one for one in listed if "total nacional" in fold(one["Nombre"])]
        for series in national or listed:
            parts = series["Nombre"].split(". ")
            [sex] = {meaning(part).sex for part in parts if not meaning(part).over} - {None}
            [age] = [ages[0] for ages in map(parse_age, parts) if ages and ages[0] >= 0]
            by_year = {int(row["Anyo"]): row["Valor"] for row in series["Data"]}
            if found.setdefault(str(sex), {}).setdefault(age, by_year) is not by_year:
                raise DataError(f"{name}: the series for {sex}, age {age} is duplicated.")
        return {
            sex: pd.DataFrame(by_age, dtype=float)
            .sort_index()
            .T.sort_index()
            .rename_axis(index="age", columns="year")
            for sex, by_age in found.items()
        }
    except json.JSONDecodeError as error:
        raise DataError(f"{name}, line {error.lineno}: it is cut off, or is not JSON.") from None
    except DataError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise DataError(
            f"{name}: expected INE's list of series, each named by one sex and one age, with "
            "'Anyo' and 'Valor' in its 'Data'."
        ) from None
